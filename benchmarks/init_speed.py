"""`diffmap init` on 2,000 simulated files of one layout, against 20."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import cost_of, show
from diffmap.core.variables import HOUR
from diffmap.solar import Sun, TimeAxis


def write_archive(folder: Path, count: int) -> None:
    """A year of hours at each of `count` stations, in files that do not state their clock."""
    folder.mkdir()
    time, random = pd.date_range("2021", periods=8760, freq="h"), np.random.default_rng(0)
    sun = Sun(TimeAxis.of(time.values, HOUR), 45.0, 10.0)
    texts = []
    for _ in range(20):
        ghi = sun.clear_sky * sun.days.spread(random.uniform(0.3, 1, (1, sun.days.dates.size)))
        texts.append(pd.DataFrame({"time": time, "ghi (W/m2)": ghi[0].round()}).to_csv(index=False))
    ids = [f"S{number:04d}" for number in range(count)]
    for number, name in enumerate(ids):
        (folder / f"{name}.csv").write_text(texts[number % len(texts)])
    places = {"station": ids, "latitude": 45 + random.random(count), "longitude": 10.0}
    pd.DataFrame(places).to_csv(folder / "stations.csv", index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        costs = []
        for count in (20, 2000):
            write_archive(folder := Path(scratch) / str(count), count)
            costs.append(cost_of("diffmap", "init", folder, "-o", f"{folder}.yaml"))
    few, many = costs
    ratio = f"{many.seconds / few.seconds:.1f}x the time"
    show("`init` on 2,000 simulated files of one layout, against 20", few, many, ratio)
