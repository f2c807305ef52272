"""From the DataFrames of pvlib's readers to series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from diffmap.core.variables import IRRADIANCE
from diffmap.records.conventions.intervals import find_intervals
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.values import weather_values
from diffmap.records.files.document import Document
from diffmap.records.parse.numbers import blank_codes
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.readings import Site, StationReadings

_PVLIB_NAMES = {
    "temperature": "temp_air",
    "dew_point": "temp_dew",
    "humidity": "relative_humidity",
    "pressure": "pressure",
    "wind_speed": "wind_speed",
    "wind_direction": "wind_direction",
}


def frame_series(
    document: Document,
    frame: pd.DataFrame,
    wall: np.ndarray,
    conventions: Conventions,
    site: Site,
    labels: Mapping[str, str] | None = None,
) -> list[StationReadings]:
    """The series in a frame with pvlib's column names. `labels` gives odd units of weather."""
    values = {
        name: blank_codes(_numbers(document, frame[name])) for name in IRRADIANCE if name in frame
    }
    if "ghi" not in values:
        raise document.error("there is no global irradiance in it.")
    for name, column in _PVLIB_NAMES.items() if document.weather else ():
        if column in frame:
            label = (labels or {}).get(name, "")
            values[name] = weather_values(document, name, _numbers(document, frame[column]), label)
    unit, clock = conventions.settle(document)
    parts = find_intervals(document, Stamps.naive(wall), clock)
    return [part.series(site, values, dict.fromkeys(IRRADIANCE, unit)) for part in parts]


def wall_seconds(times: pd.Index | pd.Series) -> np.ndarray:
    """What the clock read, in seconds since 1970."""
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def _numbers(document: Document, column: pd.Series) -> np.ndarray:
    values = pd.to_numeric(column, errors="coerce")
    if (odd := column[values.isna() & column.notna()]).size:
        document.note(
            f"{odd.size} value(s) of {column.name}, such as '{odd.iloc[0]}', are not numbers. "
            "They count as missing."
        )
    return values.to_numpy(np.float32, copy=True)
