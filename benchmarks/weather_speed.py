"""Two weather files from Brazil's finished run, against its `climate`.

`python -m benchmarks.weather_speed`; the target is a ratio of at most 0.35.
"""

import tempfile
from pathlib import Path

from benchmarks.measure import cost_of, data_folder, show

PLACES = "station,latitude,longitude\nlapa,-13.25,-43.4\npetrolina,-9.3,-40.6\n"


def main() -> None:
    """Print a row of the table in docs/performance.md."""
    data_folder()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (places := folder / "places.csv").write_text(PLACES)
        cost_of("diffmap", "run", "brazil", "-o", folder / "run")
        climate = cost_of("diffmap", "climate", "brazil", "-o", folder / "climate")
        files = cost_of(
            "diffmap", "weather", folder / "run", "--at", places, "-o", folder / "files"
        )
    work = "Two weather files from Brazil's run, against its `climate`"
    show(work, climate, files, f"{files.seconds / climate.seconds:.2f} of the time")


if __name__ == "__main__":
    main()
