"""What a screening found."""

from dataclasses import dataclass, field

import geopandas as gpd
import pandas as pd
import xarray as xr

from diffmap.siting.criteria import Criteria, Reason
from diffmap.siting.plots import PlotSearch


@dataclass(frozen=True)
class Screening:
    """The land that suits CSP, as `diffmap.screen_sites` returns it.

    Attributes
    ----------
    criteria
        The limits that were applied.
    rasters
        On the maps' grid: `suitability` (0 unsuitable, else the DNI class), `exclusion_reason`
        (the codes of `reasons`) and, if the maps state their error, the long-term
        `dni_p90` and the `probability` that annual DNI reaches the limit.
    candidates
        Contiguous areas as polygons, the highest P90 or plant yield first, with DNI in kWh/m2 a
        year. Where nothing qualifies they are the best areas there are, with `qualifies` false.
    shaded
        Whether DNI counts the terrain's shade.
    sites
        Plots that each hold one plant, as in `siting/sites.gpkg`: the lowest cost of energy first,
        or without a plant the highest P90.
    plant
        The plant whose yield the plots give, in words; empty if there is none.
    slope
        Each cell's mean slope, %, on the maps' grid.
    """

    criteria: Criteria
    rasters: xr.Dataset = field(repr=False)
    candidates: gpd.GeoDataFrame = field(repr=False)
    _land: pd.DataFrame = field(repr=False)  # area_km2 by region, reason and dni_class
    _labels: dict[int, str] = field(repr=False)
    shaded: bool = False
    sites: gpd.GeoDataFrame = field(default_factory=gpd.GeoDataFrame, repr=False)
    _search: PlotSearch | None = field(default=None, repr=False)
    plant: str = ""
    _weather_note: str = field(default="", repr=False)  # what the plant's weather lacks
    slope: xr.DataArray | None = field(default=None, repr=False)

    @property
    def qualifies(self) -> bool:
        """Whether any land meets every criterion."""
        return self.area_km2 > 0

    @property
    def area_km2(self) -> float:
        """The suitable area, km2."""
        return float(self._suitable["area_km2"].sum())

    @property
    def land_km2(self) -> float:
        """The area of the map, km2."""
        return float(self._land["area_km2"].sum())

    @property
    def classes(self) -> dict[int, str]:
        """The DNI classes in `suitability`, with their ranges in kWh/m2."""
        numbers = sorted(self._suitable["dni_class"].unique().tolist())
        return {number: self.criteria.class_label(number) for number in numbers}

    @property
    def areas(self) -> pd.DataFrame:
        """Suitable km2 and MW by region and DNI class. A region with none has one row of zeros."""
        without_sites = self._land[~self._land["region"].isin(self._suitable["region"])]
        zeros = without_sites.drop_duplicates("region").assign(dni_class=1, area_km2=0.0)
        table = pd.concat([self._suitable, zeros]).sort_index().drop(columns="reason")
        return table.assign(
            dni_class=table["dni_class"].map(self.criteria.class_label),
            capacity_mw=table["area_km2"] * self.criteria.density,
        ).reset_index(drop=True)

    @property
    def reasons(self) -> pd.DataFrame:
        """The `label` and `area_km2` of each code in `exclusion_reason`."""
        table = pd.DataFrame({"label": self._labels}).rename_axis("value")
        areas = self._land.groupby("reason")["area_km2"].sum()
        return table.assign(area_km2=areas.reindex(table.index, fill_value=0.0))

    @property
    def summary(self) -> str:
        """The finding in a few sentences."""
        finding = self._found() if self.qualifies else self._not_found()
        finding = f"{self._best_plot()} {finding}".strip()
        return finding + (" DNI counts the terrain's shade." if self.shaded else "")

    @property
    def notes(self) -> list[str]:
        """What the plots' figures rest on: P90, the plant, its costs and its weather."""
        sites, notes = self.sites, []
        if sites.empty:
            return []
        if sites["dni_p90"].notna().any():
            years = "Years vary further, by an amount that this run's records cannot tell."
            if sites["dni_p90_year"].notna().any():
                years = "One year's P90 adds the variation between years."
            notes.append(f"P90 is that of the long-term mean, given the map's error. {years}")
        if self._search and (costs := self._search.costs):
            line = "No connection is counted."
            if len(near := sites.filter(regex="^distance_.*_km$").columns):
                name = near[0].removeprefix("distance_").removesuffix("_km").replace("_", " ")
                line = f"The connection to {name} adds {costs.connection_cost:,g} USD/MW a km."
            notes.append(
                f"The plant is {self.plant}. It costs {costs.installed_cost:,.0f} USD/kW to build, "
                f"and {costs.fixed_cost:g} USD/kW a year plus {costs.variable_cost:g} USD/MWh to "
                f"run, at a fixed charge rate of {100 * costs.fixed_charge_rate:g} %. {line} "
                "Unless you set them, these costs are a model's defaults for comparing places, "
                "and no quotation."
            )
        return notes + [self._weather_note] * bool(self._weather_note)

    @property
    def _suitable(self) -> pd.DataFrame:
        return self._land[self._land["reason"] == Reason.SUITABLE]

    def _best_plot(self) -> str:
        sites, search = self.sites, self._search
        if search is None or (sites.empty and (search.at is not None or not self.qualifies)):
            return ""
        if sites.empty:
            return f"No plot of {search.plot_area:,.1f} km² fits on the suitable land."
        best, count = sites.iloc[0], len(sites)
        lead = f"The best of {count:,} plots" if count > 1 else "The only plot"
        if search.at is not None:
            lead = f"The best of your {count:,} places, {{}}," if count > 1 else "{}"
            lead = lead.format(best["name"])
        text = f"{lead} is {_described(best)}."
        if best.get("suitable_pct", 100) < 100:
            text += f" {100 - best.suitable_pct:.0f} % of it is not suitable: {best.reason}."
        return text

    def _found(self) -> str:
        found, megawatts = self.candidates, self.area_km2 * self.criteria.density
        power = f"{megawatts / 1000:,.0f} GW" if megawatts >= 1e5 else f"{megawatts:,.0f} MW"
        text = (
            f"{self.area_km2:,.0f} km² suit CSP, {_percent(self.area_km2 / self.land_km2)} of the "
            f"land: room for {power} in {len(found):,} candidate area{'s' * (len(found) > 1)}."
        )
        beyond = (found["area_km2"] * found["extrapolated_pct"]).sum() / 100 / self.area_km2
        if beyond >= 0.01:
            text += f" The map is extrapolated on {_percent(min(beyond, 1))} of the suitable land."
        return text

    def _not_found(self) -> str:
        reasons = self.reasons.query("area_km2 > 0").sort_values("area_km2", ascending=False)
        (main, share), *others = (
            (label, _percent(area / self.land_km2)) for label, area in reasons.to_numpy()
        )
        # "more": a cell counts under one reason only, though it may fail on several
        verdict = f"No land qualifies for CSP. {main}: {share} of the land." + "".join(
            f" {label}: {part} more." for label, part in others
        )
        if self.candidates.empty:
            return verdict
        best = _described(self.candidates.iloc[0])
        return f"{verdict} The candidates are only the best areas there are. The first is {best}."


def _described(area: pd.Series) -> str:
    north, east = "NS"[int(area.latitude < 0)], "EW"[int(area.longitude < 0)]
    caveats = [f"P90 {area.dni_p90:,.0f}"] if pd.notna(area.dni_p90) else []
    caveats += ["extrapolated"] if area.extrapolated_pct > 50 else []
    text = (
        f"{area.area_km2:,.{int(area.area_km2 < 100)}f} km² at {abs(area.latitude):.2f}° {north}, "
        f"{abs(area.longitude):.2f}° {east}, with an annual DNI of {area.dni_p50:,.0f} kWh/m²"
    ) + (f" ({', '.join(caveats)})" if caveats else "")
    if pd.notna(area.get("annual_gwh")):
        text += f", where the plant yields {area.annual_gwh:,.0f} GWh a year"
    if pd.notna(area.get("lcoe")):
        text += f" at {area.lcoe:,.0f} USD/MWh"
    return text


def _percent(share: float) -> str:
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1 %" if share < 0.5 else "over 99 %"
    return f"{100 * share:.0f} %"
