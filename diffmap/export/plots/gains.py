"""The map of the sensors' gains, beside the network's gain through time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from diffmap.core.globe import central_meridian, unwrap
from diffmap.export.plots.sheet import (
    ACCENT,
    INK,
    SEA,
    Picture,
    Sheet,
    colours_of,
    draw_map,
    label_edges,
)
from diffmap.export.raster.styles import Ramp
from diffmap.export.run.reader import RunFolder

_GAINS = Ramp(("#8c2d04", "#ec8a2f", "#ffffff", "#6aaed6", "#08468b"), 0.85, 1.15)
_LAND = Ramp(("#dde2e8", "#dde2e8"), 0, 1)
_SIDE = 4.2  # inches


def gains_figure(run: RunFolder) -> Picture:
    """Each sensor's mean gain where it stands, and the spread of the gains month by month."""
    gains = run.table("gains")
    mean = gains.groupby("station").gain.mean()
    mean = mean[(mean - 1).abs().sort_values().index]  # the worst are drawn on top
    stations = run.stations.reindex(mean.index)

    sheet = Sheet(run.info, "The sensors' gains", 9.4, _SIDE + 1.3)
    axes = sheet.panel(0.7, 0.1, _SIDE, _SIDE)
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
    sheet.key(_GAINS, "Mean gain: reading over truth", 0.9, _SIDE + 0.55, _SIDE - 0.4, "both")
    _through_time(sheet.panel(5.8, 0.1, 3.4, _SIDE), gains)
    return sheet.picture()


def _through_time(axes: Axes, gains: pd.DataFrame) -> None:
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
