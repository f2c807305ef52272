"""--plant: the yield and the cost of energy of every plot, from a few runs of SAM.

Each plot gets a weather year that holds its own DNI, and from that a `rough_yield`. SAM runs at the
best plots and at the poorest. Its ratio to the rough yield is interpolated for the others.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.export.weather.files import WeatherYear
from diffmap.export.weather.gaps import CONSTANT
from diffmap.siting import Screening
from diffmap.siting.costs import Costs
from diffmap.siting.plots import line_km, ranked
from diffmap.siting.rough_yield import rough_yield
from diffmap.study.places.plants import Plant
from diffmap.study.places.source_years import Hours, source_years
from diffmap.study.places.typical_years import map_climates, place_years
from diffmap.study.places.weather_files import CONSTANT_AIR, write_years
from diffmap.study.scheduler import stage
from diffmap.study.stages.run import Run

_DECIMALS = {"annual_gwh": 1, "annual_gwh_p90": 1, "capacity_factor": 3, "lcoe": 1, "lcoe_p90": 1}
_NEAR_A_RUN = 0.03  # a rough yield within this share of one that SAM has run needs no run


@dataclass(eq=False)
class PlantYear:
    """The plant in one place's weather."""

    plant: Plant
    year: xr.Dataset
    simulated_gwh: float | None = None

    @cached_property
    def weather(self) -> WeatherYear:
        return WeatherYear.of(self.year, title="")

    @cached_property
    def rough(self) -> float:
        return self.rough_with(1)

    def rough_with(self, dni_factor: float) -> float:
        """The rough yield with every hour's DNI multiplied by a factor."""
        hours, design = self.weather.hours, self.plant.design
        beam = dni_factor * hours["dni"].to_numpy() * self.plant.kind.optics(self.weather.sun)[0]
        air = hours["temperature"].to_numpy()
        return rough_yield(beam, air, design.solar_multiple, design.storage_hours)

    def simulate(self) -> None:
        """Give it a run of SAM."""
        label = f"Running SAM's {self.plant.kind.title} at {self.weather.name}"
        with stage(label), TemporaryDirectory() as folder:
            self.weather.write_sam(path := Path(folder, "weather.csv"))
            self.simulated_gwh = self.plant.simulate(path, self.weather.latitude)


def interpolated(rough: np.ndarray, years: list[PlantYear]) -> np.ndarray:
    """GWh for these rough yields. SAM's ratio to them is linear between its runs in `years`."""
    runs = [(year.rough, year.simulated_gwh) for year in years if year.simulated_gwh is not None]
    known, gwh = np.array(sorted(runs)).T
    return rough * np.interp(rough, known, gwh / np.maximum(known, 1))


def with_yields(
    found: Screening,
    plant: Plant,
    costs: Costs,
    count: int,
    maps: xr.Dataset,
    run: Run,
    folder: Path,
    hours: Hours = None,
) -> Screening:
    """The screening with its plots ranked by cost, and its first `count` candidates by yield.

    The best `count` plots have SAM's own yield. Their weather files and those candidates' go into
    `folder`, named by the new ranks.
    """
    sites, areas = found.sites, found.candidates.head(count)
    if sites.empty and areas.empty:
        none = np.empty(0)
        sites = _priced(sites, none, none, plant, costs).assign(yield_from=pd.Series(dtype=str))
        return replace(
            found, sites=sites, candidates=areas.assign(annual_gwh=none, capacity_factor=none)
        )
    years = [PlantYear(plant, year) for year in _weather(sites, areas, maps, run, hours)]
    at_sites, at_areas = years[: len(sites)], years[len(sites) :]

    # Without plots, as where no land qualifies, the runs are at the best areas
    yearly_costs = costs.yearly(line_km(sites)) if at_sites else np.ones(len(areas))
    _run_sam(at_sites or at_areas, yearly_costs, count, years)

    def gwh(places: list[PlantYear], dni_factors: pd.Series | float = 1) -> np.ndarray:
        factors = np.broadcast_to(dni_factors, len(places))
        rough = [year.rough_with(factor) for year, factor in zip(places, factors, strict=True)]
        return interpolated(np.array(rough), years)

    p50, p90 = gwh(at_sites), gwh(at_sites, sites["dni_p90"] / sites["dni_p50"])
    origins = ["interpolated" if year.simulated_gwh is None else "SAM" for year in at_sites]
    sites = _priced(sites, p50, p90, plant, costs).assign(yield_from=origins, year=at_sites)
    sites = ranked(sites, ["lcoe"], ascending=True).round(_DECIMALS)

    areas = found.candidates.assign(annual_gwh=pd.Series(gwh(at_areas)), year=pd.Series(at_areas))
    areas["capacity_factor"] = areas["annual_gwh"] / (8.76 * plant.design.net_mw)
    areas = ranked(areas, ["annual_gwh"], ascending=False).round(_DECIMALS)

    files = {
        f"{kind}_{rank}": each.year
        for kind, table in {"site": sites, "candidate": areas}.items()
        for rank, each in enumerate(table.pop("year").head(count), 1)
    }
    folder.mkdir(parents=True)
    write_years(
        (year.assign_coords(station=id) for id, year in files.items()), files, folder, run.study
    )
    return replace(found, sites=sites, candidates=areas, _weather_note=_weather_note(years))


def _weather_note(years: list[PlantYear]) -> str:
    """What the yields rest on, where no record gave the hours or the air's temperature."""
    notes = []
    if any("seed" in each.year.attrs for each in years):
        notes.append("The plant's hours are synthesised from the monthly maps.")
    if any(each.weather.origins["temperature"].startswith(CONSTANT) for each in years):
        notes.append(CONSTANT_AIR)
    return " ".join(notes)


def _weather(
    sites: pd.DataFrame, areas: pd.DataFrame, maps: xr.Dataset, run: Run, hours: Hours
) -> list[xr.Dataset]:
    """A year for each plot, then each area: the months of its place, scaled to its mean DNI."""
    rows = pd.concat([pd.DataFrame(sites), pd.DataFrame(areas)], ignore_index=True)
    names = [f"{north:.3f} {east:.3f}" for north, east in rows[["latitude", "longitude"]].values]
    ids = [f"plot at {name}" for name in names[: len(sites)]]
    ids = list(sites.get("station", ids)) + [f"area at {name}" for name in names[len(sites) :]]
    places = rows[["latitude", "longitude"]].assign(station=ids, name=ids, elevation=np.nan)
    climates = map_climates(maps, places, places, run.study)
    if climates.sizes["station"] < len(places):
        raise InputError("--plant needs the maps of all twelve months at every plot.")
    dni = xr.DataArray(rows["dni_p50"].to_numpy(), dims="station")
    climates["dni"] = climates["dni"] * dni / climates["dni"].sum("period")
    return list(place_years(source_years(run, climates, hours), climates))


def _run_sam(
    contenders: list[PlantYear], yearly_costs: np.ndarray, count: int, years: list[PlantYear]
) -> None:
    """Run SAM until the `count` cheapest contenders have a run, and the poorest of `years` is near.

    A run moves the others' yields, so the order is taken afresh after each.
    """
    rough = np.array([year.rough for year in contenders])
    first, poorest = contenders[np.argmax(rough / yearly_costs)], min(years, key=lambda y: y.rough)
    first.simulate()
    if poorest.rough < (1 - _NEAR_A_RUN) * first.rough:
        poorest.simulate()
    while True:
        best = np.argsort(-interpolated(rough, years) / yearly_costs, kind="stable")[:count]
        if not (waiting := [contenders[n] for n in best if contenders[n].simulated_gwh is None]):
            return
        waiting[0].simulate()


def _priced(
    sites: gpd.GeoDataFrame, p50: np.ndarray, p90: np.ndarray, plant: Plant, costs: Costs
) -> gpd.GeoDataFrame:
    """The plots with these yields in GWh, and the cost of their energy."""
    hours_a_gwh, line = 1000 / plant.design.net_mw, line_km(sites)
    return sites.assign(
        annual_gwh=p50,
        annual_gwh_p90=p90,
        capacity_factor=p50 * hours_a_gwh / 8760,
        lcoe=costs.lcoe(p50 * hours_a_gwh, line),
        lcoe_p90=costs.lcoe(p90 * hours_a_gwh, line),
    )
