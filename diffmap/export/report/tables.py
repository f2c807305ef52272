"""The report's tables, as text that the template only has to escape and lay out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from diffmap.core.caveat import Gravity
from diffmap.core.layers import PERIOD_NAMES
from diffmap.core.variables import MONTHS
from diffmap.export.report.answer import Answer
from diffmap.export.report.html import number
from diffmap.export.run.accuracy import TEXT_COLUMNS, accuracy_summary
from diffmap.export.run.info import METHODS
from diffmap.export.run.reader import RunFolder
from diffmap.models.local_bias import bias_in_words

SHORT_MONTHS = [name[:3] for name in PERIOD_NAMES.values()][:12]
WINDOWS = {"daylight": "Sunrise to sunset", "midday": "09:00–15:00 solar time"}

_TERMS = {"intercept": "Intercept", "latitude": "Latitude (°)", "longitude": "Longitude (°)"}
_TERMS["elevation_km"] = "Elevation (km)"
_SCHEMES = {"station": "Stations", "block": "Whole regions"}

Columns = dict[Any, tuple[str, str]]
"""For each column of a DataFrame to show, its heading and its format; text has no format."""


@dataclass(frozen=True)
class HtmlTable:
    """Headings, whether each column holds numbers, and the rows."""

    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    links: Sequence[str] = ()  # for each row, the id of the element that its first cell leads to


def tabulate(frame: pd.DataFrame, columns: Columns) -> HtmlTable | None:
    """Format the columns that the frame has values in; None if there are no rows."""
    if frame.empty:
        return None
    shown = {key: how for key, how in columns.items() if key in frame and frame[key].notna().any()}
    cells = [[number(value, spec) for value in frame[key]] for key, (_, spec) in shown.items()]
    headings, specs = zip(*shown.values(), strict=True)
    return HtmlTable(list(headings), [bool(spec) for spec in specs], list(zip(*cells, strict=True)))


def model_bias(run: RunFolder) -> tuple[HtmlTable, str] | None:
    """The model against the stations that measure diffuse, and what follows from it."""
    bias = run.table("model_bias")
    table = tabulate(
        bias.assign(label=station_labels(run, bias["station"])),
        {
            "label": ("Station", ""),
            "months": ("Months", ".0f"),
            "bias": ("Bias", "+.3f"),
            "rmse": ("RMSE", ".3f"),
            "model_sd": ("Stated error", ".3f"),
            "dni_error_pct": ("DNI error (%)", "+.1f"),
        },
    )
    return (table, bias_in_words(bias)) if table else None


def station_values(run: RunFolder) -> HtmlTable | None:
    """Each station's place and annual values."""
    stations = run.stations.assign(
        label=station_labels(run, run.stations.index),
        used=run.stations.used.map({True: "yes", False: "no"}),
    )
    return tabulate(
        stations,
        {
            "label": ("Station", ""),
            "used": ("Used", ""),
            **({"source": ("Source", "")} if len(run.info.sources) > 1 else {}),
            "latitude": ("Latitude", ".3f"),
            "longitude": ("Longitude", ".3f"),
            "elevation": ("Elevation (m)", ",.0f"),
            "diffuse_fraction": ("Diffuse fraction", ".3f"),
            **{name: (name.upper(), ",.0f") for name in ("ghi", "dhi", "dni")},
            "coverage": ("Coverage", ".0%"),
            "measured": ("Diffuse measured", ".0%"),
        },
    )


def station_months(run: RunFolder) -> HtmlTable | None:
    """Each station's monthly diffuse fraction."""
    return _by_month(run, run.station_months, ".2f")


def typical_months(run: RunFolder) -> HtmlTable | None:
    """The year from which each typical month was taken: Kuo et al.'s Table 3."""
    years = run.table("typical_months").pivot(index="station", columns="month", values="year")
    return _by_month(run, years.astype(float), ".0f")


def regressions(run: RunFolder) -> dict[str, HtmlTable | None]:
    """The selected form's coefficients and errors, by window: Kuo et al.'s Tables 4 and 5."""
    table = run.table("regressions")
    table = table[table.selected.astype(bool)]
    terms = {key: name for key, name in _TERMS.items() if key in table and table[key].any()}
    terms |= {key: key.split("_", 2)[-1] for key in table if key.startswith("covariate_")}
    columns = {
        "month": ("Month", ""),
        **{key: (name, ".4f" if key in _TERMS else ".3g") for key, name in terms.items()},
        "mbe_pct": ("MBE (%)", ".2f"),
        "rmse_pct": ("RMSE (%)", ".1f"),
        "left_out_rmse_pct": ("RMSE left out (%)", ".1f"),
    }
    table = table.assign(month=[SHORT_MONTHS[int(month) - 1] for month in table.month])
    return {
        title: tabulate(table[table.window == window], columns)
        for window, title in WINDOWS.items()
        if (table.window == window).any()
    }


def covariates(run: RunFolder) -> HtmlTable | None:
    """The left-out error with each covariate, and without it."""
    table = run.table("covariates")
    quantities = {"diffuse_fraction": "Diffuse fraction", "clearness": "Clearness index (GHI)"}
    return tabulate(
        table.assign(quantity=table.quantity.map(quantities), scheme=table.scheme.map(_SCHEMES)),
        {
            "covariate": ("Covariate", ""),
            "quantity": ("Quantity", ""),
            "scheme": ("Left out", ""),
            "rmse_with": ("RMSE with it", ".4f"),
            "rmse_without": ("RMSE without", ".4f"),
            "change_pct": ("Change (%)", "+.1f"),
        },
    )


def accuracy(run: RunFolder) -> HtmlTable | None:
    """The left-out errors of GHI, DNI, DHI and the fraction."""
    summary = accuracy_summary(run.table("accuracy"))
    numeric = [heading not in TEXT_COLUMNS for heading in summary]
    rows = list(summary.itertuples(index=False, name=None))
    return HtmlTable(list(summary), numeric, rows) if rows else None


def fraction_accuracy(run: RunFolder) -> HtmlTable | None:
    """The left-out error of a month's fraction, which is all that an earlier release scored."""
    errors = run.left_out.error[run.left_out.method == run.info.method]
    if errors.empty:
        return None
    row = "Diffuse fraction", number((errors**2).mean() ** 0.5, ".3f")
    return HtmlTable(["Quantity", "Month"], [False, True], [row])


def regions(answer: Answer | None) -> HtmlTable | None:
    """Each named region's annual means, the best first."""
    if not (answer and answer.quantities[0].regions):
        return None
    shown = answer.quantities
    rows = [
        (name, *(each.written(each.regions.get(name, float("nan"))) for each in shown))
        for name in shown[0].regions
    ]
    return HtmlTable(
        ["Region", *(each.title for each in shown)], [False, *[True] * len(shown)], rows
    )


def lesser_warnings(run: RunFolder) -> HtmlTable | None:
    """The warnings that are unlikely to change a decision."""
    minor = run.ranked_warnings[run.ranked_warnings["gravity"] == Gravity.MINOR]
    return tabulate(
        minor.assign(outcome=minor["effect"] + " " + minor["action"]),
        {"finding": ("Finding", ""), "outcome": ("What follows", "")},
    )


def background(run: RunFolder) -> HtmlTable | None:
    """The background's bias, and the error of it alone, of the stations alone and of both."""
    table = run.table("background")
    return tabulate(
        table.assign(quantity=table.quantity.map(str.upper), scheme=table.scheme.map(_SCHEMES)),
        {
            "quantity": ("Annual", ""),
            "scheme": ("Left out", ""),
            "n": ("Stations", ".0f"),
            "bias_pct": ("Background's bias (%)", "+.1f"),
            "background_rmse_pct": ("RMSE of the background alone (%)", ".1f"),
            "stations_rmse_pct": ("Of the stations alone (%)", ".1f"),
            "both_rmse_pct": ("Of both: this map (%)", ".1f"),
        },
    )


def scores(run: RunFolder) -> HtmlTable | None:
    """Each method's errors with a station, or a whole region, left out."""
    table = run.table("validation_scores").query("window == 'daylight'")
    names = [
        METHODS.get(method, method) + (" (this map)" if method == run.info.method else "")
        for method in table.method
    ]
    schemes = table.scheme.map(_SCHEMES)
    return tabulate(
        table.assign(method=names, scheme=schemes).dropna(subset="rmse"),
        {
            "method": ("Method", ""),
            "scheme": ("Left out", ""),
            "rmse": ("RMSE", ".3f"),
            "rmse_pct": ("RMSE (%)", ".1f"),
            "mbe": ("Bias", ".3f"),
            "within_90_pct": ("Within the 90% interval (%)", ".0f"),
            "n": ("Values", ",.0f"),
        },
    )


def sites(run: RunFolder) -> HtmlTable | None:
    """The screening's best plots."""
    return tabulate(
        run.sites,
        {
            "rank": ("Rank", ".0f"),
            "name": ("Place", ""),
            "latitude": ("Latitude", ".3f"),
            "longitude": ("Longitude", ".3f"),
            "area_km2": ("Area (km²)", ",.1f"),
            "dni_p50": ("DNI P50", ",.0f"),
            "dni_p90": ("DNI P90", ",.0f"),
            "dni_p90_year": ("One year's P90", ",.0f"),
            "annual_gwh": ("GWh a year, P50", ",.0f"),
            "annual_gwh_p90": ("GWh a year, P90", ",.0f"),
            "lcoe": ("Cost (USD/MWh)", ",.0f"),
            **_distances(run.sites),
            "slope_pct": ("Slope (%)", ".1f"),
            "extrapolated_pct": ("Extrapolated (%)", ".0f"),
            "reason": ("Land", ""),
        },
    )


def _distances(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    return {
        name: (f"To {name[len('distance_') : -len('_km')].replace('_', ' ')} (km)", ",.0f")
        for name in table.filter(regex="^distance_")
    }


def candidates(run: RunFolder) -> HtmlTable | None:
    """The screening's best areas."""
    return tabulate(
        run.candidates,
        {
            "rank": ("Rank", ".0f"),
            "region": ("Region", ""),
            "area_km2": ("Area (km²)", ",.0f"),
            "capacity_mw": ("Capacity (MW)", ",.0f"),
            "dni_p50": ("DNI P50", ",.0f"),
            "dni_p90": ("DNI P90", ",.0f"),
            "dni_p90_year": ("One year's P90", ",.0f"),
            **_distances(run.candidates),
            "probability": ("Chance above threshold", ".0%"),
            "slope_pct": ("Slope (%)", ".1f"),
            "extrapolated_pct": ("Extrapolated (%)", ".0f"),
            "latitude": ("Latitude", ".3f"),
            "longitude": ("Longitude", ".3f"),
        },
    )


def siting_areas(run: RunFolder) -> HtmlTable | None:
    """Suitable land by region and DNI class."""
    return tabulate(
        run.siting_areas[run.siting_areas.area_km2 > 0],
        {
            "region": ("Region", ""),
            "dni_class": ("DNI class (kWh/m²)", ""),
            "area_km2": ("Area (km²)", ",.0f"),
            "capacity_mw": ("Capacity (MW)", ",.0f"),
        },
    )


def station_labels(run: RunFolder, ids: Iterable[str]) -> list[str]:
    """Names, with the id where that differs."""
    names = run.stations["name"].to_dict()
    return [key if names.get(key, key) == key else f"{names[key]} ({key})" for key in ids]


def _by_month(run: RunFolder, wide: pd.DataFrame, spec: str) -> HtmlTable | None:
    wide = wide.dropna(how="all")
    months = {month: (name, spec) for month, name in zip(MONTHS, SHORT_MONTHS, strict=True)}
    labelled = wide.assign(label=station_labels(run, wide.index))
    return tabulate(labelled, {"label": ("Station", ""), **months})
