"""What `diffmap adapt` writes: the series, its tables, two weather years and a one-page report."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from diffmap.climate.adaptation.correction import bias_table
from diffmap.climate.adaptation.site import Adaptation
from diffmap.core.variables import IRRADIANCE
from diffmap.core.version import __version__
from diffmap.export.csv import write_table
from diffmap.export.report.html import data_url, write_page
from diffmap.export.weather.files import WeatherYear

PAGE = "report.html"
_TABLES = ("adapted", "years", "exceedance", "uncertainty", "bias")
FILES = (PAGE, *(f"{name}.csv" for name in (*_TABLES, "p50", "p90")), "p50.epw", "p90.epw")
_BEFORE, _AFTER, _MEASURED = "#8a949e", "#d55e00", "#1b2733"


def write_files(
    result: Adaptation,
    years: Mapping[str, WeatherYear],
    warnings: Sequence[str],
    simulated: bool,
    folder: Path,
) -> None:
    """Write `FILES` into a folder."""
    bias = bias_table(result.held_back)
    tables = (
        _hours(result),
        result.years.reset_index(),
        result.exceedance,
        (100 * result.uncertainty).add_suffix("_pct").reset_index(),
        bias,
    )
    for name, table in zip(_TABLES, tables, strict=True):
        write_table(table.assign(data="simulated") if simulated else table, folder / f"{name}.csv")
    for name, year in years.items():
        year.write_sam(folder / f"{name}.csv")
        year.write_epw(folder / f"{name}.epw")
    write_page(
        folder / PAGE,
        "adaptation.html",
        result=result,
        site=years["p50"],
        summary=summary(result),
        bias=bias,
        picture=_picture(result),
        warnings=list(dict.fromkeys(warnings)),
        simulated=simulated,
        version=__version__,
    )


def summary(result: Adaptation) -> str:
    """The answer in two sentences."""
    dni = result.exceedance.query("quantity == 'dni'").set_index("period")
    long_term, one_year = dni.loc["long_term"], dni.loc["one_year"]
    return (
        f"The site's long-term DNI is {long_term['p50']:,.0f} kWh/m² a year, with a standard error "
        f"of {long_term['sd_pct']:.1f} %. With 90 % probability the long-term mean exceeds "
        f"{long_term['p90']:,.0f}, and any one year {one_year['p90']:,.0f}."
    )


def _hours(result: Adaptation) -> pd.DataFrame:
    start = result.records.indexes["time"].tz_localize("UTC")
    values = {name: result.records[name].to_numpy()[0].round(1) for name in IRRADIANCE}
    return pd.DataFrame({"start": start, "end": start + pd.Timedelta(hours=1), **values})


def _picture(result: Adaptation) -> str:
    """DNI in the campaign's held-back months, and in each year, before and after."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    from diffmap.export.plots.sheet import DPI, house_style

    with house_style():
        figure = Figure((9.5, 2.7), DPI, layout="constrained")
        left, right = figure.subplots(1, 2)
        months = result.held_back.query("quantity == 'dni'")
        dates = [month.to_timestamp() for month in months["month"]]
        for name, colour in (("before", _BEFORE), ("after", _AFTER), ("measured", _MEASURED)):
            left.plot(dates, months[name] / months["days"], ".-", color=colour, label=name)
        left.set(title="DNI in held-back months", ylabel="kWh/m² a day")
        left.set_xticks(shown := dates[:: len(dates) // 5 + 1], [f"{d:%Y-%m}" for d in shown])
        left.legend(frameon=False)
        for name, colour in (("dni_before", _BEFORE), ("dni", _AFTER)):
            right.plot(result.years.index, result.years[name], ".-", color=colour)
        right.set(title="DNI in each whole year", ylabel="kWh/m² a year")
        right.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        figure.savefig(file := io.BytesIO(), format="png")
    return data_url(file.getvalue(), "png")
