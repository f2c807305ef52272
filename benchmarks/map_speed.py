"""Whole runs against the first release, which is taken from this repository's history."""

import subprocess
import sys
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.measure import cost_of, require, show

RELEASE = "f0f3d9e"
REPOSITORY = Path(__file__).resolve().parents[1]


def unpack_release(folder: Path) -> Path:
    """The release's package and catalog. `python -m diffmap` in that folder runs them."""
    archive = folder / "release.tar"
    command = ["git", "archive", "-o", str(archive), RELEASE, "diffmap", "data_catalog.yaml"]
    if subprocess.run(command, cwd=REPOSITORY).returncode:
        sys.exit(f"This benchmark needs a git clone that has commit {RELEASE}.")
    with tarfile.open(archive) as files:
        files.extractall(folder / "release", filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", str(folder / "release")], check=True)
    return folder / "release"


def maps_of(run: Path) -> dict[Path, int]:
    """Each GeoTIFF's size in bytes."""
    return {path.relative_to(run): path.stat().st_size for path in run.glob("maps/**/*.tif")}


def mapped_cells(run: Path) -> np.ndarray:
    """Where the annual map has a value."""
    with rasterio.open(run / "maps/daylight/diffuse_fraction_annual.tif") as file:
        return np.isfinite(file.read(1))


def main() -> None:
    """Print a row for each study."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = unpack_release(folder)
        for study in ("taiwan", "brazil"):
            old, new = folder / f"{study}-released", folder / study
            with chdir(release):
                before = cost_of("diffmap", "run", study, "-o", old)
            now = cost_of("diffmap", "run", study, "-o", new)
            # Later models give other values, so it is the files and the cells that must agree.
            require(maps_of(old).keys() <= maps_of(new).keys(), f"the files of {study}")
            require(np.array_equal(mapped_cells(old), mapped_cells(new)), f"the cells of {study}")
            then_mb, now_mb = (sum(maps_of(run).values()) / 1e6 for run in (old, new))
            show(
                f"`diffmap run {study}`, against commit {RELEASE}",
                f"{before}; {then_mb:,.0f} MB of maps",
                f"{now}; {now_mb:,.0f} MB of maps",
                f"{now.seconds / before.seconds:.2f}x the time",
            )


if __name__ == "__main__":
    main()
