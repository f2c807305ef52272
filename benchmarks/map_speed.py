"""The time, memory and size of whole runs."""

import tempfile
from pathlib import Path

from benchmarks.measure import cost_of, show


def main() -> None:
    """Print a row for each study."""
    for study in ("taiwan", "brazil"):
        with tempfile.TemporaryDirectory() as folder:
            run = Path(folder) / study
            cost = cost_of("diffmap", "run", study, "-o", run)
            megabytes = sum(path.stat().st_size for path in run.glob("maps/**/*.tif")) / 1e6
        show(f"`diffmap run {study}`, with {megabytes:,.0f} MB of maps", "", f"{cost}", "")


if __name__ == "__main__":
    main()
