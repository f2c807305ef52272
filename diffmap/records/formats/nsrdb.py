"""NSRDB and SAM CSV files: W/m2 at the instant of the stamp; diffuse is modelled."""

import io
import re

from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document
from diffmap.records.formats._pvlib import frame_series, on_one_year, wall_seconds
from diffmap.records.parse.timezones import fixed_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.csv_layout import split

# pvlib wants whole numbers here, which India's zone and many elevations are not.
_PLAIN_HEAD = "Time Zone,Local Time Zone,Latitude,Longitude,Elevation\n0,0,0,0,0\n"


def detect(document: Document) -> bool:
    """Two lines about the place stand above a header of Year, Month, Day and Hour."""
    lines = document.head.splitlines()[:3]
    return (
        lines[2:] > [] and "Time Zone" in lines[0] and lines[2].startswith("Year,Month,Day,Hour,")
    )


def read(document: Document) -> list[StationReadings]:
    """Read the period, with its months put on one year if they come from several."""
    from pvlib.iotools import read_nsrdb_psm4

    keys, values, rest = document.text.decode().split("\n", 2)
    about = dict(zip(split(keys, ","), split(values, ","), strict=False))
    if ",Minute" not in rest.partition("\n")[0]:  # SAM then means the middle of the hour
        rest = "Minute," + re.sub(r"(?m)^(?=\d)", "30,", rest)
    frame, _ = read_nsrdb_psm4(io.StringIO(_PLAIN_HEAD + rest, newline=None))
    station = about.get("Location ID", "").strip("-")
    site = Site(
        station or document.file.stem,
        about.get("City", "").strip("-"),
        float(about["Latitude"]),
        float(about["Longitude"]),
        float(about["Elevation"]),
        from_file_name=not station,
        modelled=True,
    )
    zone = fixed_zone(float(about["Time Zone"]))
    conventions = Conventions(parse_unit("W/m2"), zone, "instant", known="NSRDB")
    return frame_series(document, frame, on_one_year(wall_seconds(frame.index)), conventions, site)
