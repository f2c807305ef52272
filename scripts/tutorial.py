"""The simulated records of docs/tutorial.md, and its pictures.

python -m scripts.tutorial records FOLDER    writes the records
python -m scripts.tutorial pictures          follows the tutorial, and remakes docs/tutorial/
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image

import diffmap

PICTURES = Path(__file__).parents[1] / "docs" / "tutorial"
FAULTY, GAIN, FAULT_PERIOD = "467490", 0.75, slice("2003-03", "2003-10")
WIDTH = 760  # pixels


def write_records(folder: Path) -> None:
    """Three of the demo's years as a weather service might keep them, with one sensor fault."""
    records = diffmap.read_study(diffmap.demo_study()).sel(time=slice("2002", "2004"))
    ghi = records["ghi"].to_pandas().T * 3600 / 1e6
    ghi.loc[FAULT_PERIOD, FAULTY] *= GAIN
    ghi.index += pd.Timedelta(hours=8 + 1)  # to the end of the hour, in Taiwan's time
    (folder / "hourly").mkdir(parents=True)
    for station, readings in ghi.loc[:"2004"].items():
        readings.rename("GHI (MJ/m2)").round(2).to_csv(folder / "hourly" / f"{station}.csv")
    places = records[["name", "latitude", "longitude", "elevation"]].to_dataframe()
    places[["name", "latitude", "longitude", "elevation"]].to_csv(folder / "stations.csv")


def remake_pictures(work: Path) -> None:
    """Run the tutorial's study, and keep small copies of what it shows."""
    write_records(work / "simulated")
    catalog = diffmap.init_catalog(work / "simulated", out=work)
    out = work / "maps"
    settings = {"timezone": "+08:00", "stamp": "end", "simulated": True}
    print(diffmap.run_study(catalog.study, catalog=catalog.path, out=out, **settings).info.accuracy)
    PICTURES.mkdir(exist_ok=True)
    _keep(out / "quality" / f"{FAULTY}.png", "sensor.png")
    _keep(out / "figures" / "error.png", "error.png")
    _in_qgis("qgis_view.py", out / "diffmap.qgz", picture=work / "qgis.png")
    plugin = work / "diffmap.zip"
    subprocess.run([sys.executable, "-m", "diffmap", "qgis-plugin", "-o", plugin], check=True)
    _in_qgis("qgis_form.py", plugin, "simulated-maps", picture=work / "plugin.png")


def _in_qgis(script: str, *arguments: str | Path, picture: Path) -> None:
    python = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
    subprocess.run([python, Path(__file__).with_name(script), *arguments, picture], check=True)
    _keep(picture, picture.name)


def _keep(picture: Path, name: str) -> None:
    image = Image.open(picture).convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.MEDIANCUT).save(PICTURES / name, optimize=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["records", folder]:
            write_records(Path(folder))
        case ["pictures"]:
            with tempfile.TemporaryDirectory() as work:
                remake_pictures(Path(work))
        case _:
            sys.exit(__doc__)
