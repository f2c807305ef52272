"""Recognise a latitude of the wrong sign: the clear sky then has the other hemisphere's seasons."""

import numpy as np

from diffmap.core.errors import listing
from diffmap.quality.clear_sky_index import noon_height
from diffmap.solar.days import month_index

_DAYS, _MONTHS = 10, 6  # with readings, in a calendar month and in the year
_SEASONS = 0.06  # the least spread of the months' log levels that tells the hemispheres apart
_LEFT_OVER = 0.45  # of the levels' scatter, once the sign is changed


def mirrored(peak: np.ndarray, dates: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Which stations' daily log `peak` levels, on (station, day), suit the opposite latitude."""
    months = month_index(dates)
    own, other = (np.maximum(noon_height(sign * latitude, dates), 0.1) for sign in (1, -1))
    # the clear sky grows a little faster than the height of the sun
    corrected = peak - 1.1 * np.log(other / own)
    given, changed = (
        np.ma.stack(
            [_ninetieth_percentile(levels[:, months == month]) for month in np.unique(months)],
            axis=1,
        )
        for levels in (peak, corrected)
    )
    found = (given.count(axis=1) >= _MONTHS) & ((given - changed).std(axis=1) > _SEASONS)
    # A rainy season can dim the summer, but no weather lifts the winter above the clear sky.
    found &= given.max(axis=1) > np.maximum(0.6 * (given - changed).max(axis=1), _SEASONS)
    return np.ma.filled(found & (changed.std(axis=1) < _LEFT_OVER * given.std(axis=1)), False)


def mirrored_message(ids: np.ndarray) -> str:
    """What to say of these stations; empty if there are none."""
    if not ids.size:
        return ""
    return (
        f"The seasons at {listing(ids)} are those of the other hemisphere: the latitude probably "
        "has the wrong sign (south is negative). Mend it before trusting any value there."
    )


def _ninetieth_percentile(levels: np.ndarray) -> np.ma.MaskedArray:
    """Of each station's levels; masked if it has too few days."""
    ordered, count = np.sort(levels.astype(np.float32), axis=1), np.isfinite(levels).sum(axis=1)
    value = ordered[np.arange(len(ordered)), (0.9 * count).astype(int)]
    return np.ma.array(np.nan_to_num(value), mask=count < _DAYS)
