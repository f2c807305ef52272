"""The time, memory and size of whole runs.

    python -m benchmarks.map_speed [CHECKOUT]

CHECKOUT, or else DIFFMAP_BASELINE, is a folder with another version's source, as `git worktree add`
makes it. That version then runs each study too, in this environment, as the baseline.
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Cost, cost_of, data_folder, show


def main() -> None:
    """Print a row for each study."""
    os.environ["DIFFMAP_DATA"] = str(data_folder())  # the baseline runs in another folder
    baseline = baseline_checkout()
    for study in ("taiwan", "brazil"):
        ours, written = whole_run(study)
        work = f"`diffmap run {study}`, with {written}"
        if baseline is None:
            show(work, "", ours, "")
        else:
            theirs, written = whole_run(study, baseline)
            ratio = f"{ours.seconds / theirs.seconds:.2f}x the time"
            show(work, f"{theirs}, with {written}", ours, ratio)


def baseline_checkout() -> Path | None:
    """The other version's folder, if one is named."""
    name = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("DIFFMAP_BASELINE")
    if name and not Path(name, "diffmap", "__main__.py").is_file():
        sys.exit(f"{name} is not a checkout of diffmap: it has no diffmap/__main__.py.")
    return Path(name) if name else None


def whole_run(study: str, checkout: Path | None = None) -> tuple[Cost, str]:
    """What a run takes, and the maps that it writes, in words."""
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder) / study
        cost = cost_of("diffmap", "run", study, "-o", run, within=checkout)
        sizes = [path.stat().st_size for path in run.glob("maps/**/*.tif")]
    return cost, f"{len(sizes)} maps of {sum(sizes) / 1e6:,.0f} MB in all"


if __name__ == "__main__":
    main()
