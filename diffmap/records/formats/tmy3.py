"""TMY3 and its dialects: means up to the stamp, in local standard time; diffuse is modelled."""

import io

import pandas as pd

from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.stamps import on_one_year
from diffmap.records.files.document import Document
from diffmap.records.formats._pvlib import frame_series, wall_seconds
from diffmap.records.parse.timezones import fixed_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.csv_layout import split

_DATE, _TIME = "Date (MM/DD/YYYY)", "Time (HH:MM)"
_NAMES = {"DNI (W/m^2))": "dni", "Dew-point (C)": "temp_dew"}  # as SolarAnywhere spells them


def detect(document: Document) -> bool:
    """The second line starts with TMY3's date and time."""
    return document.head.partition("\n")[2].startswith(f"{_DATE},{_TIME}")


def read(document: Document) -> list[StationReadings]:
    """Read the year, with its months put on one year if they come from several."""
    from pvlib.iotools import read_tmy3

    first, _, rest = document.text.decode().partition("\n")
    station, name, _, zone, latitude, longitude, elevation, *_ = split(first, ",")
    # pvlib cannot take a name with a comma, and moves 29 February into March.
    frame, _ = read_tmy3(io.StringIO(f"0,,,0,0,0,0\n{rest}", newline=None))
    dates = pd.to_datetime(frame[_DATE], format="%m/%d/%Y")
    wall = wall_seconds(dates + pd.to_timedelta(frame[_TIME].str[:5].str.rstrip(":") + ":00"))
    numbered = bool(station.strip("0"))
    site = Site(
        station if numbered else document.file.stem,
        " ".join(name.split()),
        float(latitude),
        float(longitude),
        float(elevation),
        from_file_name=not numbered,
        modelled=True,
    )
    conventions = Conventions(parse_unit("W/m2"), fixed_zone(float(zone)), "end", known="TMY3")
    return frame_series(
        document, frame.rename(columns=_NAMES), on_one_year(wall, 1), conventions, site
    )
