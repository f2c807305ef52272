"""One call for any model, on bare predictors, a pandas Series or records."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.arguments import respelled
from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.core.variables import cf
from diffmap.models.base import Array, Model
from diffmap.models.formulas.network_inputs import NETWORK_INPUTS
from diffmap.models.registry import ModelSpec, get_model
from diffmap.models.splitting import split
from diffmap.records.objects.convert import Data

_ANGLES = {"zenith", "altitude", "cos_zenith"}


def diffuse_fraction(
    model: ModelSpec,
    ghi: Data | None = None,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    elevation: float | None = None,
    stamp: str | None = None,
    **predictors: Any,
) -> Any:
    """A model's diffuse fraction, from bare predictors, a Series of GHI or records.

    Parameters
    ----------
    model
        A name, a file from `diffmap fit` or a `Model`.
    ghi
        Whatever `split` takes, such as records or a Series in W/m2 with a time zone in its index.
    latitude, longitude, elevation
        Of a Series, in degrees north and east and in metres. The default elevation is sea level.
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
    place = {"latitude": latitude, "longitude": longitude}
    # Only these synonyms apply: `altitude` is the sun's here, and not the site's elevation.
    short = {name: predictors.pop(name) for name in ("lat", "lon") if name in predictors}
    place = respelled(place | short, place)
    if ghi is None:
        return _from_predictors(get_model(model), predictors)
    if predictors:
        raise SettingsError(f"Give either GHI or predictors ({listing(predictors)}), not both.")
    if not isinstance(ghi, Data):
        raise InputError("GHI must have times. Pass a predictor by its name, as in kt=0.5.")
    description: dict[str, Any] = place | {"elevation": elevation, "stamp": stamp}
    return split(ghi, model, **description)["diffuse_fraction"]


def _from_predictors(model: Model, given: dict[str, Any]) -> Any:
    if NETWORK_INPUTS.keys() & set(model.predictors):
        raise SettingsError(f"{model.name} needs a run of intervals: give it a GHI Series.")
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
            partial(_evaluate, model),
            *values,
            dask="parallelized",
            output_dtypes=[float],
            keep_attrs=True,
        )
        result.attrs = cf("1", "diffuse fraction")  # the coordinates keep theirs
        return result.rename("diffuse_fraction")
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
