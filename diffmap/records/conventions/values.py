"""Weather columns, brought to the units of `core.variables`."""

import re
import unicodedata

import numpy as np

from diffmap.records.files.document import Document

_RANGES = {
    "temperature": (-90, 60),
    "dew_point": (-95, 40),
    "humidity": (0, 105),
    "pressure": (450, 1100),
    "wind_speed": (0, 90),
    "wind_direction": (0, 360),
}
_TEMPERATURES = {r"k|kelvin": (1, -273.15), r"(deg)?f|fahrenheit": (5 / 9, -160 / 9)}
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


def in_usual_unit(name: str, values: np.ndarray, label: str) -> np.ndarray:
    """The values converted from any unit in `label`."""
    label = unicodedata.normalize("NFKC", label).lower()
    values = np.asarray(values, np.float32)
    for pattern, (factor, addend) in _CONVERSIONS.get(name, {}).items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", label):
            values = values * np.float32(factor) + np.float32(addend)
    return values


def weather_values(
    document: Document, name: str, values: np.ndarray, label: str = ""
) -> np.ndarray:
    """The values in the usual unit, and NaN where they are impossible."""
    values = in_usual_unit(name, values, label)
    low, high = _RANGES[name]
    possible = (values >= low) & (values <= high)
    if name == "humidity" and 0 < values.max(initial=0, where=possible) <= high / 100:
        values = values * np.float32(100)  # a fraction: no air stays under 1 % throughout
    beyond = values[~possible & (values > -99)]
    if beyond.size > 0.05 * possible.sum() and np.unique(beyond).size > 3:  # fewer are codes
        document.note(
            f"{name} was left out, as it often lies outside {low} to {high}. "
            "State its unit in the header."
        )
        possible[:] = False
    return np.where(possible, values, np.float32(np.nan))
