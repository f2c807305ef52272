"""Two weather files from Brazil's finished run, against its `climate`; and SAM's part in `site`.

`python -m benchmarks.weather_speed [RUN_FOLDER]`. With no folder, Brazil is run first. The targets
are a ratio of at most 0.35, and over half of the time in SAM.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

from benchmarks.measure import cost_of, data_folder, show

PLACES = "station,latitude,longitude\nlapa,-13.25,-43.4\npetrolina,-9.3,-40.6\n"


def show_weather(run: Path, scratch: Path) -> None:
    (places := scratch / "places.csv").write_text(PLACES)
    climate = cost_of("diffmap", "climate", "brazil", "-o", scratch / "climate")
    files = cost_of("diffmap", "weather", run, "--at", places, "-o", scratch / "files")
    work = "Two weather files from Brazil's run, against its `climate`"
    show(work, climate, files, f"{files.seconds / climate.seconds:.2f} of the time")


def show_sam(run: Path) -> None:
    """It replaces the run's siting."""
    start, in_sam = time.perf_counter(), []
    from diffmap import screen_sites
    from diffmap.study.places.plants import Plant

    simulate = Plant.simulate

    def timed(*arguments: object) -> float:
        began = time.perf_counter()
        gwh = simulate(*arguments)
        in_sam.append(time.perf_counter() - began)
        return gwh

    with mock.patch.object(Plant, "simulate", timed), warnings.catch_warnings(action="ignore"):
        screen_sites(run, plant="trough")
    whole, sam = time.perf_counter() - start, sum(in_sam)
    work = "`site --plant trough` on Brazil, and its time in SAM"
    show(work, f"{whole:.0f} s", f"{sam:.0f} s", f"{sam / whole:.2f} of the time")


if __name__ == "__main__":
    data_folder()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else f"{scratch}/run")
        if not sys.argv[1:]:
            cost_of("diffmap", "run", "brazil", "-o", folder)
        show_weather(folder, Path(scratch))
        show_sam(folder)
