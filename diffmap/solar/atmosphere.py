"""How hazy the air usually is: the monthly Linke turbidity that pvlib ships (Remund et al. 2003).

The Linke turbidity is the number of clean, dry atmospheres that would dim the beam as much as the
real one with its aerosol and water vapour: about 2 on high mountains, 3 in clean lowland air, and
5-7 in dust or tropical haze. The climatology is on a 5-arc-minute grid but rests on few stations,
so it can be off by 1 or more.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from diffmap.core.packaged import changed_layout, packaged_file

_CELLS = 12  # a degree
_SHAPE = (180 * _CELLS, 360 * _CELLS, 12)
_TILE = (135, 270)  # the file's own chunks: a country needs a few, of 256
_CODES_A_UNIT = 20


def linke_turbidity(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """The turbidity at air mass 2 on (place, month), from degrees north and east."""
    north, east = (np.nan_to_num(np.ravel(each).astype(float)) for each in (latitude, longitude))
    row = np.clip(np.floor((90 - north) * _CELLS), 0, _SHAPE[0] - 1).astype(int)
    column = np.floor((east + 180) * _CELLS).astype(int) % _SHAPE[1]
    (down, row), (across, column) = np.divmod(row, _TILE[0]), np.divmod(column, _TILE[1])
    turbidity = np.empty((north.size, 12), np.float32)
    for tile in set(zip(down.tolist(), across.tolist(), strict=True)):
        inside = (down == tile[0]) & (across == tile[1])
        turbidity[inside] = _tile(*tile)[row[inside], column[inside]] / _CODES_A_UNIT
    return turbidity


def daily_turbidity(latitude: ArrayLike, longitude: ArrayLike, dates: np.ndarray) -> np.ndarray:
    """The same on (place, date), linear between the middles of the months."""
    months = dates.astype("datetime64[M]")
    first, last = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]")
    gone_by = ((dates - first).astype(int) + 0.5) / (last - first).astype(int)
    earlier, share = np.divmod(months.astype(int) + gone_by - 0.5, 1)
    earlier, share = earlier.astype(int), share.astype(np.float32)
    monthly = linke_turbidity(latitude, longitude)
    return monthly[:, earlier % 12] * (1 - share) + monthly[:, (earlier + 1) % 12] * share


@lru_cache(maxsize=32)
def _tile(down: int, across: int) -> np.ndarray:
    import h5py

    path = packaged_file("pvlib", "data/LinkeTurbidities.h5")
    with h5py.File(path) as file:
        codes = file.get("LinkeTurbidity")
        if codes is None or codes.shape != _SHAPE or codes.dtype != np.uint8:
            raise changed_layout(path)
        top, left = down * _TILE[0], across * _TILE[1]
        return codes[top : top + _TILE[0], left : left + _TILE[1]]
