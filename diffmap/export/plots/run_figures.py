"""The figures of a run. Maps are drawn from their overviews, so a continent costs no more."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from PIL.PngImagePlugin import PngInfo

from diffmap.core.globe import central_meridian, unwrap
from diffmap.core.layers import ANNUAL, PERIOD_NAMES, Layer
from diffmap.core.memory import release_memory
from diffmap.core.progress import track
from diffmap.core.variables import PERIODS
from diffmap.export.plots.sheet import (
    ACCENT,
    INK,
    MUTED,
    SEA,
    Picture,
    Sheet,
    colours_of,
    draw_map,
    house_style,
    label_edges,
)
from diffmap.export.raster.styles import Ramp, round_range
from diffmap.export.run.info import METHODS, RunInfo
from diffmap.export.run.rasters import Frame, Preview, read_preview
from diffmap.export.run.reader import RunFolder

FRACTIONS = ("diffuse_fraction", "midday_diffuse_fraction")
_GAINS = Ramp(("#8c2d04", "#ec8a2f", "#ffffff", "#6aaed6", "#08468b"), 0.85, 1.15)
_LAND = Ramp(("#dde2e8", "#dde2e8"), 0, 1)
_GAINS_MAP = 4.2  # inches


def draw_figures(run: RunFolder) -> dict[str, Picture]:
    """Every figure that the run has the data for, by file stem."""
    plans = _map_plans(run, run.frame) if run.frame else {}
    if len(run.left_out):
        plans["validation"] = partial(_validation, run)
    if len(run.table("gains")):
        plans["gains"] = partial(_gains, run)
    pictures = {}
    with house_style():
        for stem in track(list(plans), "Drawing figures"):
            pictures[stem] = plans[stem]()
            release_memory()
    return pictures


def save_figures(pictures: dict[str, Picture], info: RunInfo, folder: Path) -> None:
    """Save PNGs that carry the run's provenance."""
    text = PngInfo()
    for key, value in info.tags().items():
        text.add_itxt(key.capitalize(), value)
    for stem, picture in pictures.items():
        folder.mkdir(exist_ok=True)
        picture.image.save(folder / f"{stem}.png", pnginfo=text, compress_level=3)


def _map_plans(run: RunFolder, frame: Frame) -> dict[str, Callable[[], Picture]]:
    """For each figure that shows a map, by file stem, the function that draws it."""
    plans: dict[str, Callable[[], Picture]] = {}
    for name, layer in run.layers.items():
        if layer is run.main_layer or name in ("dni", "shaded_dni", run.shown("ghi")):
            plans[f"{name}_annual"] = partial(_annual, run, frame, layer)
        if layer.monthly and (layer is run.main_layer or name in FRACTIONS):
            plans[f"{name}_months"] = partial(_months, run, frame, layer)
    if names := [name for name in ("diffuse_fraction_sd", "extrapolated") if name in run.layers]:
        plans["error"] = partial(_error, run, frame, names)
    if run.siting:
        plans["siting"] = partial(_siting, run, frame)
    return plans


def _annual(run: RunFolder, frame: Frame, layer: Layer) -> Picture:
    """The annual map, coloured over its own range, with the stations' values as dots."""
    period, preview = layer.periods[-1], run.preview(layer.name)
    style = preview.own_style
    width, height = _fit(frame, 5.6, 6.4)
    room = max(width, 4.4)
    sheet = Sheet(run.info, layer.label(period), room + 1.2, height + 1.3)
    axes = sheet.panel(0.85 + (room - width) / 2, 0.1, width, height)
    draw_map(axes, preview.values, style, frame)
    label_edges(axes, frame)
    used, extend = run.stations[run.stations.used], "neither"
    if layer.name in used and isinstance(style, Ramp) and len(used) and not run.info.grid:
        values = used[layer.name].to_numpy(float)
        colours = colours_of(style).to_rgba(np.ma.masked_invalid(values))  # hollow with no value
        _draw_stations(axes, run, frame, colours, 1.0)
        extend = "both" if ((values < style.low) | (values > style.high)).any() else "neither"
    sheet.key(style, _key_label(layer, period), 1.05, height + 0.5, room - 0.4, extend)
    return sheet.picture()


def _months(run: RunFolder, frame: Frame, layer: Layer) -> Picture:
    """Twelve months on one colour scale."""
    columns = 3 if frame.aspect < 0.7 else 4 if frame.aspect < 2 else 6
    pitch = 9.2 / columns
    width, height = _fit(frame, pitch - 0.1, 4.0)
    bottom = 12 // columns * (height + 0.38)
    sheet = Sheet(run.info, f"{layer.title}, month by month", 9.4, bottom + 0.9)
    for number, period in enumerate(PERIODS[:-1]):
        row, column = divmod(number, columns)
        left, top = 0.15 + column * pitch, row * (height + 0.38) + 0.32
        preview = run.preview(layer.name, period, side=640)
        if number == 0:
            style = preview.style
        sheet.thumbnail(preview.values, style, (left, top, width, height))
        sheet.write(left, top - 0.07, PERIOD_NAMES[period], size=14)
    sheet.key(style, _key_label(layer, PERIODS[0]), 2.2, bottom + 0.1, 5.0)
    return sheet.picture()


def _error(run: RunFolder, frame: Frame, names: Sequence[str]) -> Picture:
    """The year's standard error, and the cells that lie beyond what the stations sample."""
    panels = {_key_label(run.layers[name], ANNUAL): run.preview(name) for name in names}
    sheet, all_axes = _side_by_side(run, frame, "Where the map is less certain", panels)
    for axes in all_axes:
        _draw_stations(axes, run, frame, "white", 0.5)
    return sheet.picture()


def _siting(run: RunFolder, frame: Frame) -> Picture:
    """Suitable land with the best plots numbered, and why the rest is excluded."""
    titles = {
        "suitability": "Suitable land, by annual DNI",
        "exclusion_reason": "Reason for exclusion",
    }
    panels = {
        title: read_preview(run.siting_folder / f"{stem}.tif", 1200)
        for stem, title in titles.items()
    }
    sheet, (axes, _) = _side_by_side(run, frame, "Screening for concentrating solar power", panels)
    best = (run.sites if len(run.sites) else run.candidates).head(10)
    x, y = frame.place(best)
    axes.plot(x, y, "o", color=INK, markersize=5, markeredgecolor="white")
    halo = [withStroke(linewidth=2.5, foreground="white")]
    numbered: list[np.ndarray] = []
    for rank, place in zip(best["rank"], zip(x, y, strict=True), strict=True):
        pixel = axes.transData.transform(place)
        if all(math.dist(pixel, other) > 26 for other in numbered):  # or the numbers would overlap
            axes.annotate(rank, place, (3, 3), textcoords="offset points", path_effects=halo)
            numbered.append(pixel)
    return sheet.picture()


def _validation(run: RunFolder) -> Picture:
    """Predicted against observed at left-out stations, the method that made the map first."""
    rows = run.left_out
    methods = sorted(rows.method.unique(), key=lambda method: method != run.info.method)
    columns = 2 if len(methods) == 4 else min(3, max(2, len(methods)))
    pitch = 9.1 / columns
    height = math.ceil(len(methods) / columns) * (pitch + 0.3)
    sheet = Sheet(run.info, "Monthly diffuse fraction at stations left out", 9.4, height + 0.1)
    both = rows[["observed", "predicted"]].to_numpy(float)
    limits = round_range(both.min(), both.max())
    for number, method in enumerate(methods):
        row, column = divmod(number, columns)
        left, top = 0.75 + column * pitch, 0.55 + row * (pitch + 0.3)
        axes = sheet.panel(left, top, pitch - 0.75, pitch - 0.75)
        own, chosen = rows[rows.method == method], method == run.info.method
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
        colour, alpha = ACCENT if chosen else MUTED, 0.55 if len(own) < 1000 else 0.15
        axes.scatter(own.observed, own.predicted, 16, colour, alpha=alpha, linewidths=0)
        axes.set(xlim=limits, ylim=limits, xlabel="At the station", ylabel="Predicted without it")
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        name = METHODS.get(method, method)
        sheet.write(left, top - 0.3, name + (" (this map)" if chosen else ""), weight="bold")
        sheet.write(left, top - 0.1, f"RMSE {np.sqrt(np.mean(own.error**2)):.3f}", color=MUTED)
    return sheet.picture()


def _side_by_side(
    run: RunFolder, frame: Frame, title: str, panels: dict[str, Preview]
) -> tuple[Sheet, list[Axes]]:
    width, height = _fit(frame, 4.45, 5.2)
    classes = max(len(getattr(preview.style, "entries", ())) for preview in panels.values())
    sheet = Sheet(run.info, title, 9.4, height + 0.65 + max(0.55, 0.2 * math.ceil(classes / 2)))
    all_axes = []
    for number, (label, preview) in enumerate(panels.items()):
        left, style = 0.15 + number * 4.65, preview.own_style
        sheet.write(left, 0.25, label, size=11)
        all_axes.append(sheet.panel(left, 0.35, width, height))
        draw_map(all_axes[-1], preview.values, style, frame)
        inset = 0.2 if isinstance(style, Ramp) else 0
        sheet.key(style, "", left + inset, height + 0.45, max(width, 3) - 0.4)
    return sheet, all_axes


def _draw_stations(
    axes: Axes, run: RunFolder, frame: Frame, colours: np.ndarray | str, scale: float
) -> None:
    used = run.stations[run.stations.used]
    size = scale * np.clip(4000 / max(len(used), 1), 13, 46)
    x, y = frame.place(used)
    if size > 20:  # a halo, where there is room for one
        axes.scatter(x, y, size, "none", edgecolors="white", linewidths=size**0.5 / 3.2)
    axes.scatter(x, y, size, colours, edgecolors=INK, linewidths=size**0.5 / 9)


def _fit(frame: Frame, width: float, height: float) -> tuple[float, float]:
    """The largest map, in inches, that fits a box."""
    width = min(width, height / frame.aspect)
    return width, width * frame.aspect


def _key_label(layer: Layer, period: str) -> str:
    if layer.name in FRACTIONS:
        return "Diffuse fraction (lower is clearer)"
    return layer.written_units(period) or layer.label(
        period if period == ANNUAL and layer.monthly else ""
    )


def _gains(run: RunFolder) -> Picture:
    """Each sensor's mean gain where it stands, and the spread of the gains month by month."""
    gains = run.table("gains")
    mean = gains.groupby("station").gain.mean()
    mean = mean[(mean - 1).abs().sort_values().index]  # the worst are drawn on top
    stations = run.stations.reindex(mean.index)

    sheet = Sheet(run.info, "The sensors' gains", 9.4, _GAINS_MAP + 1.3)
    axes = sheet.panel(0.7, 0.1, _GAINS_MAP, _GAINS_MAP)
    if run.frame and run.main_layer:
        draw_map(axes, run.preview(run.main_layer.name, side=640).values, _LAND, run.frame)
        label_edges(axes, run.frame)
        x, y = run.frame.place(stations)
    else:
        x, y = unwrap(stations.longitude, central_meridian(stations.longitude)), stations.latitude
        axes.set(facecolor=SEA, xlabel="Longitude", ylabel="Latitude")
        axes.set_aspect(1 / max(np.cos(np.radians(y.mean())), 0.1), adjustable="datalim")
    size = np.clip(5000 / len(mean), 16, 70)
    colours = colours_of(_GAINS).to_rgba(mean.to_numpy(float))
    axes.scatter(x, y, size, colours, edgecolors=INK, linewidths=size**0.5 / 12)
    sheet.key(
        _GAINS, "Mean gain: reading over truth", 0.9, _GAINS_MAP + 0.55, _GAINS_MAP - 0.4, "both"
    )
    _gains_by_month(sheet.panel(5.8, 0.1, 3.4, _GAINS_MAP), gains)
    return sheet.picture()


def _gains_by_month(axes: Axes, gains: pd.DataFrame) -> None:
    month = (12 * gains.year + gains.month - 1).astype(int)
    spread = gains.gain.groupby(month).quantile(np.array([0.1, 0.5, 0.9])).unstack()
    spread = spread.reindex(range(month.min(), month.max() + 1))
    years, (low, median, high) = (spread.index + 0.5) / 12, spread.to_numpy(float).T
    axes.axhline(1, color=INK, linewidth=0.8)
    axes.fill_between(years, low, high, color=ACCENT, alpha=0.2, lw=0, label="8 in 10 sensors")
    axes.plot(years, median, color=ACCENT, marker=".", markersize=2, label="Median")
    axes.set(xlim=(np.floor(years[0]), np.ceil(years[-1])), ylabel="Gain")
    axes.set_ylim(min(np.nanmin(low) - 0.02, 0.9), max(np.nanmax(high) + 0.02, 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(labelsize=8.5, length=3)
    axes.legend(frameon=False, fontsize=8.5, loc="lower left")
