"""The plots of a comparison: curves, distribution functions and monthly bias."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

from diffmap.core.variables import MONTHS
from diffmap.export.plots.fonts import drawable
from diffmap.export.plots.sheet import DPI, INK, MUTED, house_style
from diffmap.models import Comparison
from diffmap.models.base import Array
from diffmap.models.fitting.samples import Samples
from diffmap.models.fitting.scores import FRACTION, critical_distance, monthly_fractions

_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito
_BAND = "#d9dee4"
Curves = dict[str, pd.DataFrame]


def model_label(model: str, fitted: bool) -> str:
    """A model's name in a table or a plot."""
    return f"{model}, refitted" if fitted else model


def draw_plots(result: Comparison) -> dict[str, Image.Image]:
    """`curves`, `distributions` and `months`, for the leading models."""
    samples = result._samples
    shown = {
        drawable(model_label(*entry)): samples.outcome(result._fractions[entry])
        for entry in _leaders(result.scores)
    }
    plots = {"curves": _curves, "distributions": _distributions, "months": _months}
    images = {}
    with house_style():
        for name, plot in plots.items():
            figure = Figure((9.5, 4.4), DPI)
            figure.subplots_adjust(left=0.075, right=0.985, bottom=0.115, top=0.84, wspace=0.22)
            if plot(figure, samples, shown):
                handles, names = figure.axes[0].get_legend_handles_labels()
                figure.legend(handles, names, loc="upper center", ncols=4, frameon=False)
                canvas = FigureCanvasAgg(figure)
                canvas.draw()
                images[name] = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    return images


def _leaders(scores: pd.DataFrame) -> list[tuple[str, bool]]:
    """The best refits and the best ready models, with Erbs as the yardstick that all know."""
    ranked = scores[scores["quantity"] == FRACTION].sort_values("rank")
    # two coefficient sets of one formula would mostly hide each other
    distinct = ranked[
        ~ranked.assign(model=ranked["model"].str.split(":").str[0]).duplicated(["model", "fitted"])
    ]
    leading = distinct.groupby("fitted").cumcount() < np.where(distinct["fitted"], 2, 3)
    yardstick = (ranked["model"] == "erbs") & ~ranked["fitted"]
    wanted = leading.reindex(ranked.index, fill_value=False) | yardstick
    chosen = pd.concat([ranked[wanted], ranked[~wanted]]).head(len(_COLOURS)).sort_values("rank")
    return list(zip(chosen["model"], chosen["fitted"], strict=True))


def _curves(figure: Figure, samples: Samples, shown: Curves) -> bool:
    kt = samples.predictors["kt"]
    cloud, errors = figure.subplots(1, 2, width_ratios=(3, 2))
    cells = int(np.clip(len(samples) ** 0.5, 20, 90))
    cloud.hexbin(
        kt,
        samples.fraction,
        gridsize=cells,
        extent=(0, 1, 0, 1),
        cmap="Greys",
        norm=LogNorm(0.25, max(len(samples) / cells, 8)),
        mincnt=1,
        linewidths=0,
    )
    bands = np.floor(kt * 25)

    def means(values: Array) -> pd.Series:
        groups = pd.Series(values).groupby(bands)
        return groups.mean()[groups.size() >= 5]

    for (name, outcome), colour in zip(shown.items(), _COLOURS, strict=False):
        fraction = outcome[FRACTION].to_numpy()
        cloud.plot(means(kt), means(fraction), color=colour, label=name)
        errors.plot(means(kt), means((fraction - samples.fraction) ** 2) ** 0.5, color=colour)
    cloud.plot(means(kt), means(samples.fraction), "o", color=INK, mfc="w", ms=4, label="measured")
    cloud.set(xlim=(0, 1), ylim=(0, 1.02), xlabel="Clearness index", ylabel="Diffuse fraction")
    errors.set(xlim=(0, 1), ylim=(0, None), xlabel="Clearness index", ylabel="RMSE of the fraction")
    return True


def _distributions(figure: Figure, samples: Samples, shown: Curves) -> bool:
    functions, distances = figure.subplots(1, 2)
    grid, critical = np.linspace(0, 1, 401), critical_distance(len(samples))

    def cumulative(values: Array) -> Array:
        return np.searchsorted(np.sort(values), grid, side="right") / len(values)

    measured = cumulative(samples.fraction)
    for (name, outcome), colour in zip(shown.items(), _COLOURS, strict=False):
        modelled = cumulative(outcome[FRACTION].to_numpy())
        functions.plot(grid, modelled, color=colour, label=name, linewidth=1.2)
        distances.plot(grid, modelled - measured, color=colour, linewidth=1.2)
    functions.plot(grid, measured, color=INK, linewidth=1.2, label="measured")
    band = measured - critical, measured + critical
    functions.fill_between(grid, *band, color=_BAND, label="critical band")
    distances.axhspan(-critical, critical, color=_BAND)
    functions.set(xlim=(0, 1), ylim=(0, 1), xlabel="Diffuse fraction", ylabel="Share at or below")
    distances.set(xlim=(0, 1), xlabel="Diffuse fraction", ylabel="Modelled minus measured share")
    return True


def _months(figure: Figure, samples: Samples, shown: Curves) -> bool:
    axes: Axes = figure.subplots()
    for place, ((name, outcome), colour) in enumerate(zip(shown.items(), _COLOURS, strict=False)):
        months = monthly_fractions(samples, outcome["dhi"])
        if months.empty:
            return False
        bias = months["modelled"] - months["measured"]
        shifted = months.index.get_level_values("month").month + 0.09 * (place - len(shown) / 2)
        axes.plot(shifted, bias, ".", color=colour, alpha=0.3, markeredgewidth=0)
        axes.plot(bias.groupby(shifted).mean(), "o-", color=colour, markersize=4, label=name)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.set_xticks(MONTHS, calendar.month_abbr[1:])
    axes.set(xlim=(0.5, 12.5), ylabel="Modelled minus measured fraction")
    return True
