"""What `diffmap compare` writes: tables of scores, and one page that holds its own plots."""

from pathlib import Path

import pandas as pd

from diffmap.core.variables import MONTH
from diffmap.core.version import __version__
from diffmap.export.csv import write_table
from diffmap.export.plots.comparison import draw_plots, model_label
from diffmap.export.report.html import image_url, write_page
from diffmap.models import Comparison
from diffmap.models.base import step_name
from diffmap.models.fitting.fit import describe_samples
from diffmap.models.fitting.scores import FRACTION, MONTHLY, SMOOTHED

PAGE = "comparison.html"
FILES = (PAGE, "scores.csv", "station_scores.csv", "removed.csv")

# heading, quantity, score, format
_COLUMNS = (
    ("rRMSE %", FRACTION, "rrmse_pct", ".1f"),
    ("rMBE %", FRACTION, "rmbe_pct", "+.1f"),
    ("KSI", FRACTION, "ksi", ".3f"),
    ("OVER", FRACTION, "over", ".3f"),
    ("GHI %", "ghi", "rrmse_pct", ".1f"),
    ("GHI bias %", "ghi", "rmbe_pct", "+.1f"),
    ("DHI %", "dhi", "rrmse_pct", ".1f"),
    ("DNI %", "dni", "rrmse_pct", ".1f"),
    ("Monthly", MONTHLY, "rmse", ".3f"),
    ("Smoothed rRMSE %", SMOOTHED, "rrmse_pct", ".1f"),
)
_SPLITS = {
    "days": "whole days",
    "months": "whole months",
    "stations": "each station",
    "abal": "ten stratified tenths of the rows",
    "colle": "a random third of the rows",
}


def write_files(result: Comparison, folder: Path) -> None:
    """Write `FILES` into a folder."""
    tables = result.scores, result.station_scores, result.removed
    for name, table in zip(FILES[1:], tables, strict=True):
        write_table(table, folder / name)
    splits = (result.scores["quantity"] == FRACTION).any()  # else they are models of sunshine alone
    plots = draw_plots(result) if splits else {}
    write_page(
        folder / PAGE,
        PAGE,
        basis=basis(result),
        headline=headline(result.scores),
        notes=result.notes,
        ranking=ranking(result.scores),
        plots={name: image_url(image, "png") for name, image in plots.items()},
        splits=splits,
        removed=_removed(result.removed) if splits else None,
        version=__version__,
    )


def headline(scores: pd.DataFrame) -> str:
    """The best model in a fair test, and by how much it leads.

    That is a ready model that was not trained on these stations. A refit is scored on values held
    back from it, but it has learnt the same instruments, so it is given apart.
    """
    main = scores[scores["quantity"] == scores["quantity"].iloc[0]].sort_values("rank")
    of = "the mean diffuse fraction" if main["quantity"].iloc[0] == FRACTION else "a month's GHI"
    fair, refits = main[~main["in_sample"] & ~main["fitted"]], main[main["fitted"]]
    if fair.empty:
        text = "No ready model has a fair test: those compared were trained on these stations."
    else:
        name, error = fair["model"].iloc[0], fair["rrmse_pct"].iloc[0]
        if len(fair) == 1:
            text = f"{name}, which never saw these stations, errs by {error:.1f} % of {of}."
        else:
            second = fair.iloc[1]
            lead = second["rrmse_pct"] - error
            text = (
                f"Of the models that never saw these stations, {name} errs least: {error:.1f} % of "
                f"{of}. That is {lead:.1f} points less than the next, {second['model']}."
            )
    if len(refits):
        best = refits.iloc[0]
        text += f" Refitted to these records, {best['model']} errs by {best['rrmse_pct']:.1f} %."
    return text


def ranking(scores: pd.DataFrame) -> pd.DataFrame:
    """One row of text for each model, the best first; * marks a score that is not a fair test."""
    by_quantity = {q: rows.set_index(["model", "fitted"]) for q, rows in scores.groupby("quantity")}
    main = by_quantity[scores["quantity"].iloc[0]].sort_values("rank")
    marks = main["in_sample"].map({True: "*", False: ""})
    table = pd.DataFrame({"Rank": main["rank"].astype(str)})
    table["Model"] = [model_label(*entry) + mark for entry, mark in marks.items()]
    for heading, quantity, score, form in _COLUMNS:
        if quantity in by_quantity:
            table[heading] = by_quantity[quantity][score].map(f"{{:{form}}}".format)
    return table


def basis(result: Comparison) -> str:
    """What the scores rest on, in a sentence or two."""
    data = describe_samples(result._samples)
    stations = data["stations"]
    where = stations[0]["station"] if len(stations) == 1 else f"{len(stations)} stations"
    text = (
        f"{data['rows']:,} {step_name(result._samples.step)} values at {where}, "
        f"{data['first_day']} to {data['last_day']}."
    )
    if result.split:
        by_months = result.split == "days" and result._samples.step == MONTH
        held_back = _SPLITS["months" if by_months else result.split]
        text += f" Refits are scored on {held_back}, held back from the fit."
    return text


def _removed(removed: pd.DataFrame) -> pd.DataFrame:
    """A row for each station: its count of pairs, the % that each check removed, and those left."""
    stations = removed.groupby("station", sort=False)["left"]
    shares = removed.pivot_table("removed_pct", "station", "check", sort=False).iloc[:, 1:]
    table = shares.map("{:.1f} %".format)
    table.insert(0, "Daytime pairs", stations.first().map("{:,}".format))
    return table.assign(Left=stations.last().map("{:,}".format)).reset_index(names="Station")
