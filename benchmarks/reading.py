"""The cost of reading the real archives, and how true DWD's solar hours stay."""

import time
import zipfile

import numpy as np
import pandas as pd

from benchmarks.measure import data_folder
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.support import middle_zenith

ARCHIVES = {
    "netherlands/records": {},
    "brazil/ghi_wide.csv.gz": {"units": "kJ/m2"},
    "taiwan/records": {},
}


def main() -> None:
    """Print the figures on reading in scores.md and timings.md."""
    data = data_folder()
    for name, options in ARCHIVES.items():
        stations = data / name.partition("/")[0] / "stations.csv"
        start = time.process_time()
        records = open_records(data / name, stations=stations, **options).compute()
        print(f"{name}: {dict(records.sizes)}, {time.process_time() - start:.1f} CPU-s")

    path = data / "formats/stundenwerte_ST_00183_row.zip"
    with zipfile.ZipFile(path) as archive:
        product = next(name for name in archive.namelist() if name.startswith("produkt"))
        table = pd.read_csv(archive.open(product), sep=";")
    records = open_records(path).compute()
    starts = pd.to_datetime(table["MESS_DATUM"], format="%Y%m%d%H:%M") - pd.Timedelta(hours=1)
    rows = records.indexes["time"].get_indexer(starts, "nearest")
    error = np.abs(middle_zenith(sun_of(records))[0, rows] - table["ZENIT"])
    print(
        f"Arkona, {len(table)} hours: zenith off by {error.mean():.3f}, at most {error.max():.3f}"
    )


if __name__ == "__main__":
    main()
