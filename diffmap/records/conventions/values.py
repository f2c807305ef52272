"""Raw values to readings: codes and impossible values become NaN, and weather gets our units.

Files and objects both come here. Arrays have time as their last dimension, and each station is
judged by its own values. Radiation keeps its unit until the step is known (`to_watts`).
"""

import re
import unicodedata

import numpy as np

from diffmap.core.variables import DAY
from diffmap.records.parse.units import Unit
from diffmap.records.source import Reporter

# Loggers' codes for a missing value. The small ones can also be readings, depending on the unit.
_LARGE_CODES = np.array([9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32766, 32767, 65535], "f4")
_SMALL_CODES = (-9.99, -9.9, -9.8, -9, 99, 99.9, 99.99, 999, 999.9, 999.99)
_FILL_VALUES = 1e19  # netCDF's default is 9.97e36, and CMIP's 1e20
_LEAST_WATTS, _MOST_WATTS, _MOST_DAILY_WATTS = -50, 2000, 1100  # that a sensor could report
_RANGES = {
    "temperature": (-90, 60),
    "dew_point": (-95, 40),
    "humidity": (0, 105),
    "pressure": (450, 1100),
    "wind_speed": (0, 90),
    "wind_direction": (0, 360),
}
_TEMPERATURES = {r"(deg)?k|kelvin": (1, -273.15), r"(deg)?f|fahrenheit": (5 / 9, -160 / 9)}
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {  # a unit's pattern: factor, addend
    "temperature": _TEMPERATURES,
    "dew_point": _TEMPERATURES,
    "pressure": {"pa": (0.01, 0), "kpa": (10, 0), "mm ?hg": (1.33322, 0), "in ?hg": (33.8639, 0)},
    "wind_speed": {
        "km[/ ]?h|kph": (1 / 3.6, 0),
        "knots?|kts?|kn|nudos|n[oó]s|knoten": (0.5144, 0),
        "mp/?h": (0.447, 0),
    },
}


def valid_values(reporter: Reporter, name: str, values: np.ndarray, label: str = "") -> np.ndarray:
    """Any variable without its missing codes; `values` may be changed in place.

    `label` may state the unit of a weather variable.
    """
    return _weather(reporter, name, values, label) if name in _RANGES else blank_codes(values)


def blank_codes(values: np.ndarray) -> np.ndarray:
    """Turn codes such as -999 and 9999 into NaN, in place, whatever the unit."""
    values[values <= -99] = np.nan
    for code in (999, 999.9):  # real readings, unless they come far too often
        coded = values == values.dtype.type(code)
        if coded.any():
            often = coded.sum(axis=-1, keepdims=True) > max(10, 0.02 * values.shape[-1])
            values[coded & often] = np.nan
    if (values >= _LARGE_CODES[0]).any():
        coded = np.isin(values.astype(np.float32, copy=False), _LARGE_CODES)
        values[coded | (values > _FILL_VALUES)] = np.nan
    return values


def to_watts(values: np.ndarray, unit: Unit, step: int) -> None:
    """Convert radiation to mean W/m2 in place, without the small codes that its unit rules out.

    99.9 is a reading in W/m2, but a code in MJ/m2 an hour.
    """
    factor, most = unit.to_watts(step), _MOST_WATTS if step < DAY else _MOST_DAILY_WATTS
    for code in _SMALL_CODES:
        if not _LEAST_WATTS < code * factor < most:
            values[values == np.float32(code)] = np.nan
    values *= np.float32(factor)


def _weather(reporter: Reporter, name: str, values: np.ndarray, label: str) -> np.ndarray:
    """Weather in the unit of `core.variables`, from any that `label` states; NaN if impossible."""
    stations = np.array(values, np.float32, ndmin=2)
    label = unicodedata.normalize("NFKC", label).lower()
    for pattern, (factor, addend) in _CONVERSIONS.get(name, {}).items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", label):
            stations = stations * np.float32(factor) + np.float32(addend)
    low, high = _RANGES[name]
    for own in stations:
        if name == "pressure" and _is_in_pascals(own):  # as pvlib's is, without saying so
            own /= 100
        possible = (own >= low) & (own <= high)
        if name == "humidity":
            possible &= own > 0  # no air is that dry: it is what a dead sensor reads
            if 0 < own.max(initial=0, where=possible) <= high / 100:
                own *= 100  # a fraction: no air stays under 1 % throughout
        beyond = own[~possible & (own > -99)]
        if beyond.size > 0.05 * possible.sum() and np.unique(beyond).size > 3:  # fewer are codes
            reporter.note(
                f"{name} was left out, as it often lies outside {low} to {high}. "
                "State its unit in the header."
            )
            possible[:] = False
        own[~possible] = np.nan
    return stations.reshape(np.shape(values))


def _is_in_pascals(pressure: np.ndarray) -> bool:
    """Whether more of the values are possible in Pa than in hPa. 99999 is a missing code."""
    low, high = _RANGES["pressure"]
    pascals = (pressure >= 100 * low) & (pressure <= 100 * high) & (np.floor(pressure) != 99999)
    return bool(pascals.sum() > ((pressure >= low) & (pressure <= high)).sum())
