"""NOAA's SURFRAD and SOLRAD daily files: W/m2 in the UTC minutes that end at the stamp."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path
from tempfile import gettempdir
from uuid import uuid4

import pandas as pd

from diffmap.core.variables import IRRADIANCE
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document
from diffmap.records.formats._pvlib import frame_series, wall_seconds
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings

_MADISON_CELLS = 31  # that one SOLRAD station has more instruments


@dataclass(frozen=True)
class NoaaFormat:
    """The two networks' files differ in their columns, and in the end of their second line."""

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
        conventions = Conventions(parse_unit("W/m2"), UTC, "end", known=self.name)
        return frame_series(document, frame, wall_seconds(frame.index), conventions, site)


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


surfrad = NoaaFormat("SURFRAD", "m")
solrad = NoaaFormat("SOLRAD", r"-?\d+")
