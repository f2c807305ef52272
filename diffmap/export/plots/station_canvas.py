"""The axes, text and PNG encoding of the stations' pictures.

A picture is a NumPy array of indices into a 16-colour palette, with three panels: readings by day
and hour, the daily clear-sky index, and the gain. A plotting library would take longer over 600
pictures than the rest of the run.
"""

import struct
import zlib
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from diffmap.core.variables import DAY
from diffmap.solar import TimeAxis
from diffmap.solar.days import solar_dates

try:
    from isal.isal_zlib import compress  # several times as fast, where it is installed
except ImportError:
    from zlib import compress  # type: ignore[assignment, unused-ignore]

_PALETTE = bytes.fromhex(
    "ffffff c9c9c9 858585 1a1a1a"  # white to black, for antialiased text
    " d7263d 0b74d1"
    " 14102b 320a5e 5c126e 85216b ad305d d24644 ed6925 fb9706 f8c932 fcf8a4"
)
PAPER, LIGHT, GREY, INK, RED, BLUE, _DARK = range(7)
_SHADES, _SHADE = 10, 125  # colours for GHI: one for darkness, then one for each 125 W/m2

_WIDTH, _HEIGHT = 800, 512
LEFT, SPAN = 52, 736
HOURS, MASKED, LEVELS = slice(48, 192), slice(196, 202), slice(228, 368)  # rows of each panel
GAINS = slice(394, 488)
_TOP_LEVEL = 1.5
LOWEST_GAIN, HIGHEST_GAIN = 0.78, 1.1


class StationAxes:
    """Axes, captions and legends for one time axis. Days count from its first solar date."""

    def __init__(self, axis: TimeAxis) -> None:
        self.dates = solar_dates(axis)
        self._first = round(axis.start / DAY) - int(self.dates[0].astype(int))
        self._days = max(round(axis.size * axis.step / DAY), 1)
        #: the day that each column of pixels shows, and its month
        self.columns = self._first + np.arange(SPAN) * self._days // SPAN
        months = self.dates.astype("datetime64[M]").astype(int)
        self.months = months[self.columns] - months[0]
        self.blank = np.zeros((_HEIGHT, _WIDTH), np.uint8)
        self._label_hours()
        self._label_levels()
        self._label_gains()

    def x(self, days: np.ndarray) -> np.ndarray:
        """The column of each day."""
        return ((days - self._first) * (SPAN / self._days)).clip(0, SPAN - 1).astype(int)

    def y(self, levels: np.ndarray) -> np.ndarray:
        """The row of each clear-sky index, with room for a mark two pixels high."""
        height = LEVELS.stop - LEVELS.start
        return LEVELS.start + ((1 - levels / _TOP_LEVEL) * height).clip(0, height - 2).astype(int)

    def y_of_gain(self, gains: np.ndarray) -> np.ndarray:
        """The same for a gain; one that is off the panel stays at its edge."""
        height, down = (
            GAINS.stop - GAINS.start,
            (HIGHEST_GAIN - gains) / (HIGHEST_GAIN - LOWEST_GAIN),
        )
        return GAINS.start + (down * height).clip(0, height - 2).astype(int)

    def _label_hours(self) -> None:
        canvas, end = self.blank, LEFT + SPAN
        caption = "GHI by solar hour (grey: missing, blue: sunrise and sunset, dots: in shade)"
        write(canvas, caption, LEFT, 29)
        canvas[32:43, end - 230 : end - 80] = _DARK + np.arange(150) * _SHADES // 150
        write(canvas, "0", end - 234, 29, right=True)
        write(canvas, "1000+ W/m2", end, 29, right=True)
        for hour in range(0, 24, 6):
            y = HOURS.start + hour * (HOURS.stop - HOURS.start) // 24
            canvas[y, LEFT - 4 : LEFT] = INK
            write(canvas, f"{hour:02d}:00", LEFT - 7, y - 8, right=True)
        write(canvas, "masked", LEFT - 4, MASKED.start - 5, right=True)

    def _label_levels(self) -> None:
        canvas = self.blank
        caption = "Each day's best hours over the clear sky (blue: a sound sensor, red: a fault)"
        write(canvas, caption, LEFT, LEVELS.start - 19)
        for level in (0, 0.5, 1):
            y = int(self.y(np.array(level)))
            canvas[y, LEFT - 4 : LEFT + SPAN] = LIGHT
            write(canvas, f"{level:.1f}", LEFT - 7, y - 8, right=True)

    def _label_gains(self) -> None:
        canvas = self.blank
        caption = "The sensor's gain, reading over truth (grey: 90 % interval, red: off the scale)"
        write(canvas, caption, LEFT, GAINS.start - 19)
        for gain in (0.8, 0.9, 1, 1.1):
            y = int(self.y_of_gain(np.array(gain)))
            canvas[y, LEFT - 4 : LEFT + SPAN] = LIGHT
            write(canvas, f"{gain:.1f}", LEFT - 7, y - 8, right=True)
        for day, label in self._ticks():
            x = LEFT + int(self.x(np.array(day)))
            canvas[LEVELS, x] = canvas[GAINS.start : GAINS.stop + 4, x] = LIGHT
            if x + 7 * len(label) < _WIDTH:
                write(canvas, label, x, GAINS.stop + 4)

    def _ticks(self) -> list[tuple[int, str]]:
        """The starts of years, else of months, else of days: nine at most."""
        dates = self.dates[self._first : self._first + self._days]
        for unit in "YMD":
            periods = dates.astype(f"datetime64[{unit}]")
            starts = np.flatnonzero(periods == dates)
            if starts.size > 2:
                break
        return [(self._first + int(i), str(periods[i])) for i in starts[:: -(-starts.size // 9)]]


@lru_cache(maxsize=2)
def axes_of(axis: TimeAxis) -> StationAxes:
    """The axes, drawn once in each process."""
    return StationAxes(axis)


def shades(ghi: np.ndarray) -> np.ndarray:
    """The colour of each reading."""
    shade = _DARK + np.where(ghi > 5, np.minimum(np.ceil(ghi / _SHADE), _SHADES - 1), 0)
    return np.where(np.isnan(ghi), LIGHT, shade).astype(np.uint8)


def write(
    canvas: np.ndarray,
    text: str,
    x: int,
    y: int,
    *,
    size: int = 12,
    right: bool = False,
    colour: int = INK,
) -> int:
    """Write text on a white background, from `x` or, if `right`, up to it. Returns its end."""
    letters = np.concatenate([_letter(letter, size) for letter in text], axis=1)
    if colour != INK:
        letters = np.where(letters >= GREY, colour, PAPER)
    x = max(x - letters.shape[1] * right, 0)
    patch = canvas[y : y + len(letters), x : x + letters.shape[1]]
    patch[:] = letters[:, : patch.shape[1]]
    return x + letters.shape[1]


def as_png(canvas: np.ndarray) -> bytes:
    """The canvas as a 4-bit palette PNG.

    Pillow would take most of a second more for a network of 600 stations.
    """
    height, width = canvas.shape
    rows = np.zeros((height, 1 + width // 2), np.uint8)  # each starts with its filter: none
    pairs = canvas.view("<u2")  # two pixels to a byte; slices with a step are far slower
    rows[:, 1:] = pairs << 4 | pairs >> 8
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 4, 3, 0, 0, 0),
        b"PLTE" + _PALETTE,
        b"IDAT" + compress(rows.tobytes(), 1),
        b"IEND",
    )
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@lru_cache(maxsize=512)
def _letter(letter: str, size: int) -> np.ndarray:
    """One letter, antialiased in the palette's four greys."""
    font = ImageFont.load_default(size)
    image = Image.new("L", (max(round(font.getlength(letter)), 1), size + 4))
    ImageDraw.Draw(image).text((0, 0), letter, fill=255, font=font)
    return np.minimum(np.asarray(image) // 56, INK)
