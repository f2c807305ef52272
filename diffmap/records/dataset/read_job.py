"""Reading one file, in whichever process needs it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from diffmap.core.errors import DiffmapError
from diffmap.core.lazy import lazy
from diffmap.records.files.document import Document
from diffmap.records.files.find import File
from diffmap.records.formats import OwnFormats, detect_format, format_named
from diffmap.records.formats.register import own_formats
from diffmap.records.readings import StationReadings, year_bounds
from diffmap.records.source import Source

_LARGE_BYTES = 2**22  # after such a file, Arrow is made to give its memory back


@dataclass(frozen=True)
class ParsedFile:
    """All that one file holds."""

    format: str
    series: Sequence[StationReadings]
    notes: list[str]
    units: str | None = None

    @property
    def nbytes(self) -> int:
        """The memory that it takes; the stations of a wide table share their starts."""
        arrays = {id(a): a for one in self.series for a in (one.starts, *one.values.values())}
        return sum(array.nbytes for array in arrays.values())


@dataclass(frozen=True)
class ReadJob:
    """A file and how to read it. This is what travels to a worker, never the readings."""

    file: File
    source: Source
    weather: bool = False
    years: tuple[int, int] | None = None
    formats: OwnFormats = field(default_factory=own_formats)  # the user's own, as they are now

    @lazy
    def key(self) -> str:
        """Differs whenever the result could."""
        return repr(self)

    def parse(self, document: Document | None = None) -> ParsedFile:
        """Read the file with the reader of its format. Pass a `document` to see what it notes."""
        document = document or Document(self.file, self.source, self.weather)
        named = self.source.format
        name, reader = (
            format_named(named, self.formats) if named else detect_format(document, self.formats)
        )
        document.understood["format"] = name
        try:
            series = reader.read(document)
        except (DiffmapError, MemoryError):
            raise
        except Exception as error:  # pvlib, netCDF and Arrow each fail in ways of their own
            raise document.error(
                f"it cannot be read as {name} ({type(error).__name__}: {str(error)[:200]}). "
                "It may be damaged, or need another --format."
            ) from error
        if self.source.where and "where" not in document.understood:
            document.note(f"--where was not applied, as {name} files are not read as tables.")
        if not series and not self.source.where:
            document.note("it has a header but no rows.")
        if self.file.size > _LARGE_BYTES:
            pa.default_memory_pool().release_unused()
        series = [_within(one, self.years) for one in series] if self.years else series
        return ParsedFile(
            name, [one for one in series if one.starts.size], document.notes, document.units
        )


def _within(series: StationReadings, years: tuple[int, int]) -> StationReadings:
    """The intervals whose middle lies in these years by the records' own clock."""
    bounds = year_bounds(years) - series.utc_offset - series.step // 2
    first, last = np.searchsorted(series.starts, bounds)
    return series if last - first == series.starts.size else series.rows(slice(first, last))
