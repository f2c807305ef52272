"""Readable names for the fields of the project's layers, and for the files in its legends."""

import re
from collections.abc import Iterable

from diffmap.core.layers import PERIOD_NAMES
from diffmap.core.variables import PERIODS

_LONGEST = 38  # letters
_ALIASES = {
    "station": "Id",
    "name": "Name",
    "latitude": "Latitude (° N)",
    "longitude": "Longitude (° E)",
    "elevation": "Elevation (m)",
    "used": "Used in the maps",
    "source": "Finest source",
    "modelled": "GHI is modelled",
    "diffuse_fraction": "Diffuse fraction, annual",
    **{
        f"diffuse_fraction_{month}": f"Diffuse fraction, {PERIOD_NAMES[month]}"
        for month in PERIODS[:-1]
    },
    "ghi": "GHI (kWh/m² a year)",
    "dhi": "DHI (kWh/m² a year)",
    "dni": "DNI (kWh/m² a year)",
    "coverage": "Share of the record that is present",
    "measured": "Share of the diffuse that is measured",
    "left_out_bias": "Map's bias in the fraction, with the station left out",
    "left_out_rmse": "Map's RMSE in the fraction, with the station left out",
    "left_out_sd": "Map's stated standard error, with the station left out",
    "findings": "Number of quality findings",
    "sensor_fault": "Sensor was off at times",
    "quality": "Quality findings",
    "simulated": "Simulated data",
    "rank": "Rank",
    "qualifies": "Meets the limits",
    "region": "Region",
    "area_km2": "Area (km²)",
    "contiguous_km2": "Whole contiguous area (km²)",
    "capacity_mw": "Capacity (MW)",
    "dni_p50": "DNI, P50 (kWh/m² a year)",
    "dni_p90": "DNI, long-term P90 (kWh/m²)",
    "dni_p90_year": "DNI, one year's P90 (kWh/m²)",
    "probability": "Probability of reaching the DNI limit",
    "slope_pct": "Mean slope (%)",
    "midday_diffuse_fraction": "Diffuse fraction at 09:00-15:00",
    "extrapolated_pct": "Share that is extrapolated (%)",
    "annual_gwh": "Yield, P50 (GWh a year)",
    "annual_gwh_p90": "Yield, P90 (GWh a year)",
    "capacity_factor": "Capacity factor",
    "lcoe": "Cost of energy, P50 (USD/MWh)",
    "lcoe_p90": "Cost of energy, P90 (USD/MWh)",
    "yield_from": "Source of the yield",
    "suitable_pct": "Share that is suitable (%)",
    "reason": "State of the land",
}


def alias(field: str) -> str:
    """A field's name for a reader, with its unit."""
    if field.startswith("distance_") and field.endswith("_km"):
        feature = field.removeprefix("distance_").removesuffix("_km").replace("_", " ")
        return f"Distance to {feature} (km)"
    return _ALIASES.get(field, field)


def readable(label: str) -> str:
    """A label such as `In nature_parks.gpkg` as `In nature parks`, short enough for a legend."""
    words = re.sub(r"\.[A-Za-z]\w{1,6}\b", "", label).replace("_", " ")
    return words if len(words) <= _LONGEST else f"{words[: _LONGEST - 1]}…"


def aliases(fields: Iterable[str]) -> dict[str, str]:
    """Each field's alias."""
    return {field: alias(field) for field in fields}
