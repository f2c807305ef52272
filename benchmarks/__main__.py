"""Every speed benchmark, for docs/performance.md and timings.md: `python -m benchmarks`."""

import os
import platform
import subprocess
import sys

from benchmarks.measure import data_folder, show

SCRIPTS = (
    "climate_speed",
    "weather_speed",
    "geometry_speed",
    "grid_speed",
    "init_speed",
    "kriging_speed",
    "large_network",
    "map_speed",
    "scaling",
)

data_folder()
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
show("Work", "Baseline", "diffmap", "Ratio")
show(*["---"] * 4)
# Each in its own process: a child's peak memory starts from its parent's.
failed = [subprocess.run([sys.executable, "-m", f"benchmarks.{s}"]).returncode for s in SCRIPTS]
sys.exit(max(failed))
