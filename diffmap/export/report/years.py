"""The region's years for the report: two line charts, and a table of their trends."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffmap.climate.trend import trend
from diffmap.export.raster.styles import round_range
from diffmap.export.report.tables import HtmlTable, tabulate
from diffmap.export.run.reader import RunFolder

_LEAST_YEARS = 3  # for a chart
_COLOURS = {"as read": "#8a94a0", "as treated": "#16697a", "from sunshine": "#b86e00"}
_ACROSS, _UP = (48, 425), (205, 12)  # the plot's edges in the template's SVG
_MOST_TICKS = 7
_COLUMNS = {
    "label": ("Series", ""),
    "period": ("Years", ""),
    "stations": ("Stations a month", ".0f"),
    "mean": ("Mean (kWh/m²)", ",.0f"),
    "change": ("Trend (% a decade)", "+.1f"),
    "interval": ("90% interval", ""),
}


@dataclass(frozen=True)
class Chart:
    """One quantity by year, in SVG coordinates. A line has its colour and its runs of years."""

    title: str
    lines: list[tuple[str, list[str]]]
    years: dict[int, float]  # the ticks, with their positions
    values: dict[float, float]


@dataclass(frozen=True)
class RegionYears:
    """What the section shows."""

    charts: list[Chart]
    colours: dict[str, str]  # of the series that the run has
    trends: HtmlTable | None


def region_years(run: RunFolder) -> RegionYears | None:
    """From tables/region_years.csv; None if it has too few years."""
    table = run.table("region_years")
    if table["year"].nunique() < _LEAST_YEARS:
        return None
    series = {name: rows for name in _COLOURS if len(rows := table[table["series"] == name])}
    trends = [_trend_row(q, name, rows) for q in ("ghi", "dni") for name, rows in series.items()]
    return RegionYears(
        [_chart(quantity, table, series) for quantity in ("ghi", "dni")],
        {name: _COLOURS[name] for name in series},
        tabulate(pd.DataFrame(trends), _COLUMNS),
    )


def _trend_row(quantity: str, name: str, rows: pd.DataFrame) -> dict[str, object]:
    row = {
        "label": f"{quantity.upper()}, {name}",
        "period": f"{rows['year'].min()}–{rows['year'].max()}",
        "stations": rows["stations"].mean(),
        "mean": rows[quantity].mean(),
    }
    if found := trend(rows["year"].to_numpy(float), rows[quantity].to_numpy(float)):
        row["change"] = 100 * found.change
        row["interval"] = f"{100 * found.low:+.1f} to {100 * found.high:+.1f}"
    return row


def _chart(quantity: str, table: pd.DataFrame, series: dict[str, pd.DataFrame]) -> Chart:
    first, last = int(table["year"].min()), int(table["year"].max())
    low, high = round_range(0.98 * table[quantity].min(), 1.02 * table[quantity].max())
    lines = []
    for name, rows in series.items():
        x, y = np.interp(rows["year"], (first, last), _ACROSS), rows[quantity]
        points = [
            f"{a:.1f},{b:.1f}" for a, b in zip(x, np.interp(y, (low, high), _UP), strict=True)
        ]
        runs = np.split(np.array(points), np.flatnonzero(np.diff(rows["year"]) > 1) + 1)
        # The first point is repeated, so that a lone year shows as a dot.
        lines.append((_COLOURS[name], [" ".join([run[0], *run]) for run in runs]))
    step = next((s for s in (1, 2, 5, 10) if last - first < s * _MOST_TICKS), 20)
    years = [year for year in range(first, last + 1) if year % step == 0]
    return Chart(
        f"{quantity.upper()}, kWh/m² a year",
        lines,
        dict(zip(years, np.interp(years, (first, last), _ACROSS).round(1), strict=True)),
        dict(zip(np.linspace(low, high, 3), np.linspace(*_UP, 3), strict=True)),
    )
