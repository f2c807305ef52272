"""Messages and progress. Results go to standard output, and all else to standard error."""

import re
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from diffmap.core.errors import DiffmapWarning, writing_to
from diffmap.core.progress import listening

if TYPE_CHECKING:
    import pandas as pd

_LOG_SECONDS = 15  # between a stage's lines in a log
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # users' text must not steer the terminal


def say(text: str = "") -> None:
    """Print a result."""
    with writing_to(sys.stdout):
        print(_CONTROL.sub("?", text))


def say_table(table: "pd.DataFrame", text: tuple[str, ...], indent: str = "") -> None:
    """Print a table of strings: the `text` columns to the left, and numbers to the right."""
    columns = []
    for name, values in table.items():
        cells = [str(name), *values]
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if name in text else cell.rjust(width) for cell in cells])
    for row in zip(*columns, strict=True):
        say(indent + "  ".join(row).rstrip())


def complain(kind: str, message: object) -> None:
    """Print an error or a warning."""
    print(f"{kind}: {_CONTROL.sub('?', str(message))}", file=sys.stderr)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show diffmap's warnings as plain lines, and keep back those meant for programmers."""

    def show(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if issubclass(category, DiffmapWarning):
            complain("warning", message)
        elif sys.warnoptions:
            usual(message, category, *args, **kwargs)

    with warnings.catch_warnings():
        usual, warnings.showwarning = warnings.showwarning, show
        warnings.simplefilter("default", DiffmapWarning)
        yield


@contextmanager
def holding_caveats() -> Iterator[list[str]]:
    """Keep back the warnings that a run's summary will rank. If the run fails, show them all."""
    held: list[str] = []

    def hold(message: Any, *args: Any, **kwargs: Any) -> None:
        caveat = message._caveat if isinstance(message, DiffmapWarning) else None
        if caveat and not caveat.misread:
            held.append(str(message))
        else:
            show(message, *args, **kwargs)

    show, warnings.showwarning = warnings.showwarning, hold
    try:
        yield held
    except Exception:
        for message in held:
            complain("warning", message)
        raise
    finally:
        warnings.showwarning = show


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar for each running stage on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        with closing(_Bars()) as bars, listening(bars.update):
            yield
    else:
        with listening(_Lines().update):
            yield


class _Lines:
    """A line as each stage starts, and for a long one, how far it is and the time left."""

    def __init__(self) -> None:
        self.began: dict[str, float] = {}
        self.last_line = 0.0

    def update(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if label not in self.began:
            self.began[label] = self.last_line = now
            print(f"{label}...", file=sys.stderr)
        elif not done:  # the same stage again
            self.began[label] = self.last_line = now
        elif done < total and now - self.last_line >= _LOG_SECONDS:
            self.last_line = now
            left = (now - self.began[label]) * (total - done) / done
            words = f"{left:.0f} s" if left < 120 else f"{left / 60:.0f} min"
            print(f"{label}: {done / total:.0%}, about {words} left", file=sys.stderr)


class _Bars:
    """A progress bar for each running stage. They vanish when none runs, before any result."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self.progress = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("left"),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            speed_estimate_period=3600,  # s; tiles of sea and of land come in long runs
            redirect_stdout=sys.stdout.isatty(),
        )
        self.tasks: dict[str, Any] = {}

    def update(self, label: str, done: int, total: int) -> None:
        if label not in self.tasks:
            self.tasks[label] = self.progress.add_task(label, total=None)
            self.progress.start()
        self.progress.update(self.tasks[label], completed=done, total=total or None)
        if 0 < total <= done:
            self.progress.remove_task(self.tasks.pop(label))
            if not self.tasks:
                self.progress.stop()

    def close(self) -> None:
        self.progress.stop()
