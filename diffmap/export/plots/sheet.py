"""A sheet of panels with a title and a credit line, and the ways of drawing a map on it.

Sheets are laid out by arithmetic: Matplotlib's own layout engines would draw each one twice.
"""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    BoundaryNorm,
    LinearSegmentedColormap,
    ListedColormap,
    Normalize,
    to_rgba_array,
)
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import Locator, MaxNLocator, MultipleLocator
from PIL import Image

from diffmap.core.globe import wrapped
from diffmap.export.plots.fonts import drawable, families
from diffmap.export.raster.styles import Ramp, Style
from diffmap.export.run.info import RunInfo
from diffmap.export.run.rasters import Frame

INK, MUTED, SEA, ACCENT = "#1d2733", "#5b6775", "#f1f4f7", "#16697a"
DPI = 150

_HEADER, _LINE, _EDGE = 0.75, 0.16, 0.15  # inches
_MARGIN = 0.03  # around a map, as a share of its size


@dataclass(frozen=True)
class Picture:
    """A drawn sheet. `header` is the height of its title in pixels."""

    title: str
    image: Image.Image
    header: int


@contextmanager
def house_style() -> Iterator[None]:
    """Ignore the user's Matplotlib settings, and do not read `$` in a title as mathematics."""
    ours = {"font.family": families(), "font.size": 10, "text.parse_math": False, "text.color": INK}
    ours |= {"axes.edgecolor": "#c5ccd4", "xtick.color": MUTED, "ytick.color": MUTED}
    with matplotlib.style.context(["default", ours]):
        yield


class Sheet:
    """A figure whose body, below the title, is `width` by `height` inches."""

    def __init__(self, info: RunInfo, title: str, width: float, height: float) -> None:
        credit = textwrap.wrap(drawable(_credit_line(info)), int(width * 16.5), max_lines=3)
        self.title, self.width = title, width
        self.height = _HEADER + height + _LINE * len(credit) + _EDGE
        self.figure = Figure((width, self.height), DPI)
        self._thumbnails: list[tuple[Image.Image, int, int]] = []
        study = ", ".join(filter(None, [drawable(info.heading), info.period]))
        self.write(_EDGE, -0.42, title, size=13, weight="bold")
        self.write(_EDGE, -0.16, _cut(study, int(width * 12)), color=MUTED)
        self.write(_EDGE, height + 0.04, "\n".join(credit), size=7.5, color=MUTED, va="top")

    def write(self, left: float, top: float, text: str, **look: object) -> None:
        """Put text at a place, in inches from the body's top left."""
        self.figure.text(left / self.width, 1 - (_HEADER + top) / self.height, text, look)

    def panel(self, left: float, top: float, width: float, height: float) -> Axes:
        """Add axes, placed in inches from the body's top left."""
        bottom = self.height - _HEADER - top - height
        return self.figure.add_axes(
            (left / self.width, bottom / self.height, width / self.width, height / self.height)
        )

    def thumbnail(self, values: np.ndarray, style: Style, box: Sequence[float]) -> None:
        """Paste a map into (left, top, width, height), at a small part of the cost of a panel."""
        left, top, width, height = (max(1, round(inches * DPI)) for inches in box)
        image = Image.fromarray(_pixels(values, style))
        method = Image.Resampling.BOX if image.width > width else Image.Resampling.NEAREST
        across, up = round(_MARGIN * width), round(_MARGIN * height)
        image = image.resize((width - 2 * across, height - 2 * up), method)
        thumbnail = Image.new("RGB", (width, height), SEA)
        thumbnail.paste(image, (across, up), image)
        self._thumbnails.append((thumbnail, left, top))

    def key(
        self,
        style: Style,
        label: str,
        left: float,
        top: float,
        width: float,
        extend: str = "neither",
    ) -> None:
        """Draw a colour bar or a legend. `extend` adds arrows for values beyond the bar's ends."""
        if isinstance(style, Ramp):
            bar = self.panel(left, top + 0.05, width, 0.14)
            self.figure.colorbar(
                colours_of(style),
                bar,
                orientation="horizontal",
                label=label,
                extend=extend,
                spacing="proportional",
            )
            bar.xaxis.set_major_locator(_ticks(style, width))
            bar.xaxis.set_major_formatter("{x:,g}")
            return
        patches = [
            Patch(facecolor=colour, edgecolor=MUTED, linewidth=0.4, label=_cut(name, 30))
            for name, colour in style.entries.values()
        ]
        corner = (left / self.width, 1 - (_HEADER + top) / self.height)
        self.figure.legend(
            handles=patches,
            loc="upper left",
            bbox_to_anchor=corner,
            ncols=2,
            frameon=False,
            fontsize=8.5,
            borderaxespad=0,
            columnspacing=1,
        )

    def picture(self) -> Picture:
        """Render the figure, and paste the thumbnails onto it."""
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        self.figure.clear()  # its reference cycles would hold the maps
        header = round(_HEADER * DPI)
        for thumbnail, left, top in self._thumbnails:
            image.paste(thumbnail, (left, header + top))
        return Picture(self.title, image, header)


def colours_of(ramp: Ramp) -> ScalarMappable:
    """The colours that QGIS gives to values under this ramp."""
    if ramp.breaks:
        steps = BoundaryNorm(ramp.edges, len(ramp.colours))
        return ScalarMappable(steps, ListedColormap(ramp.colours))
    colours = LinearSegmentedColormap.from_list("ramp", ramp.colours)
    return ScalarMappable(Normalize(ramp.low, ramp.high), colours)


def draw_map(axes: Axes, values: np.ndarray, style: Style, frame: Frame) -> None:
    """Fill a panel with a map, at its true proportions."""
    pixels = _pixels(values, style)
    left, bottom, right, top = frame.bounds
    axes.imshow(
        pixels, extent=(left, right, bottom, top), aspect=frame.stretch, interpolation="nearest"
    )
    across, up = _MARGIN * (right - left), _MARGIN * (top - bottom)
    axes.set(xlim=(left - across, right + across), ylim=(bottom - up, top + up))
    axes.set(facecolor=SEA, xticks=[], yticks=[])


def label_edges(axes: Axes, frame: Frame) -> None:
    """Mark degrees, or kilometres of a projected grid, along the edges."""
    for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(partial(_edge_label, frame, sides))
    axes.tick_params(labelsize=8.5, length=3)


def _ticks(ramp: Ramp, inches: float) -> Locator:
    """Round values along a colour bar, which fall on the ends of its steps if it has any."""
    if not ramp.breaks:
        return MaxNLocator(6, steps=[1, 2, 5, 10])
    every = next((n for n in (1, 2) if len(ramp.colours) / n <= 1.6 * inches), 5)
    return MultipleLocator(every * np.diff(ramp.edges).max())


def _pixels(values: np.ndarray, style: Style) -> np.ndarray:
    """RGBA bytes, clear where there is no value."""
    if isinstance(style, Ramp):
        return colours_of(style).to_rgba(np.ma.masked_invalid(values), bytes=True)
    pixels = np.zeros((*values.shape, 4), np.uint8)
    for value, (_, colour) in style.entries.items():
        pixels[values == value] = np.round(to_rgba_array(colour) * 255)
    return pixels


def _edge_label(frame: Frame, sides: str, value: float, _position: int) -> str:
    if not frame.crs.is_geographic:
        return f"{value * frame.crs.linear_units_factor[1] / 1000:,.6g} km"
    value = round(wrapped(value), 6)
    return f"{abs(value):g}°{sides[int(value < 0)] if value % 180 else ''}"


def _cut(text: str, most: int) -> str:
    text = drawable(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _credit_line(info: RunInfo) -> str:
    tags = info.tags()
    parts = [
        "Simulated data, not measurements" if info.simulated else "",
        f"Sources: {tags['credits']}" if "credits" in tags else "",
        f"Made with {tags['software']}",
    ]
    return ". ".join(part.rstrip(".") for part in parts if part) + "."
