"""Sunshine duration as the share of its interval, night included, so that it averages like GHI.

    sunshine = duration / step                     from hours, tenths of hours, minutes or seconds
    sunshine = percent / 100 x day length / 24 h   from a percentage of the day's length

The second needs the station's latitude. Until that is known, the values go by the name `RELATIVE`.
"""

import re
import unicodedata
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from diffmap.core.variables import DAY, HOUR, SUNSHINE
from diffmap.records.parse import VOCABULARY
from diffmap.records.readings import StationReadings
from diffmap.records.source import Reporter
from diffmap.solar import Sun

RELATIVE = "relative_sunshine"
SHARE = "(share)"  # labels values that diffmap has converted already

SECONDS = {"0.1 h": HOUR / 10, "h": HOUR, "min": 60, "s": 1}
WHOLE = {"%": 100, "fraction": 1}
_BRACKETED = re.compile(r"[(\[]([^()[\]]+)[)\]]")
_MOST = 1.1  # of the interval or the day's length: rounding and refraction allow a little over 1
_BEYOND_SUNSET = 1 / 24  # of a day: refraction lengthens it by up to an hour near the polar circles
_OFTEN, _CODES = (
    0.05,
    3,
)  # so many impossible readings, of more values than codes have: a wrong unit
_NEVER_SUNNY, _DAYS_WITH_SUN = 0.05, 200  # no climate stays under this share for so many days


class SunshineColumn(NamedTuple):
    """A column or variable of sunshine. Unless it is `needed`, a doubt about it is no error."""

    name: str
    unit: str
    needed: bool


def sunshine_unit(*labels: str, default: str = "h") -> str:
    """The unit that the first of these labels to give one gives, such as "min".

    A unit stands in brackets or as a word of its own, as in `sunshine (min)` or `sunshine_h`.
    """
    if SHARE in labels:
        return SHARE
    texts = [unicodedata.normalize("NFKC", label).lower() for label in labels]
    bracketed = [part for text in texts for part in _BRACKETED.findall(text)]
    spellings = VOCABULARY["sunshine_units"].items()
    for text in (*bracketed, *texts):
        found = {unit: re.search(rf"(?<![^\s_])({p})(?![^\s_/.])", text) for unit, p in spellings}
        if starts := {unit: match.start() for unit, match in found.items() if match}:
            return min(starts, key=starts.__getitem__)
    return default


def as_share(
    reporter: Reporter, column: SunshineColumn, values: np.ndarray, step: int
) -> dict[str, np.ndarray]:
    """The values as `sunshine` or as `RELATIVE`, NaN where impossible. Time is the last axis."""
    if column.unit == SHARE:
        return {SUNSHINE: values}
    share = values / np.float32(WHOLE.get(column.unit) or step / SECONDS[column.unit])
    if column.unit == "0.1 h":
        share[values == -1] = 0  # the code for less than half a tenth
    impossible = (share < 0) | (share > _MOST)
    if doubt := _doubt(values, share, step):
        message = (
            f"the sunshine in '{column.name}' cannot be in {column.unit}: {doubt}. State its unit "
            "as (h), (0.1 h), (min), (s) or (%), in the header or as in "
            f"--column 'sunshine={_BRACKETED.sub('', column.name).strip()} (min)'."
        )
        if column.needed:
            raise reporter.error(message)
        reporter.note(f"{message} It was left out.")
        impossible[:] = True
    name = RELATIVE if column.unit in WHOLE and step == DAY else SUNSHINE
    return {name: np.where(impossible, np.nan, np.minimum(share, 1)).astype(np.float32)}


def with_share(
    reporter: Reporter, column: SunshineColumn | None, series: StationReadings
) -> StationReadings:
    """A file's series with its sunshine, if it has any, converted by `as_share`."""
    if column is None or SUNSHINE not in series.values:
        return series
    values = dict(series.values)
    values |= as_share(reporter, column, values.pop(SUNSHINE), series.step)
    return replace(series, values=values)


def _doubt(values: np.ndarray, share: np.ndarray, step: int) -> str:
    """Why the unit must be wrong; empty if it may be right."""
    known = np.isfinite(share)
    beyond = values[share > _MOST]
    if beyond.size > _OFTEN * known.sum() and np.unique(beyond).size > _CODES:
        return f"values such as {np.median(beyond):g} are longer than their interval"
    is_long = known.sum(axis=-1).max(initial=0) * step >= _DAYS_WITH_SUN * DAY
    if is_long and 0 < share.max(initial=0, where=share <= _MOST) < _NEVER_SUNNY:
        return f"it never exceeds {values.max(initial=0, where=share <= _MOST):g}"
    return ""


def within_daylight(sun: Sun, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The values with `RELATIVE` turned into `sunshine`, and no day sunnier than it is long."""
    if sun.axis.step != DAY or not values.keys() & {SUNSHINE, RELATIVE}:
        return values
    share = values.get(SUNSHINE, np.float32(np.nan))
    if RELATIVE in values:
        share = np.where(np.isnan(share), values[RELATIVE] * sun.sunlit, share)
    others = {name: array for name, array in values.items() if name != RELATIVE}
    return others | {SUNSHINE: np.where(share > sun.sunlit + _BEYOND_SUNSET, np.nan, share)}
