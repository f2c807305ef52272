"""GHI to DHI and DNI: the one step that every model shares."""

from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from diffmap.core.bounds import at_least, at_most
from diffmap.core.errors import SettingsError, listing
from diffmap.core.origin import Origin
from diffmap.core.variables import DAY, cf, describe
from diffmap.models.base import Array, Model, step_name
from diffmap.models.daily import solar_day_means
from diffmap.models.predictors import Sky
from diffmap.models.registry import ModelSpec, default_model, get_model, names_for, predictor_values
from diffmap.models.uncertainty import ATTRIBUTE, uncertainty_of
from diffmap.quality.diffuse import SOUND, failures, readings_of
from diffmap.records.objects.convert import Data, DataDescription, Given
from diffmap.solar import Output, Sun, TimeAxis, map_stations, time_axis
from diffmap.solar.monthly import beam_cos_zenith, hazy_beam_cos_zenith

_RESULTS = ("ghi", "dhi", "dni", "diffuse_fraction")
_BEAM_BASE = 0.6  # overhead beam transmittance, for daily models that use no turbidity


def split(
    records: Data,
    model: ModelSpec | None = None,
    *,
    measured: bool = False,
    **description: Unpack[DataDescription],
) -> Any:
    """Split GHI into DHI and DNI, interval by interval.

    DHI = d GHI and DNI = (GHI - DHI) / cos(zenith), where d is the model's diffuse fraction.
    DNI is limited to what clean, dry air lets through; beam beyond that counts as diffuse.

    Parameters
    ----------
    records
        Records, or a Series, DataFrame, DataArray or Dataset of GHI. Records finer than the model's
        step are averaged to it. The others keep their times: each takes the fraction of the model's
        interval that it lies in.
    model
        A name, a file from `diffmap fit` or a `Model`. Default: `default_model`, or a grid's own
        direct or diffuse field where it has one.
    measured
        Let measured diffuse that passes quality control take the model's place, with measured DNI
        beside it. The result's `measured` says where.
    **description
        `latitude`, `longitude`, `elevation`, `stamp`, `units` and the rest, as in `as_records`.

    Returns
    -------
    `ghi`, `dhi` and `dni` in W/m2, and `diffuse_fraction`; lazy if the records are. Night is
    0 W/m2 with no fraction, and a daytime gap stays NaN. pandas objects give a DataFrame on the
    same index, and xarray objects a Dataset on the same dimensions.

    Examples
    --------
    >>> import pandas as pd
    >>> ghi = pd.Series([600, 300], pd.date_range("2021-06-01 12:00+08:00", periods=2, freq="h"))
    >>> split(ghi, "erbs", latitude=23, longitude=120, stamp="end")["dhi"].round().tolist()
    [446.0, 294.0]
    """
    given = Given.of(records, **description)
    return given.like(split_given(given, model, measured))


def split_given(given: Given, model: ModelSpec | None, measured: bool) -> xr.Dataset:
    """`split`, before its result is given the type of the user's object."""
    if model is None and has_own_diffuse(given.records):
        return _from_own_diffuse(given.records)
    result = _by_model(given.records, model, measured)
    if given.converted and result.attrs["step"] != given.records.attrs["step"]:
        return _at_records_step(given.records, result)
    return result


def has_own_diffuse(records: xr.Dataset) -> bool:
    """Whether these are a grid's records, with the direct or diffuse field of its own model."""
    own = not Origin.of(records).sensors and "model" not in records.attrs
    return own and ("dhi" in records or "dni" in records)


def _by_model(records: xr.Dataset, model: ModelSpec | None, measured: bool) -> xr.Dataset:
    step = int(records.attrs["step"])
    model = default_model(step) if model is None else get_model(model, step=step)
    if model.family.from_sunshine:
        raise SettingsError(
            f"{model.name} gives monthly values from sunshine alone, and does not split GHI. "
            "Use it with `diffmap climate` or `diffmap run`, or leave out --model."
        )
    if model.step > DAY:
        raise SettingsError(
            f"{model.name} is a model of monthly means, and the records are {step_name(step)}. "
            "Leave out --model, or give a monthly table with --monthly."
        )
    if step > model.step:
        raise SettingsError(
            f"The records are {step_name(step)}, but {model.name} is an hourly model: over longer "
            "intervals the same clearness means another diffuse fraction. Leave out --model, or "
            f"choose a daily one: {listing(names_for(DAY))}."
        )
    records = at_step(records, model.step)
    inputs = ["ghi", *weather_for(model)]
    outputs = dict.fromkeys(_RESULTS, Output())
    if measured:
        records = only_measured(records)
        inputs += ["dhi", "dni"]
        outputs["measured"] = Output(dtype=bool, attrs=cf("1", "whether diffuse was measured"))
    inputs = [name for name in inputs if name in records]
    result = map_stations(partial(split_block, model), records, inputs, outputs)
    if "offset" in records:
        result["offset"] = records["offset"]
    about = {"model": model.name, ATTRIBUTE: uncertainty_of(model).as_attribute()}
    return describe(result.assign_attrs(about))


def _from_own_diffuse(records: xr.Dataset) -> xr.Dataset:
    inputs = ["ghi", "dhi" if "dhi" in records else "dni"]
    result = map_stations(_split_by_own_diffuse, records, inputs, dict.fromkeys(_RESULTS, Output()))
    return describe(result.assign(records[["offset"]] if "offset" in records else {}))


def _at_records_step(records: xr.Dataset, coarse: xr.Dataset) -> xr.Dataset:
    """The records split at their own step, by the fractions of the model's longer intervals."""
    fraction = coarse["diffuse_fraction"].rename(time="interval").variable
    kernel = partial(_split_by_coarse_fraction, time_axis(coarse))
    inputs, outputs = records.assign(fraction=fraction), dict.fromkeys(_RESULTS, Output())
    fine = map_stations(kernel, inputs, ["ghi", "fraction"], outputs)
    return describe(fine.assign_attrs({name: coarse.attrs[name] for name in ("model", ATTRIBUTE)}))


def weather_for(model: Model) -> list[str]:
    """The records' variables besides GHI that a model can use."""
    needs = {"water": "dew_point", "relative_sunshine": "sunshine"}
    return [needs[name] for name in model.predictors if name in needs]


def at_step(records: xr.Dataset, step: int) -> xr.Dataset:
    """The records averaged to a model's time step; days are solar days."""
    if records.attrs["step"] == step:
        return records
    if step == DAY:
        return solar_day_means(records)
    from diffmap.records import average

    return average(records, step)


def only_measured(records: xr.Dataset) -> xr.Dataset:
    """The records without DHI and DNI that their provider modelled, as in EPW and TMY3 files."""
    if "diffuse_measured" not in records.coords or records["diffuse_measured"].all():
        return records
    names = [name for name in ("dhi", "dni") if name in records]
    if not records["diffuse_measured"].any():
        return records.drop_vars(names)
    return records.assign(records[names].where(records["diffuse_measured"]).data_vars)


def beam_geometry(sky: Sky, hazy: bool = True) -> tuple[Array, Array]:
    """The cosine that turns horizontal beam into DNI, and the most DNI possible, in W/m2.

    A day's cosine is weighted by the beam's daily course; `hazy` shapes that by the turbidity.
    The limit is what clean, dry air lets through (Kasten 1980) while the sun is up. It fades
    to nothing over the last 6 degrees, where twilight inflates the clearness index: without that,
    Erbs gives nine times the measured beam with the sun 1 degree high.
    """
    cosine, sun = sky.cos_zenith, sky.sun
    if sun.axis.step == DAY:
        cosine = sky.pick(hazy_beam_cos_zenith(sun) if hazy else beam_cos_zenith(sun, _BEAM_BASE))
    cosine = at_least(cosine, 1e-6)
    above = sky.extraterrestrial / at_least(sky.cos_zenith, 1e-6)
    clean_air = np.exp(-1 / (0.9 + 9.4 * cosine / sky.pressure))
    return cosine, above * clean_air * at_most(cosine * 10, 1)


def apply_closure(
    ghi: Array, fraction: Array, cosine: Array, limit: Array
) -> tuple[Array, Array, Array]:
    """The fraction, DHI and DNI that satisfy GHI = DHI + DNI x cosine and DNI <= `limit`."""
    possible = 1 - limit * cosine / at_least(ghi, 1e-6)
    fraction = np.maximum(fraction, possible)
    dhi = fraction * ghi
    return fraction, dhi, (ghi - dhi) / cosine


def as_measured(
    sky: Sky, dhi: Array, dni: Array, cosine: Array, limit: Array
) -> tuple[Array, Array, Array]:
    """The measured fraction, DHI and DNI of the known intervals; a missing DNI by closure."""
    dhi, dni = np.clip(sky.pick(dhi), 0, sky.ghi), np.maximum(sky.pick(dni), 0)
    derived = np.minimum((sky.ghi - dhi) / cosine, limit)
    return dhi / np.maximum(sky.ghi, 1e-9), dhi, np.where(np.isnan(dni), derived, dni)


def split_block(
    model: Model,
    sun: Sun,
    ghi: Array,
    dew_point: Array | None = None,
    sunshine: Array | None = None,
    **diffuse: Array,
) -> dict[str, Array]:
    """`split` on a block of stations. Sound readings in `diffuse` take the model's place."""
    sky = Sky(sun, ghi, dew_point, sunshine)
    fraction = model.evaluate(predictor_values(sky, model.predictors))
    cosine, limit = beam_geometry(sky, model.family.knows_haze)
    fraction, dhi, dni = apply_closure(sky.ghi, fraction, cosine, limit)
    sound = np.zeros_like(sky.known)
    if diffuse:
        readings = readings_of(sun, ghi, **diffuse)
        sound = failures(readings, SOUND) == 0
        read = as_measured(sky, readings.dhi, readings.dni, cosine, limit)
        fraction, dhi, dni = np.where(sound[sky.known], read, (fraction, dhi, dni))
    return _results(sky, fraction, dhi, dni) | {"measured": sound}


def _split_by_own_diffuse(sun: Sun, ghi: Array, **own: Array) -> dict[str, Array]:
    """`split`'s results from a grid's own `dhi` or `dni`."""
    sky = Sky(sun, ghi)
    cosine, limit = beam_geometry(sky)
    dhi = sky.pick(own["dhi"]) if "dhi" in own else sky.ghi - sky.pick(own["dni"]) * cosine
    fraction = np.where(sky.ghi > 0, dhi / np.maximum(sky.ghi, 1e-9), 1).clip(0, 1)
    return _results(sky, *apply_closure(sky.ghi, fraction, cosine, limit))


def _split_by_coarse_fraction(
    coarse: TimeAxis, sun: Sun, ghi: Array, fraction: Array
) -> dict[str, Array]:
    if coarse.step == DAY:
        fraction = sun.days.spread(fraction)
    else:
        fraction = fraction[:, ((sun.axis.middles - coarse.start) // coarse.step).astype(int)]
    sky = Sky(sun, ghi)
    return _results(sky, *apply_closure(sky.ghi, sky.pick(fraction), *beam_geometry(sky)))


def _results(sky: Sky, fraction: Array, dhi: Array, dni: Array) -> dict[str, Array]:
    """`split`'s results on (station, time), from those of the known intervals."""
    return {
        "ghi": sky.place(sky.ghi, night=0),
        "dhi": sky.place(dhi, night=0),
        "dni": sky.place(dni, night=0),
        "diffuse_fraction": sky.place(fraction, night=np.nan),
    }
