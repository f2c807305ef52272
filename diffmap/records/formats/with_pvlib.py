"""The formats that are not plain tables, and that pvlib parses: BSRN, EPW, SURFRAD and SOLRAD.

Each reader takes pvlib's DataFrame, and adds the station and the format's unit, zone and stamp.
"""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path
from tempfile import gettempdir
from uuid import uuid4

import numpy as np
import pandas as pd

from diffmap.core.variables import HOUR, IRRADIANCE, WEATHER
from diffmap.records.conventions.intervals import find_intervals
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.stamps import on_one_year
from diffmap.records.conventions.values import valid_values
from diffmap.records.files.document import Document
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.parse.timezones import fixed_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings

_MADISON_CELLS = 31  # that one SOLRAD station has more instruments
# PVGIS writes instants in UTC, whatever zone LOCATION gives, at an offset from the hours 1-24.
_FROM_PVGIS = re.compile(r"\ALOCATION,unknown,-,unknown,ECMWF/ERA|Irradiance Time Offset")
_PVGIS_OFFSET = re.compile(r"Irradiance Time Offset \(h\): *(-?[\d.]+)")
_PVLIB_NAMES = {"temperature": "temp_air", "dew_point": "temp_dew", "humidity": "relative_humidity"}
_WATTS = parse_unit("W/m2")


def _series(
    document: Document,
    frame: pd.DataFrame,
    wall: np.ndarray,
    conventions: Conventions,
    site: Site,
    labels: Mapping[str, str] | None = None,
) -> list[StationReadings]:
    """The readings in a frame with pvlib's names. `labels` has the weather's unusual units."""
    if "ghi" not in frame:
        raise document.error("there is no global irradiance in it.")
    values = {}
    for name in (*IRRADIANCE, *(WEATHER if document.weather else ())):
        if (column := _PVLIB_NAMES.get(name, name)) in frame:
            raw = _numbers(document, frame[column])
            values[name] = valid_values(document, name, raw, (labels or {}).get(name, ""))
    unit, clock = conventions.settle(document)
    parts = find_intervals(document, Stamps.naive(wall), clock)
    return [part.series(site, values, dict.fromkeys(IRRADIANCE, unit)) for part in parts]


def _wall_seconds(times: pd.Index | pd.Series) -> np.ndarray:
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


def is_bsrn(document: Document) -> bool:
    """Whether this is a BSRN station-to-archive file, whose first logical record is 0001."""
    return bool(re.match(r"\*[CU]0001", document.head))


def read_bsrn(document: Document) -> list[StationReadings]:
    """BSRN's basic measurements. The id is the three letters that start the file's name."""
    from pvlib import iotools

    frame, about = iotools.read_bsrn(io.StringIO(document.text.decode(), newline=None))
    if not about:
        raise document.error("it has no logical record 0100, which holds the irradiance.")
    named = re.fullmatch(r"([a-z]{3})\d{4}", document.file.stem.lower())
    station = named[1] if named else f"bsrn{about['station identification number']}"
    place = (round(about[key], 3) for key in ("latitude", "longitude", "altitude"))
    site = Site(station, "", *place)
    conventions = Conventions(_WATTS, UTC, "start", known="BSRN")
    return _series(document, frame, _wall_seconds(frame.index), conventions, site)


def is_epw(document: Document) -> bool:
    """Whether this is an EnergyPlus weather file, by its LOCATION and DESIGN CONDITIONS."""
    head = document.head.upper()
    return head.startswith("LOCATION,") and "\nDESIGN CONDITIONS," in head


def read_epw(document: Document) -> list[StationReadings]:
    """An EPW year, whose hours 1-24 are of local standard time. Mixed years are put on one."""
    from pvlib import iotools

    frame, about = iotools.read_epw(io.StringIO(document.text.decode(), newline=None))
    wall = _wall_seconds(frame.index)  # pvlib gives each hour's start
    per_hour = int((wall == wall[0]).sum())
    wall = wall + np.arange(wall.size) % per_hour * (HOUR // per_hour)
    code, city = (about[key].strip().removeprefix("unknown") for key in ("WMO_code", "city"))
    numbered = code.strip("09").isalnum()  # 999999 stands for none
    site = Site(
        code if numbered else document.file.stem,
        city,
        about["latitude"],
        about["longitude"],
        about["altitude"],
        from_file_name=not numbered,
        modelled=True,
    )
    zone = fixed_zone(about["TZ"])
    conventions = Conventions(_WATTS, zone, "start", HOUR // per_hour, "EPW")
    wall = on_one_year(wall)
    if _FROM_PVGIS.search(document.head):
        conventions = Conventions(_WATTS, UTC, "instant", HOUR, "PVGIS")
        stated = _PVGIS_OFFSET.search(document.head)
        if stated and conventions.settle(document)[1].stamp == "instant":
            wall = wall + HOUR + round(float(stated[1]) * HOUR)
    frame = frame.rename(columns={"atmospheric_pressure": "pressure"})
    return _series(document, frame, wall, conventions, site, {"pressure": "Pa"})


@dataclass(frozen=True)
class NoaaFormat:
    """NOAA's daily files. `after_elevation` is the pattern in line 2 that tells the network."""

    name: str
    after_elevation: str

    def detect(self, document: Document) -> bool:
        """The station's name and place stand on the first two lines."""
        place = r" *-?[\d.]+ +-?[\d.]+ +-?\d+ +"
        return bool(re.match(rf"[^,;\n]*\n{place}{self.after_elevation} +version", document.head))

    def read(self, document: Document) -> list[StationReadings]:
        """Read one day. The id is the three letters before the date in the file's name."""
        from pvlib import iotools

        name, place, first_row, *_ = document.head.splitlines()
        with _as_path(document.text, madison=len(first_row.split()) == _MADISON_CELLS) as path:
            frame, _ = getattr(iotools, f"read_{self.name.lower()}")(path)
        _blank_flagged(document, frame)
        latitude, longitude, elevation = map(float, place.split()[:3])
        named = re.search(r"([a-z]{3})\d{5}$", document.file.stem.lower())
        # Every station is in the United States, but some files count longitude westwards.
        site = Site(
            named[1] if named else name.strip(), name.strip(), latitude, -abs(longitude), elevation
        )
        conventions = Conventions(_WATTS, UTC, "end", known=self.name)
        return _series(document, frame, _wall_seconds(frame.index), conventions, site)


def _blank_flagged(document: Document, frame: pd.DataFrame) -> None:
    """NOAA's flag is 0 for a good reading, 1 for a bad one and 2 for a questionable one."""
    for name in (name for name in frame if f"{name}_flag" in frame):
        flagged = (frame[f"{name}_flag"] > 0) & frame[name].notna()
        frame[name] = frame[name].mask(flagged)
        if name in IRRADIANCE and flagged.any():
            document.note("readings that NOAA flags as bad or suspect were left out.")


@contextmanager
def _as_path(text: bytes, madison: bool) -> Iterator[Path]:
    """pvlib takes only a path, and knows Madison's layout by `msn` anywhere in it."""
    path = Path(gettempdir(), f"{'msn' * madison}{uuid4().hex}.dat")
    try:
        with path.open("xb") as stream:
            stream.write(text)
        yield path
    finally:
        path.unlink(missing_ok=True)
