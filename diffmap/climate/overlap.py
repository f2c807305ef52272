"""Which source counts at a station that has several: the finest, unless it saw much less."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from diffmap.climate.station_months import SOURCES, pooled

_NEARLY = 0.8  # a finer source prevails if it has this share of a coarser one's record


def without_overlap(months: pd.DataFrame) -> pd.DataFrame:
    """The station-months with one source of GHI in each dated month. Sunshine stays beside it."""
    if months["source"].nunique() == 1:
        return months
    keys = ["station", "year", "month"]
    rivals = months[_is_sound(months) & months["year"].notna() & (months["source"] != "sunshine")]
    chosen = _prevailing(rivals, keys).rename("chosen")
    source = (
        months.join(chosen, on=keys)["chosen"].fillna(months["source"])
        if len(rivals)
        else months["source"]
    )
    return months[(months["source"] == source) | (months["source"] == "sunshine")]


def finest_sources(months: pd.DataFrame) -> dict[str, str]:
    """For each station, the finest source that gives it a value."""
    sound = months[_is_sound(months)]
    ranks = sound["source"].map(SOURCES.index).groupby(sound["station"]).min()
    return {str(station): SOURCES[rank] for station, rank in ranks.items()}


def own_years(
    months: pd.DataFrame, of_records: Mapping[str, xr.Dataset], places: xr.Dataset
) -> tuple[xr.Dataset, pd.DataFrame]:
    """Monthly values over each station's own years, and the station-months that count for them.

    `of_records` has `monthly_values` by source, which a station with no other GHI keeps. A typical
    year is chosen within one source, so that comes from the station's longest. Every other station
    has the mean of its months. Sunshine counts only where there is no GHI.
    """
    # Records may give a value from the days of several years, though no single month has enough.
    recorded = {
        station: name
        for name, own in reversed(list(of_records.items()))
        for station in own["station"].values[own["ghi"].notnull().any(["window", "month"]).values]
    }
    is_sunshine = months["source"] == "sunshine"
    with_ghi = {*recorded, *months.loc[_is_sound(months) & ~is_sunshine, "station"]}
    rows = months[is_sunshine != months["station"].isin(with_ghi)]
    first = next(iter(of_records.values()), None)
    climate = "all-years" if first is None else first.attrs["climate"]
    sound = rows[_is_sound(rows)]
    if climate == "tsry":
        source = _prevailing(sound, ["station"])
    else:
        sources = sound.groupby("station")["source"]
        source = sources.first().where(sources.nunique() == 1)

    ids = places.indexes["station"]
    source = pd.Series(recorded | source.to_dict(), dtype=object).reindex(ids)
    parts = [own.sel(station=ids[source == name]) for name, own in of_records.items()]
    others = ids[~source.isin(list(of_records)) & ids.isin(rows["station"])]
    if others.size:
        parts.append(pooled(rows[rows["station"].isin(others)], places.sel(station=others)))
    bare = [part.reset_coords(drop=True) for part in parts if part.sizes["station"]]
    monthly = xr.concat(bare, "station", data_vars="all", join="outer").reindex(station=ids)
    monthly = monthly.assign(coverage=monthly["coverage"].fillna(0)).assign_coords(places.coords)
    return monthly.assign_attrs(places.attrs, climate=climate), rows


def _is_sound(months: pd.DataFrame) -> pd.Series:
    return (months["window"] == "daylight") & months["ghi"].notna()


def _prevailing(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    """In each group of rows, the finest source with nearly as long a record as any."""
    lengths = rows.groupby([*keys, "source"])["years"].sum().reset_index()
    rivals = lengths[lengths["years"] >= _NEARLY * lengths.groupby(keys)["years"].transform("max")]
    rivals = rivals.sort_values("source", key=lambda names: names.map(SOURCES.index))
    return rivals.groupby(keys)["source"].first()
