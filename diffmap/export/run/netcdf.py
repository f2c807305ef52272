"""All layers in one CF netCDF file."""

from pathlib import Path

import dask
import numpy as np
import xarray as xr

from diffmap.core.variables import MONTHS, cf
from diffmap.export.raster.blocks import TILE
from diffmap.export.run.info import RunInfo
from diffmap.export.run.layers import ANNUAL, LAYERS


def write_netcdf(maps: xr.Dataset, path: Path, info: RunInfo) -> None:
    """Write months as `NAME(month, y, x)` and the year as `NAME_annual(y, x)`.

    The year is a variable of its own, so that a sum over `month` does not count it twice.
    """
    tags = info.tags()
    history = f"Written by {tags['software']}"
    dataset = _cf_dataset(maps).assign_attrs(Conventions="CF-1.8", history=history, **tags)
    for grid in dataset.values():
        # Set in place: `to_netcdf(encoding=...)` would drop the link to the CRS.
        grid.encoding = {
            "grid_mapping": "spatial_ref",
            "zlib": True,
            "complevel": 1,
            "chunksizes": [1 if dim == "month" else min(TILE, n) for dim, n in grid.sizes.items()],
        }
    for axis in ("y", "x"):
        dataset[axis].encoding["_FillValue"] = None
    try:
        # The files read and the file written are on this machine, and HDF5 has one thread.
        with dask.config.set(scheduler="synchronous"):
            dataset.to_netcdf(path, engine="netcdf4")
    except RuntimeError as error:  # how netCDF4 reports a full disk
        raise OSError(str(error)) from None


def _cf_dataset(maps: xr.Dataset) -> xr.Dataset:
    month = xr.Variable("month", np.array(MONTHS, "int32"), cf("1", "month of the year"))
    dataset = maps.drop_vars([*maps, "period"], errors="ignore").drop_attrs(deep=False)
    dataset["spatial_ref"] = maps.spatial_ref.variable.astype("int32")  # CF-1.8 has no int64
    for name, grid in maps.items():
        layer, values = LAYERS[str(name)], grid.data
        grid = grid.assign_attrs(units=grid.units.replace("kWh", "kW h"))  # as UDUNITS spells it
        if layer.monthly:
            dataset.coords["month"] = month
            dataset[name] = ("month", "y", "x"), values[:-1], dict(grid.attrs)
            values = values[-1]
        attrs = grid.attrs | {"long_name": layer.label(layer.periods[-1])}
        if layer.classes:
            attrs["flag_values"] = np.array([value for value, _ in layer.classes], "float32")
            attrs["flag_meanings"] = "within_range beyond_elevation beyond_distance beyond_both"
        dataset[f"{name}_{ANNUAL}" if ANNUAL in layer.periods else name] = ("y", "x"), values, attrs
    return dataset
