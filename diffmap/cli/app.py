"""The `diffmap` program: its commands, and how it ends."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from diffmap.cli import models, qgis, siting, studies
from diffmap.cli.console import complain, say, showing_progress, showing_warnings
from diffmap.core.errors import DiffmapError
from diffmap.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = {
    "Studies": (studies.demo, studies.run, studies.climate, studies.check),
    "Models": (studies.split, models.compare, models.fit, models.models),
    "Using the maps": (
        siting.sample,
        siting.zones,
        siting.site,
        siting.weather,
        siting.adapt,
        qgis.qgis_plugin,
    ),
    "Your own data": (studies.inspect, studies.init, studies.convert),
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"diffmap {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Maps of the solar diffuse fraction from a weather service's global-radiation records."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Exits with 0 on success, 2 on bad input and 130 if interrupted."""
    _prepare_process()
    try:
        with showing_warnings(), showing_progress():
            app(arguments, prog_name="diffmap")
    except DiffmapError as error:
        complain("error", error)
        sys.exit(2)
    except SystemExit as stop:
        if stop.code == 130:
            complain("interrupted", "any earlier result is as it was.")
        raise
    except MemoryError:
        complain("error", "Out of memory. Try fewer --years or --layers, or `diffmap convert`.")
        sys.exit(1)
    sys.exit(0)


def _prepare_process() -> None:
    """Process-wide settings, which suit the program but which a library must not make."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # also for the copy that scipy loads later
    gc.set_threshold(100_000)  # imports and task graphs make many objects, and little garbage
    atexit.register(gc.freeze)  # nor is any worth a search on the way out
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as after Ctrl-C
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
