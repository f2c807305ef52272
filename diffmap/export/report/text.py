"""What the report says in plain words: the headline figures, and how the maps were made."""

import re
from typing import Any

import numpy as np
import pandas as pd

from diffmap.core.layers import PERIOD_NAMES
from diffmap.core.variables import PERIODS
from diffmap.export.run.rasters import Frame
from diffmap.export.run.reader import RunFolder
from diffmap.siting.criteria import Reason

SOURCES = {
    "dem": "Terrain",
    "monthly": "Monthly records",
    "points": "Mapping points",
}
_CLIMATES = {
    "tsry": "Each station's typical year is made of twelve whole months, each chosen by the Sandia "
    "method as the most like that month's long-term record.",
    "all-years": "Each month is the average over all years with enough data.",
    "normal": "Each month is the average over the whole period. The months that a station lacks "
    "were estimated from its other records and from the weather that its region shared.",
}
_SENSORS = {
    "report": "were reported and kept",
    "exclude": "were left out",
    "correct": "were corrected",
    "calibrate": "were corrected, all other readings were divided by their sensor's gain, and "
    "hours in which an obstacle hides the sun were masked",
}
_METHODS = {
    "regression": "A regression on position and elevation ({form}), fitted to each month, carries "
    "the stations' values to every cell.",
    "kriging": "Kriging carries the stations' values to every cell: a broad trend, plus what "
    "nearby stations at a similar elevation show.",
    "interpolation": "The diffuse fraction and the clearness of the source's cells are "
    "interpolated smoothly between their centres. That adds no detail, not even of the terrain.",
    "background": "The background is interpolated to every cell. Any stations correct it as far as "
    "its stated error allows.",
    "published": "Published regression coefficients ({form}) were evaluated over the terrain. No "
    "records were read.",
}
_BACKGROUND = (
    "What is mapped is the stations' departures from {}. Far from any station the map returns to "
    "that background, less the bias that the stations show."
)
_SHADE = (
    "The horizon was found in each cell of the elevation model. The direct sun and the sky light "
    "that it hides from level ground were averaged into the map's cells and taken away."
)
_CRITERIA = {
    "min_dni": ("Direct sun (DNI)", "at least {:,.0f} kWh/m² a year"),
    "max_slope": ("Slope", "at most {:g}%"),
    "max_midday_fraction": ("Midday diffuse fraction", "at most {:g}"),
    "min_area": ("Contiguous area", "at least {:g} km²"),
    "density": ("Capacity", "{:g} MW for each km²"),
}
_SUFFIX = re.compile(r"\.[a-z]{3,8}\b")  # of a file that names a layer
_SECRETS = re.compile(r"(?<=://)[^/\s]+@|(?<=\?)[^\s=]+=\S+")


def headline(run: RunFolder, frame: Frame) -> dict[str, Any]:
    """The figures that follow the answer; those that the run cannot give are left out."""
    figures: dict[str, Any] = {}
    if {"dni", "shaded_dni"} <= run.layers.keys():
        kept = run.preview("shaded_dni").values / run.preview("dni").values
        figures["shade"] = frame.mean(1 - kept)
    if (fraction := run.shown("diffuse_fraction")) in run.layers:
        means = {
            PERIOD_NAMES[period]: frame.mean(run.preview(fraction, period, side=640).values)
            for period in PERIODS[:-1]
        }
        months = pd.Series(means).dropna().sort_values()
        if months.max() - months.min() > 0.005:  # assumed months are all alike
            figures["clearest"], figures["cloudiest"] = (
                {"name": months.index[end], "mean": months.iloc[end]} for end in (0, -1)
            )
    if "extrapolated" in run.layers:
        marks = run.preview("extrapolated").values
        figures["extrapolated"] = frame.mean(np.sign(marks))
    return {name: figure for name, figure in figures.items() if pd.notna(figure)}


def method_steps(run: RunFolder) -> list[tuple[str, str]]:
    """Each stage that the run went through, with a sentence or two."""
    info, steps = run.info, []
    if info.records:
        steps.append(("Records", info.records))
    if info.grid:
        steps.append(("Quality control", "None: a grid has no sensors, and was taken as it is."))
    if info.sensors in _SENSORS:
        text = "Impossible readings were removed. Periods in which a sensor read off "
        steps.append(("Quality control", f"{text}{_SENSORS[info.sensors]}."))
    if "measured" in run.stations and len(run.stations):
        steps.append(("Diffuse light", _diffuse_step(run) + _sunshine_step(run)))
    if info.climate in _CLIMATES:
        text = " A fraction is the sum of diffuse over the sum of global radiation."
        steps.append(("Monthly values", _CLIMATES[info.climate] + text))
    if info.solar_time_mabe_pct is not None:
        text = "Days and hours follow the Sun at each station. The clearness index differs by "
        text += f"{info.solar_time_mabe_pct:.1f}% between clock hours and solar hours."
        steps.append(("Solar time", text))
    if info.method in _METHODS:
        steps.append(("Mapping", _METHODS[info.method].format(form=info.form.replace("+", ", "))))
    if info.background and info.method != "background":
        steps.append(("Background", _BACKGROUND.format(info.background)))
    if "sky_view" in run.layers:
        steps.append(("Terrain shade", _SHADE))
    return steps


def siting_criteria(siting: dict[str, Any]) -> list[tuple[str, str]]:
    """The screening's thresholds, in words."""
    settings = siting["settings"]
    criteria = [
        (name, text.format(settings[key]))
        for key, (name, text) in _CRITERIA.items()
        if settings.get(key) is not None
    ]
    if settings.get("keep_lakes") is False:
        criteria.append(("Lakes and reservoirs", "Ruled out (Natural Earth's)"))
    reasons = siting.get("reasons", [])
    if own := [entry["label"] for entry in reasons if entry["value"] >= Reason.EXCLUDED]:
        criteria.append(("Excluded land", "; ".join(_SUFFIX.sub("", label) for label in own)))
    return criteria


def settings_text(run: RunFolder) -> str:
    """study.yaml, without any password or token in an address: the report gets passed on."""
    path = run.folder / "study.yaml"
    return _SECRETS.sub("…", path.read_text("utf-8", errors="replace")) if path.is_file() else ""


def _sunshine_step(run: RunFolder) -> str:
    count = run.info.sources.get("sunshine")
    if not count or len(run.info.sources) == 1:
        return ""
    return f" At {count:,} of the stations, all radiation was estimated from the hours of sunshine."


def _diffuse_step(run: RunFolder) -> str:
    if run.info.grid and not run.info.model:
        return f"Diffuse radiation is that of {run.info.grid}: modelled, not measured."
    if not run.info.model:
        return "Diffuse radiation was measured at the stations."
    if run.info.sources.keys() == {"sunshine"}:
        return f"No radiation was measured: the model “{run.info.model}” gives it from sunshine."
    text = f"Diffuse radiation was estimated from global radiation by the model “{run.info.model}”"
    measured = (run.stations.measured[run.stations.used].astype(float) > 0).sum()
    return (
        f"{text}, except where it was measured ({measured} stations)." if measured else f"{text}."
    )
