"""Time a whole process, and report its ratio to a baseline."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    """What a process took."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def data_folder() -> Path:
    """The real data."""
    if not os.environ.get("DIFFMAP_DATA"):
        sys.exit("Set DIFFMAP_DATA to the folder of real records.")
    return Path(os.environ["DIFFMAP_DATA"]).resolve()


def cost_of(module: str, *arguments: object, repeats: int = 1, within: Path | None = None) -> Cost:
    """Wall time and peak resident memory of `python -m module`; the quickest of the repeats.

    Python looks for the module first in the folder that it runs `within`.
    """
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return min(_once(command, within) for _ in range(repeats))


def show(work: str, baseline: object, ours: object, ratio: str) -> None:
    """Print a row of the table in docs/performance.md."""
    print(f"| {work} | {baseline} | {ours} | {ratio} |", flush=True)


def require(agrees: bool, what: str) -> None:
    """A ratio means nothing unless both sides did the same work."""
    if not agrees:
        sys.exit(f"The results differ: {what}")


def _once(command: list[str], folder: Path | None) -> Cost:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read().decode()}")
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
