"""For docs/: interpolated yields against SAM's own, and SAM's plants against real ones.

    python -m benchmarks.plants RUN_FOLDER trough|tower [SPACING_KM]
    python -m benchmarks.plants

The first form screens that run, which replaces its siting/. Each run of SAM takes half a minute.
"""

import sys
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import Geod

from benchmarks.measure import data_folder
from diffmap import screen_sites
from diffmap.climate import relocate
from diffmap.geo.terrain import elevation_at
from diffmap.siting.costs import Costs
from diffmap.study.places import plant_yields
from diffmap.study.places.plant_yields import PlantYear, interpolated
from diffmap.study.places.plants import Plant
from diffmap.study.places.typical_years import place_years

CHECKED = 5  # plots, spread evenly over the interpolated yields
COLUMNS = {
    "Power_station": "name",
    "Capacity_MW": "mw",
    "Expected_generation_CSP_GWh_per_yr": "gwh",
    "DNI_kWh_per_m2_per_yr": "dni",
    "Total_cost_million_USD2020": "million_usd",
    "Storage_capacity_hours": "storage_hours",
    "Solar_multiple": "solar_multiple",
    "Cooling_type": "cooling",
}


def interpolation(folder: str, plant: str, spacing: str = "20") -> None:
    """Screen a run, then give SAM some of the plots whose yields were interpolated."""
    with mock.patch.object(plant_yields, "interpolated", wraps=interpolated) as spy:
        found = screen_sites(folder, plant=plant, spacing=float(spacing))
    sites, years = found.sites, spy.call_args.args[1]
    outlines = sites.geometry.to_crs(4326).to_numpy()
    gaps = (shapely.shortest_line(a, b) for n, a in enumerate(outlines) for b in outlines[:n])
    nearest = min(map(Geod(ellps="WGS84").geometry_length, gaps)) / 1000
    print(found.summary, *found.notes, sep="\n")
    print(
        f"{len(sites)} plots of at least {sites.area_km2.min()} km2, {nearest:.1f} km apart or "
        f"more; DNI {sites.dni_p50.min():.0f}-{sites.dni_p50.max():.0f}; "
        f"{sum(year.simulated_gwh is not None for year in years)} runs of SAM",
        flush=True,
    )
    others = [year for year in years[: len(sites)] if year.simulated_gwh is None]
    others.sort(key=lambda year: year.rough)
    chosen = [others[n] for n in np.unique(np.linspace(0, len(others) - 1, CHECKED).astype(int))]
    estimates = interpolated(np.array([year.rough for year in chosen]), years)
    for year, gwh in zip(chosen, estimates, strict=True):
        year.simulate()
        error = gwh / year.simulated_gwh - 1
        print(f"{year.weather.name}: SAM {year.simulated_gwh:.1f} GWh, {error:+.1%}", flush=True)


def stated_plants() -> pd.DataFrame:
    """Working plants that burn no fuel, and state their design, output and cost.

    Many are copies of each other, so of each country and kind only those with the least and the
    most storage are kept. Under 4 hours, towers make steam directly, which SAM's does not.
    """
    plants = pd.read_csv(data_folder() / "plants/csp_guru.csv").rename(columns=COLUMNS)
    plants["kind"] = plants["Technology"].str.lower().str.extract("(trough|tower)")
    plants["cooling"] = plants["cooling"].str.lower().str.extract("^(wet|dry)")
    burns = plants["Hybridisation_comment"].str.contains("(?i)boiler|gas|biomass", na=False)
    plants = plants.dropna(subset=[*COLUMNS.values(), "kind", "Location_coordinates"])
    plants = plants[~burns[plants.index] & (plants["Status"] == "Operational")]
    plants = plants.query("solar_multiple >= 1 and (kind == 'trough' or storage_hours >= 4)")
    storage = plants.groupby(["Country", "kind"])["storage_hours"]
    return plants.loc[sorted({*storage.idxmin(), *storage.idxmax()})]


def year_with(name: str, latitude: float, longitude: float, dni: float) -> xr.Dataset:
    """A synthesised year. Only the annual DNI is stated, so every month is equally clear."""
    place = {"latitude": latitude, "longitude": longitude, "station": name, "name": name}
    place["elevation"] = float(elevation_at([latitude], [longitude])[0])
    sun = relocate.year_sun(xr.Dataset(coords=place), round(longitude / 15))
    clean = relocate.clean_beam(sun)
    beam = clean * 1000 * dni / clean.sum()
    diffuse = 0.16 * sun.extraterrestrial[0]
    hours = {"dni": beam, "dhi": diffuse, "ghi": diffuse + beam * sun.cos_zenith[0]}
    months = {key: (("station", "period"), [relocate.monthly_sums(v)]) for key, v in hours.items()}
    coords = {key: ("station", [value]) for key, value in place.items()}
    return next(place_years(None, xr.Dataset(months, coords, {"shaded": False})))


def real_plants() -> None:
    """Each plant's design in SAM, at its own DNI. Both costs of energy use diffmap's defaults."""
    print("| Plant | DNI | GWh, stated | SAM | USD/kW, stated | SAM | USD/MWh, stated | SAM |")
    for row in stated_plants().itertuples():
        design = {key: getattr(row, key) for key in ("solar_multiple", "storage_hours", "cooling")}
        plant = Plant.named(row.kind, plant_mw=row.mw, **design)
        place = map(float, row.Location_coordinates.split(","))
        year = PlantYear(plant, year_with(row.name, *place, row.dni))
        year.simulate()
        ours = Costs(**plant.design.costs)
        theirs = Costs(**plant.design.costs | {"installed_cost": 1000 * row.million_usd / row.mw})
        figures = [row.dni, row.gwh, year.simulated_gwh, theirs.installed_cost, ours.installed_cost]
        figures += [theirs.lcoe(1000 * row.gwh / row.mw, 0)]
        figures += [ours.lcoe(1000 * year.simulated_gwh / plant.design.net_mw, 0)]
        cells = " | ".join(f"{figure:,.0f}" for figure in figures)
        print(f"| {row.name}, {row.Country}: {row.kind} | {cells} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        interpolation(*sys.argv[1:])
    else:
        real_plants()
