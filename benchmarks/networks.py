"""The real networks' monthly values, computed once and kept in a folder."""

import pickle
import tempfile
from pathlib import Path

import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from diffmap.mapping.inputs.observations import usable_stations


def networks() -> dict[str, dict]:
    """Each network's settings for `run_climate`."""
    data = data_folder()
    korea = {
        "records": data / "korea/daily",
        "stations": next((data / "korea").glob("META*.csv")),
        "units": "MJ/m2",
        "timezone": "+09:00",
        "years": "1991-2020",
        "sensors": "calibrate",
    }
    return {
        "saudi-arabia": {"study": "saudi-arabia"},
        "brazil": {"study": "brazil"},
        "korea": korea | {"column": {"ghi": "sumGsr", "sunshine": "sumSsHr"}, "climate": "normal"},
        "korea-ghi": korea | {"column": {"ghi": "sumGsr"}, "climate": "all-years"},
        "colombia": {"monthly": data / "colombia/radiation_data.csv", "units": "kWh/m2"},
        "taiwan": {"study": "taiwan"},
        "netherlands": {"study": "netherlands"},
    }


def monthly_values(name: str, cache: Path) -> xr.Dataset:
    if not (path := cache / f"{name}.pickle").exists():
        with tempfile.TemporaryDirectory() as out:
            path.write_bytes(pickle.dumps(diffmap.run_climate(out=out, **networks()[name]).monthly))
    monthly = usable_stations(pickle.loads(path.read_bytes()))
    return monthly.isel(station=monthly["latitude"].values > -60)  # Brazil has one in Antarctica
