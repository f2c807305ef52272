"""One call for any model, on bare predictors, a pandas Series or records."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.core.variables import DAY, cf
from diffmap.models.base import Array, Model
from diffmap.models.registry import ModelSpec, get_model
from diffmap.models.splitting import split

_STAMPS = {"start": 0.0, "middle": 0.5, "instant": 0.5, "end": 1.0}  # of the interval, gone by
_ANGLES = {"zenith", "altitude", "cos_zenith"}


def diffuse_fraction(
    model: ModelSpec,
    ghi: pd.Series | xr.Dataset | None = None,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    elevation: float = 0.0,
    stamp: str | None = None,
    **predictors: Any,
) -> Any:
    """A model's diffuse fraction, from bare predictors, a Series of GHI or records.

    Parameters
    ----------
    model
        A name, a file from `diffmap fit` or a `Model`.
    ghi
        Records, or a Series in W/m2 with a time zone in its index. Each row of a Series gets the
        fraction of the model's interval that it lies in.
    latitude
        Of a Series, in degrees north.
    longitude
        Of a Series, in degrees east.
    elevation
        Of a Series, in metres.
    stamp
        What a Series' times mark: `start`, `middle`, `end` or `instant`.
    **predictors
        In place of `ghi`: the predictors that `catalogue` lists for the model, as numbers, arrays,
        Series or DataArrays, lazy or not. One of `zenith`, `altitude` (degrees) and `cos_zenith`
        gives the other two.

    Returns
    -------
    DHI / GHI from 0 to 1, of the input's kind; NaN at night and where an input is missing.

    Examples
    --------
    >>> diffuse_fraction("erbs", kt=[0.2, 0.5, 0.8]).round(3)
    array([0.982, 0.659, 0.165])
    """
    if ghi is None:
        return _from_predictors(get_model(model), predictors)
    if predictors:
        raise SettingsError(f"Give either GHI or predictors ({listing(predictors)}), not both.")
    if isinstance(ghi, xr.Dataset):
        return split(ghi, model)["diffuse_fraction"]
    if not isinstance(ghi, pd.Series) or getattr(ghi.index, "tz", None) is None:
        raise InputError(
            "GHI must be records, or a Series whose times have a zone: use `tz_localize`. "
            "Pass a predictor by its name, as in kt=0.5."
        )
    if latitude is None or longitude is None or stamp not in _STAMPS:
        raise SettingsError(f"A Series needs latitude, longitude and stamp: {listing(_STAMPS)}.")
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise SettingsError(f"There is no latitude {latitude}, longitude {longitude}. Swapped?")
    place = {"latitude": latitude, "longitude": longitude, "elevation": elevation}
    return _from_series(model, ghi, place, _STAMPS[stamp])


def _from_predictors(model: Model, given: dict[str, Any]) -> Any:
    if "context" in model.predictors:
        raise SettingsError(f"{model.name} needs the hours around each one: give it a GHI Series.")
    if given.keys() & _ANGLES:
        if "cos_zenith" in given:
            zenith = np.degrees(np.arccos(given["cos_zenith"]))
        else:
            zenith = given["zenith"] if "zenith" in given else np.subtract(90, given["altitude"])
        angles = {"altitude": np.subtract(90, zenith), "cos_zenith": np.cos(np.radians(zenith))}
        given = {"zenith": zenith} | angles | given
    if missing := [name for name in model.predictors if name not in given]:
        raise SettingsError(f"{model.name} also needs {listing(missing)}; or give it a GHI Series.")
    values = [given[name] for name in model.predictors]
    if any(isinstance(value, xr.DataArray) for value in values):
        result = xr.apply_ufunc(
            partial(_evaluate, model), *values, dask="parallelized", output_dtypes=[float]
        )
        return (
            result.rename("diffuse_fraction").drop_attrs().assign_attrs(cf("1", "diffuse fraction"))
        )
    series = [value for value in values if isinstance(value, pd.Series)]
    if not series:
        return _evaluate(model, *values)[()]
    index = series[0].index
    if not all(each.index.equals(index) for each in series):
        raise InputError("The predictors' Series must share one index. Align them first.")
    return pd.Series(_evaluate(model, *values), index, name="diffuse_fraction")


def _evaluate(model: Model, *values: Any) -> Array:
    arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in values))
    known = np.isfinite(arrays).all(axis=0)
    predictors = {name: array[known] for name, array in zip(model.predictors, arrays, strict=True)}
    if "kt" in predictors:
        predictors["kt"] = predictors["kt"].clip(0, 1)
    result = np.full(known.shape, np.nan)
    result[known] = model.evaluate(predictors)
    return result


def _from_series(
    model: ModelSpec, ghi: pd.Series, place: dict[str, float], gone_by: float
) -> pd.Series:
    seconds = ghi.index.as_unit("s").asi8
    gaps, counts = np.unique(np.diff(np.sort(seconds)), return_counts=True)
    step = int(gaps[counts.argmax()]) if gaps.size else 0
    if step == 0 or DAY % step or gaps[0] < step / 2:
        raise InputError("The Series needs two or more times, each once, at a regular step.")
    starts = seconds - round(gone_by * step)
    slots = np.rint((starts - starts.min()) / step).astype(int)
    first = round(starts.min() / step) * step
    axis = first + step * np.arange(slots.max() + 1)
    values = np.full((1, axis.size), np.nan, np.float32)
    values[0, slots] = ghi.to_numpy(float, na_value=np.nan)
    offset = np.interp(np.arange(axis.size), np.sort(slots), np.sort(starts)) - axis
    dims = ("station", "time")
    records = xr.Dataset(
        {"ghi": (dims, values), "offset": (dims, offset[None].astype(np.float32))},
        {"station": ["series"], "time": axis.astype("datetime64[s]").astype("datetime64[ns]")}
        | {name: ("station", [float(value)]) for name, value in place.items()},
        {"step": step},
    )
    result = split(records, model).isel(station=0).compute()
    edges = result["time"].values.astype("datetime64[s]").astype(np.int64) + result["offset"].values
    holder = np.maximum(np.searchsorted(edges, starts + step / 2, side="right") - 1, 0)
    fraction = result["diffuse_fraction"].values[holder]
    return pd.Series(fraction, ghi.index, name="diffuse_fraction").where(ghi.notna())
