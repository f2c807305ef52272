"""The commands that list, compare and fit models."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from diffmap.cli import options
from diffmap.cli.console import say, say_table
from diffmap.cli.options import Files, OutFolder, with_flags

if TYPE_CHECKING:
    pass


_option = partial(typer.Option, rich_help_panel="Fitting")
_CHECKS = "Tests of the measurements, such as default,younes. Groups: default, bsrn, abal, none."
_SPLIT = "What a fit is scored on: days (default), months, stations, abal or colle."
_FITTING = {
    "checks": Annotated[list[str] | None, _option(metavar="NAMES", help=_CHECKS)],
    "split": Annotated[str | None, _option(metavar="WAY", help=_SPLIT)],
    "daily": Annotated[bool | None, _option("--daily", help="Work on daily sums.")],
    "smooth": Annotated[
        int | None, _option(metavar="ROWS", min=2, help="Fit to a moving average; Kuo's is 25.")
    ],
    "seed": Annotated[int | None, _option(metavar="N", min=0, help="Of the split. Default: 0.")],
}


@with_flags(options.CATALOG, options.READING, _FITTING)
def compare(
    files: Files,
    *,
    out: OutFolder,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="MODEL", help="Compare only these; repeatable. Default: all."),
    ] = None,
    refit: Annotated[bool, _option(help="Also fit each formula to these records.")] = True,
    score_smoothed: Annotated[
        bool, _option("--score-smoothed", help="Add scores on the moving average, so labelled.")
    ] = False,
    **settings: Any,
) -> None:
    """Score and rank models, as published and refitted, against measured diffuse."""
    from diffmap.export.report.comparison_page import PAGE, basis, headline, ranking
    from diffmap.study.commands.models import write_comparison

    settings |= {"refit": refit, "score_smoothed": score_smoothed}
    result = write_comparison(records=files, out=out, model=model or (), **settings)
    say(f"{basis(result)}\n")
    say_table(ranking(result.scores), text=("Model",))
    say("\nDHI and DNI are relative RMSEs; Monthly is the RMSE of the monthly weighted fraction.")
    if result.scores["in_sample"].any():
        say("* Trained on these stations, so not a fair test.")
    say(headline(result.scores))
    say(f"Open {out / PAGE}")


@with_flags(options.CATALOG, options.READING, _FITTING)
def fit(
    files: Files,
    *,
    model: Annotated[str, typer.Option(metavar="NAME", help="The formula; see `diffmap models`.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="MODEL.yaml", help="Where to write.")],
    **settings: Any,
) -> None:
    """Fit local coefficients to measured diffuse, for --model anywhere."""
    from diffmap.study.commands.models import write_fit

    result = write_fit(records=files, model=model, out=out, **settings)
    rows, split = result.record["data"]["rows"], result.record["method"]["split"]
    say(f"Fitted {result.model.family.name} to {rows:,} rows. Held-out scores (--split {split}):\n")
    shown = {"n": ",d", "mbe": "+.3f", "rmse": ".3f", "rmbe_pct": "+.1f", "rrmse_pct": ".1f"}
    columns = {name: result.scores[name].map(f"{{:{form}}}".format) for name, form in shown.items()}
    say_table(result.scores[["quantity"]].assign(**columns), text=("quantity",))
    if (error := result.model.monthly_error) is not None:
        held = result.record["method"]["monthly_error_split"]
        say(f"\nMaps will count a monthly error of {error:.3f}, measured on left-out {held}.")
        if held == "months":
            say("That holds at this station: expect more in another climate.")
    say(f"Use it with --model {out}")


def models() -> None:
    """List the models, their coefficient sets and their references."""
    from diffmap.models import catalogue

    table = catalogue()
    errors = table["monthly_error"].astype(float).map("{:.3f}".format).replace("nan", "")
    table = table[["model", "step"]].assign(
        error=errors, reference=table["reference"], form=table["summary"]
    )
    say_table(table.rename(columns=str.capitalize), text=("Model", "Step", "Reference", "Form"))
    say("\nError is the RMSE of the monthly weighted fraction at stations that measure diffuse.")
    say("The default is pooled-2; page-haze for monthly GHI, and sunshine for sunshine alone.")
    say("Fit any but dirint to your own station with `diffmap fit`.")
