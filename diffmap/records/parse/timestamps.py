"""Time stamps from text: a date, a time of day, and perhaps an offset from UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diffmap.core.variables import DAY, HOUR
from diffmap.records.parse.dates import DATE_PATTERN, NO_DATE, parse_dates
from diffmap.records.parse.timezones import parse_offset

_DATE = re.compile(DATE_PATTERN)
_CLOCK = re.compile(
    r"[t,_:\s-]*(?P<before>上午|下午|午前|午後|오전|오후)?\s*(?P<hour>\d{1,2}?)"
    r"(?:(?:[:h.時时]|시 ?)?(?P<minute>[0-5]\d)(?:[:.分]?(?P<second>[0-5]\d)(?P<rest>[.,]\d+)?)?)?"
    r"\s*(?:h|uhr|[時时分秒시분])?\s*(?:(?P<half>[ap])\.? ?(?:m\.?)?)?"
    r"\s*(?P<zone>z|utc.*|gmt.*|[+-].*)?",
    re.IGNORECASE,
)
_SPAN = re.compile(r"(?P<start>[T ]*[\d:.]+(?:Z|[+-]\d\d:\d\d(?=/))?) ?(?:[-–/]|to) ?(?P<end>\d.*)")
_EXCEL_EPOCH = 25569  # 1970-01-01 as a spreadsheet counts days


@dataclass
class Stamps:
    """`wall` is the time as written, in seconds since 1970; `offset` is its lead on UTC or NaN."""

    wall: np.ndarray
    offset: np.ndarray
    dates_only: bool = False
    spans: bool = False  # each cell gave an interval, of which this is the start

    def __getitem__(self, rows: np.ndarray | slice) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows], self.dates_only, self.spans)

    @classmethod
    def naive(cls, wall: np.ndarray, dates_only: bool = False) -> "Stamps":
        """Stamps that carry no offset."""
        return cls(np.asarray(wall, float), np.full(len(wall), np.nan), dates_only)


def looks_like_date(cell: str) -> bool:
    """Whether a cell starts with a date."""
    return bool(_DATE.match(cell))


def parse_stamps(cells: pa.Array, order: str | None) -> Stamps:
    """Dates, each with or without a time of day. A cell that is neither becomes NaN."""
    encoded = cells.dictionary_encode()
    cells, rows = encoded.dictionary, encoded.indices.to_numpy()
    if counted := _counted(cells):
        return counted[rows]
    dates, clocks = (part.dictionary_encode() for part in _split(cells))
    days = parse_dates(dates.dictionary.to_pylist(), order)
    midnights = np.where(days == NO_DATE, np.nan, days * DAY)[dates.indices.to_numpy()]
    texts, spans = _starts(clocks.dictionary.to_pylist())
    times = np.array([_clock(text) if text else (0, np.nan) for text in texts]).reshape(-1, 2)
    seconds, offset = times[clocks.indices.to_numpy()].T
    return Stamps(midnights + seconds, offset, not any(texts), spans)[rows]


def parse_clocks(cells: pa.Array) -> Stamps:
    """Times of day such as `13:00`, `1 PM`, `13`, `1300` or `13.5`, as seconds after midnight."""
    encoded = cells.dictionary_encode()
    texts, spans = _starts(encoded.dictionary.to_pylist())
    seconds = _bare_numbers(texts)
    if seconds is None:
        times = np.array([_clock(_without_dummy_date(text)) for text in texts]).reshape(-1, 2)
        return Stamps(times[:, 0], times[:, 1], spans=spans)[encoded.indices.to_numpy()]
    seconds[(seconds < 0) | (seconds > DAY)] = np.nan
    return replace(Stamps.naive(np.rint(seconds)), spans=spans)[encoded.indices.to_numpy()]


def _starts(texts: list[str]) -> tuple[list[str], bool]:
    """The starts of spans such as `13:00-14:00`, and whether the texts are spans at all."""
    spans = [_SPAN.fullmatch(text) for text in texts]
    ends = {span["end"] for span in spans if span}
    starts = {span["start"] for span in spans if span}
    if len(ends) <= 2 or len(ends) < 0.9 * len(starts):  # so -03:00 is an offset from UTC
        return texts, False
    return [span["start"] if span else t for span, t in zip(spans, texts, strict=True)], True


def _split(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The date of each cell, and what follows it."""
    first = cells[0].as_py() if len(cells) else ""
    if (match := _DATE.match(first)) and first.isascii():
        shape = re.sub(r"\d", r"\\d", re.escape(first[: match.end() + 1]))
        if pc.all(pc.match_substring_regex(cells, f"^{shape}{'$' * (match[0] == first)}")).as_py():
            raw, end = cells.view(pa.binary()), match.end()  # cutting is ten times as fast
            date, rest = pc.binary_slice(raw, 0, end), pc.binary_slice(raw, end, 2**30)
            return date.view(pa.string()), rest.view(pa.string())
    parts = pc.extract_regex(cells, f"^(?P<date>{DATE_PATTERN})(?P<rest>.*)$")
    return tuple(pc.struct_field(parts, name).fill_null("") for name in ("date", "rest"))


def _counted(cells: pa.Array) -> Stamps | None:
    """Stamps that are a count: of a spreadsheet's days, or of Unix s, ms, us or ns."""
    if not any(re.fullmatch(r"\d{5,}([.,]\d*)?", c) for c in cells[:5].to_pylist()):
        return None
    numeric = pc.match_substring_regex(cells, r"^\d+([.,]\d*)?$")
    digits = pc.replace_substring(pc.if_else(numeric, cells, None), ",", ".")
    values = pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)
    middle = np.nanmedian(values)
    if 10_000 < middle < 80_000:
        return Stamps.naive(np.rint((values - _EXCEL_EPOCH) * DAY), not np.nansum(values % 1))
    length = len(str(int(middle)))
    written_out = length in (8, 10, 12, 14) and 1850 <= middle / 10 ** (length - 4) <= 2100
    if written_out or length < 9:
        return None
    return Stamps(np.rint(values / 1000 ** ((length - 8) // 3)), np.zeros(values.size))


def _bare_numbers(texts: Sequence[str]) -> np.ndarray | None:
    """Seconds from hours, HHMM, or a spreadsheet's fractions of a day; None for other text."""
    numeric = [bool(re.fullmatch(r"\d+([.,]\d+)?", text)) for text in texts]
    if sum(numeric) <= len(texts) / 2 or any(re.fullmatch(r"\d+\.[134][05]", t) for t in texts):
        return None  # 13.30 is a time of day
    values = np.array(
        [float(t.replace(",", ".")) if ok else np.nan for t, ok in zip(texts, numeric, strict=True)]
    )
    middle, whole = np.nanmedian(values), not np.nansum(values % 1)
    if whole and middle >= 10_000:
        return values // 10_000 * HOUR + values // 100 % 100 * 60 + values % 100
    if whole and (middle > 24 or any(re.fullmatch(r"0\d{3}", text) for text in texts)):
        return np.where(values % 100 < 60, values // 100 * HOUR + values % 100 * 60, np.nan)
    return values * (DAY if not whole and np.nanmax(values) <= 1 else HOUR)


def _without_dummy_date(text: str) -> str:
    return re.sub(r"^(1899-12-3[01]|19[07]0-01-01)[ T]", "", text)


@lru_cache(maxsize=2**13)
def _clock(text: str) -> tuple[float, float]:
    """Seconds after midnight and the offset from UTC."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return np.nan, np.nan
    hour = int(match["hour"])
    if half := (match["half"] or match["before"] or "").lower():
        hour = hour % 12 + (12 if half in ("p", "下午", "午後", "오후") else 0)
    seconds = hour * HOUR + int(match["minute"] or 0) * 60 + int(match["second"] or 0)
    seconds += round(float((match["rest"] or "0").replace(",", ".")))
    zone = parse_offset(match["zone"]) if match["zone"] else None
    lead = zone.utcoffset(None) if zone else None
    if seconds > DAY or (match["zone"] and lead is None):
        return np.nan, np.nan
    return seconds, np.nan if lead is None else lead.total_seconds()
