"""The packaged studies of whole archives, beside the Global Solar Atlas (Solargis, CC BY 4.0).

python -m benchmarks.archives
"""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import rioxarray
from rasterio.enums import Resampling

import diffmap

STUDIES = ("korea", "colombia")


def beside_atlas(name: str) -> None:
    """Print the ratio of the annual maps to the atlas, and their correlation over its cells."""
    with tempfile.TemporaryDirectory() as folder:
        run = diffmap.run_study(name, resolution=0.05, layers="ghi,dni", out=Path(folder, "run"))
        print(f"{name}: {run.info.count}")
        for quantity in ("ghi", "dni"):
            ours = run.maps[quantity].sel(period="annual").compute().rio.write_nodata(np.nan)
            path = Path(os.environ["DIFFMAP_DATA"], "atlas", f"{quantity}.tif")
            atlas = rioxarray.open_rasterio(path, masked=True)[0].rio.clip_box(*ours.rio.bounds())
            ours = ours.rio.reproject_match(atlas, resampling=Resampling.average)
            pairs = np.stack([ours.values.ravel(), 365 * atlas.values.ravel()])
            pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
            ratio, r = np.divide(*pairs.mean(axis=1)), np.corrcoef(pairs)[0, 1]
            print(f"  {quantity}: {ratio:.2f} of the atlas, r = {r:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in STUDIES:
        beside_atlas(study)
