"""How often `diffmap inspect` reads a file that says nothing about itself.

    python -m benchmarks.inspection [services] [stations] [networks]

`services`: the weather services' hourly and finer samples of a week or more, with the lines above
the header stripped and the columns renamed. `stations`: spans of measured records, written out in
a random unit, zone, stamp and layout, among columns of other things. `networks`: the same for
national stations, which measure GHI alone.

Each is inspected as a plain table, so that no format's description helps.
A file is read right if the proposed flags give each lit hour's GHI, at the right time. A wrong one
counts as sure if the proposal calls nothing about the wrong part weak.
"""

import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import diffmap
from benchmarks.measure import data_folder
from diffmap.records.inspection.clock import zones_near
from diffmap.records.parse.timezones import standard_offset
from diffmap.records.parse.units import parse_unit

# The start of the header's line, or None if there is no header, and what parts the cells.
SERVICES = {
    "cimis/hourly_2019.csv": ("Stn Id", ","),
    "meteofrance/RADOMEH_HACKATON_22092001.txt": ("numer_sta", ","),
    "meteoswiss/ogd-smn_beh_h_recent.csv": ("station_abbr", ";"),
    "midas/midas-open_uk-radiation-obs_00838_1991.csv": ("ob_end_time,id_type", ","),
    "nasapower/nasa_power_hourly.csv": ("YEAR,MO", ","),
    "pvgis/tmy_45.000_8.000_2005_2023.csv": ("time(UTC)", ","),
    "pvgis/tmy_45.000_8.000_2005_2023.epw": (None, ","),
    "uscrn/CRNH0203-2013-CO_Dinosaur_2_E.txt": (None, " "),
    "dwd/produkt_zehn_min_sd_20200101_20200131_05705.txt": ("STATIONS_ID", ";"),
    "../formats/produkt_st_stunde_Potsdam.txt": ("STATIONS_ID", ";"),
}
DWD_PLACES = {"05705": (49.7704, 9.9576, 268), "Potsdam": (52.3813, 13.0622, 81)}
UNITS = ("W/m2", "W/m2", "kJ/m2", "MJ/m2", "J/cm2", "J/m2", "kWh/m2", "langley")
SPANS = (7, 30, 365)  # days
SEED = 5
NETWORKS = {"netherlands": 2018, "taiwan": 2020}  # and a year of each


class Case(NamedTuple):
    """A file, where it was measured, and its true GHI and DHI by the hour's start in UTC."""

    name: str
    path: Path
    place: dict[str, float]
    truth: pd.DataFrame


def hourly(path: Path, **settings: Any) -> pd.DataFrame:
    """GHI and DHI in hours, by their true start."""
    one = diffmap.read_study(records=path, **settings).isel(station=0).compute(scheduler="sync")
    table = pd.DataFrame({name: one[name].values for name in ("ghi", "dhi") if name in one})
    table.index = one.indexes["time"]
    if "offset" in one:
        table.index += pd.to_timedelta(one["offset"].values, "s")
    return table.dropna(subset="ghi")


def service_cases(data: Path, folder: Path) -> Iterator[Case]:
    """Each sample bare. The truth is what its own format's reader gives."""
    expected = pd.read_csv(data / "services/expected.csv", index_col="file")
    for name, (header, delimiter) in SERVICES.items():
        path = data / "services" / name
        lines = path.read_text(encoding="latin-1").splitlines()
        if header:
            top = max(n for n, line in enumerate(lines) if line.startswith(header))
            names = [f"c{n}" if cell else "" for n, cell in enumerate(lines[top].split(delimiter))]
            lines = [
                delimiter.join(names),
                *(row for row in lines[top + 1 :] if row.count(delimiter) > 3),
            ]
        else:
            lines = [line for line in lines if line[:1].isdigit()]
        (bare := folder / "bare.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        where = next((place for key, place in DWD_PLACES.items() if key in name), None)
        where = where or expected.loc[name, ["latitude", "longitude", "elevation"]]
        place = dict(zip(("lat", "lon", "elevation"), map(float, where), strict=True))
        yield Case(name, bare, place, hourly(path, **place))


def station_cases(data: Path, folder: Path) -> Iterator[Case]:
    """For each station that measures diffuse, a file for each length of span."""
    random = np.random.default_rng(SEED)
    for home in (data / "diffuse", data / "diffuse_world"):
        for station in pd.read_csv(home / "stations.csv").itertuples():
            table = pd.read_csv(next(home.glob(f"{station.station}.*")), index_col="time_end_utc")
            table.index = pd.to_datetime(table.index).tz_localize(None) - pd.Timedelta(hours=1)
            yield from _spans(station, table, folder, random)


def network_cases(data: Path, folder: Path) -> Iterator[Case]:
    """The same for every other station of two national networks."""
    random = np.random.default_rng(SEED)
    for study, year in NETWORKS.items():
        records = diffmap.read_study(study, years=year).isel(station=slice(None, None, 2)).compute()
        places = records[["latitude", "longitude", "elevation"]].to_dataframe().reset_index()
        for number, station in enumerate(places.itertuples()):
            table = pd.DataFrame({"ghi": records["ghi"][number].values}, records.indexes["time"])
            yield from _spans(station, table, folder, random)


def _spans(station: Any, table: pd.DataFrame, folder: Path, random: Any) -> Iterator[Case]:
    place = {"lat": station.latitude, "lon": station.longitude, "elevation": station.elevation}
    lit = table.index[table["ghi"] > 0]
    for days in SPANS if lit.size else ():
        first = random.choice(lit[: max(1, lit.size - 12 * days)].floor("D"))
        span = table[first : first + pd.Timedelta(days=days)]
        if (span["ghi"] > 0).sum() >= 4 * days:
            how = write_disguised(span, folder / "disguised.csv", place, random)
            name = f"{station.station}, {days} days from {str(first)[:10]}, {how}"
            yield Case(name, folder / "disguised.csv", place, span.dropna(subset="ghi"))


def write_disguised(
    span: pd.DataFrame, path: Path, place: dict, random: np.random.Generator
) -> str:
    """Write hours in a random way, and say which. The other columns are simulated."""
    unit, stamp = random.choice(UNITS), random.choice(["start", "end"])
    civil = zones_near(place["lat"], place["lon"])[0]
    clock = random.choice(["UTC", "standard", "civil"])
    times = span.index + pd.Timedelta(hours=int(stamp == "end"))
    if clock == "civil":
        times = times.tz_localize("UTC").tz_convert(civil).tz_localize(None)
    elif clock == "standard":
        times += pd.Timedelta(seconds=standard_offset(civil, int(times[0].timestamp())))
    ghi, noise = span["ghi"].to_numpy(), random.normal(size=len(span))
    measured = span[[name for name in ("ghi", "dhi", "dni") if name in span]]
    others = {
        "temperature": 12 + ghi / 90 + noise,
        "net": 0.7 * ghi - 60 + 10 * noise,
        "reflected": 0.2 * ghi * (1 + 0.05 * noise),
        "par": 2.05 * ghi * (1 + 0.03 * noise),
        "sunshine": np.clip((ghi - np.asarray(span.get("dhi", 150))) / 3 - 5, 0, 60),
    }
    columns = [
        *(measured / parse_unit(unit).to_watts(3600)).to_numpy().T[: random.choice([1, 3])],
        *(values for values in others.values() if random.random() < 0.5),
    ]
    spellings = [["%Y-%m-%d %H:%M"], ["%d/%m/%Y", "%H:%M"], ["%Y", "%j", "%H%M"], ["%Y%m%d%H%M"]]
    spellings.append(["%Y", "%m", "%d", "%H", "%M"])
    parts = [times.strftime(form) for form in spellings[random.integers(len(spellings))]]
    shuffled = [columns[number] for number in random.permutation(len(columns))]
    table = pd.DataFrame({f"c{n}": values for n, values in enumerate([*parts, *shuffled])})
    table.to_csv(path, index=False, header=bool(random.integers(2)), float_format="%.5g")
    return f"{unit}, {clock}, {stamp}"


def judge(case: Case) -> list[str]:
    """Words for the outcome, which are counted."""
    try:
        proposal = diffmap.inspect_records(records=case.path, format="table", **case.place)
        found = hourly(case.path, **proposal.settings)
    except diffmap.DiffmapError as error:
        print(f"refused: {case.name}: {str(error)[:200]}")
        return ["refused"]
    case = case._replace(truth=case.truth[case.truth["ghi"] > 0])
    found = found.reindex(case.truth.index, method="nearest", tolerance=pd.Timedelta("15min"))
    off = (found - case.truth[list(found.columns.intersection(case.truth.columns))]).abs().mean()
    right = off["ghi"] < 0.01 * case.truth["ghi"].mean() and found["ghi"].notna().mean() > 0.95
    dhi_right = "dhi" not in found or off["dhi"] < 0.01 * case.truth["ghi"].mean()
    if right and dhi_right:
        return [
            "right",
            *["right and sure"] * (not proposal.weak),
            *["with DHI"] * ("dhi" in found),
        ]
    same_total = abs(found["ghi"].mean() / case.truth["ghi"].mean() - 1) < 0.03
    mistimed = same_total and off["ghi"] > 0.1 * case.truth["ghi"].mean()
    blamed = {"timezone", "stamp", "date_order"} if mistimed else {"columns", "units"}
    outcome = "wrong, and called weak" if blamed & set(proposal.weak) else "SURE AND WRONG"
    print(f"{outcome}: {case.name}: {' '.join(proposal.flags[8:])}")
    return [outcome]


def main() -> None:
    """Print the figures on inspection in scores.md."""
    warnings.simplefilter("ignore", diffmap.DiffmapWarning)
    sets = {"services": service_cases, "stations": station_cases, "networks": network_cases}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or sets:
            outcomes = [judge(case) for case in sets[name](data_folder(), Path(folder))]
            counts = Counter(word for words in outcomes for word in words)
            print(f"{name}: {len(outcomes)} files; {dict(counts)}")


if __name__ == "__main__":
    main()
