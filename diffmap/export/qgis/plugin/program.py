"""Run diffmap in a process of its own, and pass its messages and progress on to QGIS."""

import os
import queue
import re
import subprocess
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from qgis.core import QgsProcessingException, QgsSettings

SETTING = "DIFFMAP_PROGRAM"
_POLL_SECONDS = 0.1  # how often to look whether the user has cancelled
_TIDY_SECONDS = 20  # for a cancelled command to remove its unfinished files
_PERCENT_DONE = re.compile(r"(?P<stage>.+): (?P<percent>\d+)%, about .+ left")


class Program(NamedTuple):
    """How to start the diffmap that wrote the plugin."""

    command: list[str]
    # QGIS points Python, GDAL and PROJ at its own files. These are diffmap's values; None unsets.
    environment: dict[str, str | None]

    def run(self, arguments: list[str], folder: str | None, feedback: Any) -> None:
        """Run one command in `folder`. If it fails or is cancelled, raise its message."""
        process = self._start(arguments, folder)
        messages = []
        for line in _lines(process, feedback):
            messages.append(line)
            _show(line, feedback)
        if process.wait() == 0:
            return
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled. Any earlier result is as it was.")
        output = "\n".join(messages)
        _, is_ours, error = f"\n{output}".rpartition("\nerror: ")
        crash = f"diffmap stopped with status {process.returncode}:\n{output[-2000:]}"
        raise QgsProcessingException(error if is_ours else crash)

    def _start(self, arguments: list[str], folder: str | None) -> subprocess.Popen:
        other = QgsSettings().value(f"Processing/Configuration/{SETTING}", "")
        command = [other] if other else self.command
        own = dict.fromkeys(self.environment) if other else self.environment
        variables = {**os.environ, **own, "PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"}
        try:
            return subprocess.Popen(
                [*command, *arguments],
                cwd=folder,
                env={name: value for name, value in variables.items() if value is not None},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(
                f"diffmap cannot be started as {command[0]}: {error.strerror}. Name the program "
                "under Settings > Options > Processing > Providers > diffmap, or install the zip "
                "that `diffmap qgis-plugin` writes on this computer."
            ) from error


def _lines(process: subprocess.Popen, feedback: Any) -> Iterator[str]:
    """The process's output, until it ends or is cancelled. A thread reads it, as reading blocks."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in process.stdout or ():
            lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if line is None:
            return
        yield line
    process.terminate()  # diffmap takes this as Ctrl-C
    try:
        process.wait(_TIDY_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()


def _show(line: str, feedback: Any) -> None:
    """One line of diffmap's log, as progress, a warning or a message. An error is raised later."""
    if progress := _PERCENT_DONE.fullmatch(line):
        feedback.setProgress(int(progress["percent"]))
        feedback.setProgressText(line)
    elif line.startswith("warning: "):
        feedback.pushWarning(line.removeprefix("warning: "))
    elif line.endswith("..."):
        feedback.setProgress(0)
        feedback.setProgressText(line)
    elif line and not line.startswith("error: "):
        feedback.pushInfo(line)
