"""Recognise a latitude of the wrong sign, which gives the clear sky the other hemisphere's seasons.

A sound sensor's clear-sky index then seems high in one half of the year and low in the other. So
the 90th percentile of each calendar month's log index is found for both signs, and the sign is
wrong if the opposite one leaves far less scatter between the months. The constants are judgements.
"""

import numpy as np

from diffmap.core.errors import listing
from diffmap.quality.clear_sky_index import noon_height
from diffmap.solar.days import month_index

_DAYS, _MONTHS = 10, 6  # the least days with readings in a month, and the least such months
_LEAST_CONTRAST = 0.06  # the least sd of the difference between the signs; it is 0 at the equator
_MOST_SCATTER = 0.45  # the most of the scatter that may remain with the opposite sign


def mirrored(peak: np.ndarray, dates: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Which stations suit the opposite latitude, from the log clear-sky index on (station, day)."""
    months = month_index(dates)
    own, other = (np.maximum(noon_height(sign * latitude, dates), 0.1) for sign in (1, -1))
    # Clear-sky GHI goes as about cos(zenith) ^ 1.1.
    corrected = peak - 1.1 * np.log(other / own)
    given, changed = _monthly_percentiles(peak, months), _monthly_percentiles(corrected, months)
    found = (given.count(axis=1) >= _MONTHS) & ((given - changed).std(axis=1) > _LEAST_CONTRAST)
    # A rainy season can dim the summer, but no weather lifts the winter above the clear sky.
    found &= given.max(axis=1) > np.maximum(0.6 * (given - changed).max(axis=1), _LEAST_CONTRAST)
    return np.ma.filled(found & (changed.std(axis=1) < _MOST_SCATTER * given.std(axis=1)), False)


def mirrored_message(ids: np.ndarray) -> str:
    """The warning about these stations; empty if there are none."""
    if not ids.size:
        return ""
    return (
        f"The seasons at {listing(ids)} are those of the other hemisphere: the latitude probably "
        "has the wrong sign (south is negative). Mend it before trusting any value there."
    )


def _monthly_percentiles(index: np.ndarray, months: np.ndarray) -> np.ma.MaskedArray:
    """The 90th percentile on (station, calendar month); masked where there are too few days."""
    columns = []
    for month in np.unique(months):
        ordered = np.sort(index[:, months == month].astype(np.float32), axis=1)
        count = np.isfinite(ordered).sum(axis=1)
        value = ordered[np.arange(len(ordered)), (0.9 * count).astype(int)]
        columns.append(np.ma.array(np.nan_to_num(value), mask=count < _DAYS))
    return np.ma.stack(columns, axis=1)
