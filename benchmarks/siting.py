"""For docs/: the areas found of planted discs, and the cost of screening real studies.

`python -m benchmarks.siting [STUDY...]`
"""

import json
import math
import sys
import tempfile
import warnings
from pathlib import Path

from benchmarks.measure import cost_of, data_folder

GRIDS = {"EPSG:4326": (1 / 120, (120, 220)), "EPSG:32633": (1000, (110, 110))}
RADII = (15, 20, 30, 45)  # km


def real(study: str, *flags: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cost_of("diffmap", "run", study, *flags, "-o", folder)
        cost = cost_of("diffmap", "site", folder)
        record = json.loads(Path(folder, "siting", "siting.json").read_bytes())
        print(study, *flags, f"{cost}. {record['summary']}")


def planted() -> None:
    from diffmap.siting import screen
    from tests.siting.planted import disc, make_maps

    warnings.simplefilter("ignore")
    for crs, grid in GRIDS.items():
        areas = {r: screen(make_maps(crs, *grid, dni=disc(1.3, -2.1, r))).area_km2 for r in RADII}
        worst = max(abs(area / (math.pi * r**2) - 1) for r, area in areas.items())
        print(f"{crs}: discs of {RADII} km at 58 N are recovered within {worst:.2%}")


if __name__ == "__main__":
    data_folder()
    for name in sys.argv[1:] or ["saudi-arabia", "brazil", "taiwan"]:
        real(name)
        if name == "brazil":  # four times the cells
            real(name, "--resolution", str(1 / 240), "--layers", "dni,dni_sd,extrapolated")
    planted()  # last: a child's peak memory starts from its parent's
