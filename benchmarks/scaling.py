"""`diffmap climate` from Zarr: Brazil's network, and a simulated one of ten times the stations."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import cost_of, require, show

TIMES = 10


def write_network(copies: int, store: str) -> None:
    """Simulate a network: copies of Brazil's stations, each moved by up to 30 km."""
    import numpy as np
    import xarray as xr

    import diffmap
    from diffmap.records import write_zarr

    records = diffmap.read_study("brazil").drop_vars("conflicts", errors="ignore")
    random = np.random.default_rng(0)

    def moved(copy: int) -> xr.Dataset:
        north, east = random.uniform(-0.2, 0.2, (2, records.sizes["station"])) * (copy > 0)
        return records.assign_coords(
            latitude=records["latitude"].variable + north,
            longitude=records["longitude"].variable + east,
            station=np.array([f"{name}-{copy}" for name in records["station"].values], object),
        )

    network = xr.concat([moved(copy) for copy in range(copies)], "station")
    write_zarr(network.assign_attrs(simulated=1), store)


def main() -> None:
    """Print how time and memory grow."""
    costs, rows = [], []
    with tempfile.TemporaryDirectory() as name:
        for copies in (1, TIMES):
            store, out = Path(name, f"{copies}.zarr"), Path(name, str(copies))
            # in a process of its own, or the runs would inherit its peak memory
            subprocess.run(
                [sys.executable, "-m", "benchmarks.scaling", str(copies), store], check=True
            )
            costs.append(cost_of("diffmap", "climate", "--records", store, "-o", out))
            rows.append(len((out / "tables/stations.csv").read_text().splitlines()) - 1)
    require(rows[1] == TIMES * rows[0], f"{rows[0]} and {rows[1]} stations")
    one, many = costs
    time, memory = many.seconds / one.seconds, many.megabytes / one.megabytes
    ratio = f"{time:.1f}x the time, {memory:.2f}x the memory"
    show("Ten times Brazil's stations, simulated, from Zarr", one, many, ratio)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_network(int(sys.argv[1]), sys.argv[2])
    else:
        main()
