"""BSRN station-to-archive files: W/m2 in the UTC minutes that start at the stamp."""

import io
import re
from datetime import UTC

from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document
from diffmap.records.formats._pvlib import frame_series, wall_seconds
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings

_CONVENTIONS = Conventions(parse_unit("W/m2"), UTC, "start", known="BSRN")


def detect(document: Document) -> bool:
    """The first logical record is number 0001."""
    return bool(re.match(r"\*[CU]0001", document.head))


def read(document: Document) -> list[StationReadings]:
    """Read the basic measurements. The id is the three letters that start the file's name."""
    from pvlib.iotools import read_bsrn

    frame, about = read_bsrn(io.StringIO(document.text.decode(), newline=None))
    if not about:
        raise document.error("it has no logical record 0100, which holds the irradiance.")
    named = re.fullmatch(r"([a-z]{3})\d{4}", document.file.stem.lower())
    station = named[1] if named else f"bsrn{about['station identification number']}"
    place = (round(about[key], 3) for key in ("latitude", "longitude", "altitude"))
    site = Site(station, "", *place)
    return frame_series(document, frame, wall_seconds(frame.index), _CONVENTIONS, site)
