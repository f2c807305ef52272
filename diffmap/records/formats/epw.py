"""EnergyPlus weather files: Wh/m2 in hours 1-24 of local standard time; diffuse is modelled."""

import io
import re
from datetime import UTC

import numpy as np

from diffmap.core.variables import HOUR
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.stamps import on_one_year
from diffmap.records.files.document import Document
from diffmap.records.formats._pvlib import frame_series, wall_seconds
from diffmap.records.parse.timezones import fixed_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings

# PVGIS writes instants in UTC, whatever zone LOCATION gives, at an offset from the hours 1-24.
_FROM_PVGIS = re.compile(r"\ALOCATION,unknown,-,unknown,ECMWF/ERA|Irradiance Time Offset")
_PVGIS_OFFSET = re.compile(r"Irradiance Time Offset \(h\): *(-?[\d.]+)")


def detect(document: Document) -> bool:
    """The first line gives the LOCATION, and a later one the DESIGN CONDITIONS."""
    head = document.head.upper()
    return head.startswith("LOCATION,") and "\nDESIGN CONDITIONS," in head


def read(document: Document) -> list[StationReadings]:
    """Read the year, with its months put on one year if they come from several."""
    from pvlib.iotools import read_epw

    frame, about = read_epw(io.StringIO(document.text.decode(), newline=None))
    wall = wall_seconds(frame.index)  # pvlib gives each hour's start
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
    conventions = Conventions(parse_unit("W/m2"), zone, "start", HOUR // per_hour, "EPW")
    wall = on_one_year(wall)
    if _FROM_PVGIS.search(document.head):
        conventions = Conventions(parse_unit("W/m2"), UTC, "instant", HOUR, "PVGIS")
        stated = _PVGIS_OFFSET.search(document.head)
        if stated and conventions.settle(document)[1].stamp == "instant":
            wall = wall + HOUR + round(float(stated[1]) * HOUR)
    frame = frame.rename(columns={"atmospheric_pressure": "pressure"})
    return frame_series(document, frame, wall, conventions, site, {"pressure": "Pa"})
