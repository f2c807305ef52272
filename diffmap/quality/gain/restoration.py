"""Put back the sunshine that an obstruction takes from a sensor's readings.

An obstruction takes the beam, so it costs much under a clear sky and nothing under an overcast one:

    GHI = reading + L C sunshine

C is the clear-sky GHI, and L the clear-sky index that the hour loses on a clear day. `sunshine`
runs from 0 with no beam to 1 with a clear sky's, and is read from the clear-sky index k:

    sunshine = (k - 0.5) / (1 - L - 0.5)

With L = 0 this is close to the beam in the correlation of Erbs et al. (1982). As L grows, sun and
cloud come to read alike, so an hour in deep shade takes the sunshine of the day's nearest hours
that are not. The constants are judgements. `python -m benchmarks.sensor_gains shade` tests them.
"""

import numpy as np

from diffmap.quality.clear_sky_index import Hours, in_intervals, period_of, season_of
from diffmap.solar import Sun

_NO_BEAM = 0.5  # the clear-sky index up to which light is all diffuse
_DEEP_SHADE = 0.25  # the L beyond which an hour's own reading says too little of its sunshine
_LOW_SUN = 100.0  # W/m2 of clear-sky GHI: nor does the reading of a dimmer hour say enough
_CEILING = 1.1  # the clear-sky index beyond which nothing is added


def restore(
    sun: Sun,
    lost_index: np.ndarray,
    ghi: np.ndarray,
    *,
    starts: np.ndarray,
    **components: np.ndarray,
) -> dict[str, np.ndarray]:
    """Open-sky GHI, given L on (station, period, season, hour) and the periods' `starts`.

    Measured `components`, DHI and DNI, are blanked in those hours, for the split to model them.
    """
    readings = {"ghi": ghi, **components}
    rows = np.flatnonzero(lost_index.any(axis=(1, 2, 3)))  # few stations are obstructed
    if not rows.size:
        return readings
    dates = sun.days.dates
    lost = lost_index[rows][:, period_of(dates, starts), season_of(dates)]
    obstructed = {name: values[rows] for name, values in readings.items()}
    results = {name: values.copy() for name, values in readings.items()}
    for name, values in _under_open_sky(sun.of_stations(rows), lost, **obstructed).items():
        results[name][rows] = values
    return results


def _under_open_sky(
    sun: Sun, lost: np.ndarray, ghi: np.ndarray, **components: np.ndarray
) -> dict[str, np.ndarray]:
    """`restore`, given L on (station, day, hour)."""
    hours = Hours.of(sun, ghi)
    clear_sky = (hours.clear_sky * hours.correction).transpose(1, 2, 0)
    index = hours.ghi.transpose(1, 2, 0) / np.where(clear_sky > 0, clear_sky, np.nan)
    readable = (lost <= _DEEP_SHADE) & (clear_sky > _LOW_SUN)
    added = lost * _nearest(np.where(readable, sunshine(index, lost), np.nan))

    # Within an hour, the darkest readings are those in the shadow, and get the most.
    share = np.nan_to_num(added / np.maximum(_CEILING - index, 1e-3)).clip(0, 1)
    ceiling = _CEILING * sun.clear_sky * sun.days.spread(hours.correction)
    ghi = ghi + in_intervals(share, sun.days) * np.fmax(ceiling - ghi, 0)
    hidden = in_intervals(lost > 0, sun.days) & sun.up
    blanked = {name: np.where(hidden, np.nan, part) for name, part in components.items()}
    return {"ghi": ghi, **blanked}


def sunshine(index: np.ndarray, lost: np.ndarray | float = 0.0) -> np.ndarray:
    """The beam as a share of a clear sky's, from the clear-sky index k and a slight loss L."""
    return ((index - _NO_BEAM) / (1 - np.minimum(lost, _DEEP_SHADE) - _NO_BEAM)).clip(0, 1)


def _nearest(values: np.ndarray) -> np.ndarray:
    """Fill each NaN from the nearest value along the last axis.

    A mean of several would turn a sky that is either clear or overcast into one half of each.
    """
    size = values.shape[-1]
    hour, known = np.arange(size, dtype=np.int16), np.isfinite(values)
    before = np.maximum.accumulate(np.where(known, hour, -size), axis=-1)
    after = np.minimum.accumulate(np.where(known, hour, 2 * size)[..., ::-1], axis=-1)[..., ::-1]
    nearest = np.where(hour - before <= after - hour, before, after)
    return np.take_along_axis(values, nearest.clip(0, size - 1), axis=-1)
