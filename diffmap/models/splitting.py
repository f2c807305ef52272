"""GHI to DHI and DNI: the one step that every model shares."""

from functools import partial

import numpy as np
import xarray as xr

from diffmap.core.errors import SettingsError, listing
from diffmap.core.variables import DAY, cf, describe
from diffmap.models.base import Array, Model, step_name
from diffmap.models.daily import beam_cos_zenith, solar_day_means
from diffmap.models.predictors import Sky
from diffmap.models.registry import ModelSpec, default_model, get_model, names_for
from diffmap.quality.diffuse.flags import SOUND, failures, readings_of
from diffmap.solar import Output, Sun, map_stations

_RESULTS = ("ghi", "dhi", "dni", "diffuse_fraction")


def split(
    records: xr.Dataset, model: ModelSpec | None = None, *, measured: bool = False
) -> xr.Dataset:
    """Split GHI into DHI and DNI, interval by interval.

    DHI = d GHI and DNI = (GHI - DHI) / cos(zenith), where d is the model's diffuse fraction.
    DNI is limited to what clean, dry air lets through; beam beyond that counts as diffuse.

    Parameters
    ----------
    records
        With `ghi` in W/m2. Records finer than the model's step are averaged to it.
    model
        A name, a file from `diffmap fit` or a `Model`. Default: `default_model`.
    measured
        Let measured diffuse that passes quality control take the model's place, with measured DNI
        beside it. The result's `measured` says where.

    Returns
    -------
    `ghi`, `dhi` and `dni` in W/m2, and `diffuse_fraction`; lazy if the records are. Night is
    0 W/m2 with no fraction, and a daytime gap stays NaN.
    """
    step = int(records.attrs["step"])
    model = default_model(step) if model is None else get_model(model, step=step)
    if step > model.step:
        raise SettingsError(
            f"The records are {step_name(step)}, but {model.name} is an hourly model: over longer "
            "intervals the same clearness means another diffuse fraction. Leave out --model, or "
            f"choose a daily one: {listing(names_for(DAY))}."
        )
    records = at_step(records, model.step)
    weather = ["dew_point"] if "water" in model.predictors else []
    inputs = ["ghi", *weather]
    outputs = dict.fromkeys(_RESULTS, Output())
    if measured:
        records = only_measured(records)
        inputs += ["dhi", "dni"]
        outputs["measured"] = Output(dtype=bool, attrs=cf("1", "whether diffuse was measured"))
    inputs = [name for name in inputs if name in records]
    result = map_stations(partial(_split, model), records, inputs, outputs)
    if "offset" in records:
        result["offset"] = records["offset"]
    return describe(result.assign_attrs(model=model.name))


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


def beam_geometry(sky: Sky) -> tuple[Array, Array]:
    """The cosine that turns horizontal beam into DNI, and the most DNI possible, in W/m2.

    The limit is what clean, dry air lets through (Kasten 1980) while the sun is up. It fades
    to nothing over the last 6 degrees, where twilight inflates the clearness index: without that,
    Erbs gives nine times the measured beam with the sun 1 degree high.
    """
    daily = sky.sun.axis.step == DAY
    cosine = np.maximum(sky.pick(beam_cos_zenith(sky.sun)) if daily else sky.cos_zenith, 1e-6)
    above = sky.extraterrestrial / np.maximum(sky.cos_zenith, 1e-6)
    clean_air = np.exp(-1 / (0.9 + 9.4 * cosine / sky.pressure))
    return cosine, above * clean_air * np.minimum(cosine * 10, 1)


def close(ghi: Array, fraction: Array, cosine: Array, limit: Array) -> tuple[Array, Array, Array]:
    """The fraction, DHI and DNI with GHI = DHI + DNI x cosine; beam past `limit` turns diffuse."""
    possible = 1 - limit * cosine / np.maximum(ghi, 1e-6)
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


def _split(
    model: Model, sun: Sun, ghi: Array, dew_point: Array | None = None, **diffuse: Array
) -> dict[str, Array]:
    sky = Sky(sun, ghi, dew_point)
    fraction = model.evaluate(sky.predictors(model.predictors))
    cosine, limit = beam_geometry(sky)
    fraction, dhi, dni = close(sky.ghi, fraction, cosine, limit)
    sound = np.zeros_like(sky.known)
    if diffuse:
        readings = readings_of(sun, ghi, **diffuse)
        sound = failures(readings, SOUND) == 0
        read = as_measured(sky, readings.dhi, readings.dni, cosine, limit)
        used = sound[sky.known]
        fraction, dhi, dni = (
            np.where(used, *pair) for pair in zip(read, (fraction, dhi, dni), strict=True)
        )
    return {
        "ghi": sky.place(sky.ghi, night=0),
        "dhi": sky.place(dhi, night=0),
        "dni": sky.place(dni, night=0),
        "diffuse_fraction": sky.place(fraction, night=np.nan),
        "measured": sound,
    }
