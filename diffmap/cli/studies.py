"""The commands that run a study, or prepare the records for one."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import diffmap
from diffmap.cli.console import complain, holding_caveats, say, say_table
from diffmap.cli.imports import import_dask_without_scipy
from diffmap.cli.options import (
    CATALOG,
    READING,
    Files,
    OutFile,
    OutFolder,
    StudyName,
    study_flags,
    with_flags,
)
from diffmap.core.memory import share_one_heap
from diffmap.study.config.study import Study

if TYPE_CHECKING:
    from diffmap.study.stages.run import Run

# `check` and `climate` accept all of `run`'s flags, so that one command line serves for all three
_STUDY = {**CATALOG, **study_flags(Study)}
_PARAGRAPH_WIDTH = 76


@with_flags(study_flags("scheduler"))
def demo(out: OutFolder = Path("diffmap-demo"), **settings: Any) -> None:
    """Run the whole chain offline, on simulated records."""
    _run_study(diffmap.demo_study(), out, settings)


@with_flags(_STUDY)
def run(study: StudyName = None, *, out: OutFolder, **settings: Any) -> None:
    """Turn records into maps, a QGIS project and a report."""
    _run_study(study, out, settings)


@with_flags(_STUDY)
def climate(study: StudyName = None, *, out: OutFolder, **settings: Any) -> None:
    """The same, stopping at the stations' monthly values."""
    import_dask_without_scipy()
    _summarise_stations(diffmap.run_climate(study, out=out, **settings))


@with_flags(_STUDY)
def check(study: StudyName = None, *, out: OutFolder, **settings: Any) -> None:
    """The same, stopping at quality control."""
    import_dask_without_scipy()
    _summarise_stations(diffmap.run_checks(study, out=out, **settings))


@with_flags(CATALOG, READING, study_flags("model", "scheduler"))
def split(files: Files, out: OutFile = None, **settings: Any) -> None:
    """Split GHI into DHI and DNI, interval by interval."""
    diffmap.write_split(records=files, out=out or sys.stdout, **settings)


@with_flags(CATALOG, READING)
def inspect(files: Files, **settings: Any) -> None:
    """Show what diffmap understands of a file, and ask the sun for the rest."""
    say(diffmap.inspect_records(records=files, **settings).to_yaml().rstrip())


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Records, with any stations, DEM and boundary.")
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Default: data_catalog.yaml here."),
    ] = None,
) -> None:
    """Inspect a folder of records and write a commented catalog for it."""
    catalog = diffmap.init_catalog(folder, out=out)
    say(f"\n{catalog.path} describes the study '{catalog.study}':")
    for line in catalog.found:
        say(f"  {line}")
    if catalog.to_state:
        say("The files do not state the following. Fill it in there:")
        for line in catalog.to_state:
            say(f"  {line}")
    if catalog.to_check:
        say("The evidence for the following is weak. Check it there:")
        for line in catalog.to_check:
            say(f"  {line}")
    say(f"{'Then' if catalog.to_state or catalog.to_check else 'Next,'} run:\n  {catalog.command}")


@with_flags(CATALOG, study_flags("records", "scheduler"), READING)
def convert(
    study: StudyName = None,
    *,
    out: Annotated[str, typer.Option("--out", "-o", metavar="DIR.zarr", help="The store.")],
    **settings: Any,
) -> None:
    """Store records as chunked Zarr, which is quick to open and never read whole."""
    records = diffmap.convert_records(study, out=out, **settings)
    say(f"Stored {records.sizes['station']:,} stations. Read them with --records {out}")


def _run_study(study: Study | str | None, out: Path, settings: dict[str, Any]) -> None:
    """Run it, and end with one screen: the answer, its accuracy and the warnings that matter."""
    share_one_heap()
    from diffmap.export.report.answer import find_answer
    from diffmap.export.run.accuracy import CAPTION, TEXT_COLUMNS, accuracy_summary

    with holding_caveats() as held:
        run = diffmap.run_study(study, out=out, **settings)
    _say_heading(run)
    if answer := find_answer(run):
        _say_paragraph(" ".join([answer.lead, answer.verdict, *answer.doubts]))
    if len(errors := accuracy_summary(run.tables.get("accuracy"))):
        say(f"  {CAPTION}:")
        say_table(errors, TEXT_COLUMNS, indent="    ")
    else:
        _say_paragraph(run.info.accuracy)
    _say_warnings(run, held)
    _say_what_to_open(run, "report.html", "diffmap.qgz")


def _say_warnings(run: "Run", held: list[str]) -> None:
    """Of the warnings not yet shown, those that can change a decision; and count the rest."""
    from diffmap.export.run.warnings import decisive

    unseen = run.ranked_warnings[run.ranked_warnings["message"].isin(held)]
    grave = decisive(unseen)
    for row in grave.itertuples():
        complain("warning", f"{row.finding} {row.effect} {row.command or row.action}".strip())
    if rest := len(unseen) - len(grave):
        say(f"  {rest} lesser warning{'s' * (rest > 1)}: see the report, or tables/warnings.csv")


def _summarise_stations(run: "Run") -> None:
    info = run.info
    _say_heading(run)
    if "quality" in run.tables and not info.grid:
        found = run.tables["quality"].groupby("check")["station"].nunique()
        counts = ", ".join(f"{name} at {count}" for name, count in found.items())
        say(f"  Stations with findings: {counts or 'none'}")
    if info.solar_time_mabe_pct is not None:
        say(f"  Clearness differs by {info.solar_time_mabe_pct:.1f}% between clock and solar hours")
    _say_what_to_open(run, "tables", "quality")


def _say_heading(run: "Run") -> None:
    info = run.info
    say(f"\n{info.heading}")
    if info.stations:
        facts = [info.period, info.model and f"model {info.model}", info.climate]
        say(f"  {', '.join([info.count, *filter(None, facts)])}")


def _say_paragraph(text: str) -> None:
    for line in textwrap.wrap(" ".join(text.split()), _PARAGRAPH_WIDTH):
        say(f"  {line}")


def _say_what_to_open(run: "Run", *names: str) -> None:
    say("Open " + " or ".join(str(run.folder / n) for n in names if (run.folder / n).exists()))
