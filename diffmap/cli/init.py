"""The commands that start a study of one's own data."""

from pathlib import Path
from typing import Annotated, Any

import typer

from diffmap.cli.console import say
from diffmap.cli.options import CATALOG, READING, Files, with_flags


@with_flags(CATALOG, READING)
def inspect(files: Files, **settings: Any) -> None:
    """Show what diffmap understands of a file, and ask the sun for the rest."""
    from diffmap.study.commands.inspect import inspect_records

    say(inspect_records(records=files, **settings).to_yaml().rstrip())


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
    from diffmap.study.commands.init import init_catalog

    catalog = init_catalog(folder, out=out)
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
