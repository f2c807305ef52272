"""EnergyPlus weather files: Wh/m2 in hours 1-24 of local standard time; diffuse is modelled."""

import io

import numpy as np

from diffmap.core.variables import HOUR
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document
from diffmap.records.formats._pvlib import frame_series, on_one_year, wall_seconds
from diffmap.records.parse.timezones import fixed_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings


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
    numbered = about["WMO_code"].strip(" 09").isalnum()  # 999999 stands for none
    site = Site(
        about["WMO_code"].strip() if numbered else document.file.stem,
        about["city"].strip(),
        about["latitude"],
        about["longitude"],
        about["altitude"],
        from_file_name=not numbered,
        modelled=True,
    )
    zone = fixed_zone(about["TZ"])
    conventions = Conventions(parse_unit("W/m2"), zone, "start", HOUR // per_hour, "EPW")
    frame = frame.rename(columns={"atmospheric_pressure": "pressure"})
    return frame_series(document, frame, on_one_year(wall), conventions, site, {"pressure": "Pa"})
