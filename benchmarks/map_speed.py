"""Whole runs: Taiwan, and Brazil against the time that GDAL alone takes to write its maps."""

import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil

from benchmarks.measure import cost_of, require, show
from diffmap.export.raster.cog import COG_OPTIONS


def gdal_seconds(source: Path, copy: Path) -> float:
    """Write the same map from memory, as a COG with the same compression. Reading is not timed."""
    with rasterio.open(source) as file:
        values, overviews = file.read(), len(file.overviews(1))
        profile = {key: file.meta[key] for key in file.meta if key != "driver"}
    resampling = "average" if values.dtype == np.float32 else "nearest"
    start = time.perf_counter()
    with rasterio.open("", "w+", driver="MEM", **profile) as memory:
        memory.write(values)
        rasterio.shutil.copy(memory, copy, driver="COG", resampling=resampling, **COG_OPTIONS)
    seconds = time.perf_counter() - start
    with rasterio.open(copy) as file:
        same = np.array_equal(file.read(), values, equal_nan=True)
        require(same and len(file.overviews(1)) == overviews, f"GDAL's copy of {source.name}")
    return seconds


def main() -> None:
    """Print a row for each run."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        taiwan = cost_of("diffmap", "run", "taiwan", "-o", folder / "taiwan")
        show("`diffmap run taiwan`", "", taiwan, "")
        brazil = cost_of("diffmap", "run", "brazil", "-o", folder / "brazil")
        maps = sorted((folder / "brazil/maps").rglob("*.tif"))
        gdal = sum(gdal_seconds(path, folder / "copy.tif") for path in maps)
        work = f"`diffmap run brazil`, against GDAL writing its {len(maps)} maps"
        ratio = f"{brazil.seconds / gdal:.2f}x the time"
        show(work, f"{gdal:.1f} s", brazil, ratio)


if __name__ == "__main__":
    main()
