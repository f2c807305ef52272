"""The horizon in one direction, for every cell of an array of heights at once.

A point of height z at a distance d is seen from a height z0 at the elevation h:

    tan h = (z - z0 - d^2 / 2R) / d

where d^2 / 2R is the fall of the Earth's surface. The horizon is the largest h along the ray.

The array is first turned so that the ray goes down one row a step and drifts right by 0 to 1
column. Close by, every row and column that the ray crosses is tried. Farther off, the ray is cut
into stretches that double in length as the distance doubles, and only the highest point of each is
tried, at its own distance. So no crest is stepped over, and the work grows as log(distance).
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.core.globe import EARTH_RADIUS

STEPS = 256  # rows that a ray is followed for
_STRETCHES = 4  # for each doubling of the distance
_LENGTHS = (4, 8, 16, 32)  # of the stretches, in rows
_NEAR = _STRETCHES * _LENGTHS[0]  # rows within which every crossing is tried
_NOTHING = -1e9  # the height of a gap
_BUFFER = 128  # elements in NumPy's ufunc buffer
_RADIUS = 1000 * EARTH_RADIUS  # m


def horizon_tangents(
    heights: np.ndarray, margin: int, heading: tuple[float, float], *, beyond: int = 0
) -> np.ndarray:
    """tan h for the cells inside the margin; never below 0, which is a level horizon.

    `heights` are in metres, and NaN hides nothing. `heading` is the rows and the columns that one
    metre along the ray crosses. Terrain within about `beyond` steps is left out.
    """
    down, along = heading
    sideways = abs(along) > abs(down)
    if sideways:
        heights, down, along = heights.T, along, down
    flips = tuple(slice(None, None, -1 if part < 0 else 1) for part in (down, along))
    tangents = _downwards(heights[flips], margin, 1 / abs(down), abs(along / down), beyond)[flips]
    return tangents.T if sideways else tangents


def _downwards(
    heights: np.ndarray, margin: int, step: float, drift: float, beyond: int
) -> np.ndarray:
    """The same, for rays that go down a row, `step` metres, and right by `drift` columns."""
    shape = height, width = heights.shape[0] - 2 * margin, heights.shape[1] - 2 * margin
    # All that the rays can cross, with the observers from row 0 and column `left`.
    left = math.ceil(drift * height) + 1
    lengths = [n for n in _LENGTHS if _STRETCHES * n >= beyond and (_STRETCHES - 1) * n < margin]
    longest = max(lengths, default=1)
    rows = max(longest * (math.ceil(height / longest) + 2 * _STRETCHES), height + _NEAR + 1)
    ground = np.full((rows, left + width + math.ceil(drift * rows) + _NEAR), np.nan, np.float32)
    spare = min(left, margin)
    known = heights[margin:, margin - spare :][:rows, : ground.shape[1] - left + spare]
    # Lowering each row by s^2 / 2R, at s metres from row 0, gives every ray the Earth's curve.
    # It also tilts the view from that row down by s / R, which is put right at the end.
    s = step * np.arange(rows, dtype=np.float32)[:, None]
    place = slice(len(known)), slice(left - spare, left - spare + known.shape[1])
    np.subtract(known, s[: len(known)] ** 2 / (2 * _RADIUS), out=ground[place])

    with np.errstate():  # which restores the buffer: a large one makes NumPy copy short rows
        np.setbufsize(_BUFFER)
        rise = _far_rise(ground, shape, left, drift, lengths)
        if not beyond:
            np.fmax(rise, _near_rise(ground[:, left:], shape, drift), out=rise)
    return np.fmax(rise / step + s[:height] / _RADIUS, 0)


def _near_rise(ground: np.ndarray, shape: tuple[int, int], drift: float) -> np.ndarray:
    """The steepest rise, in metres a step, to where the ray crosses the next rows and columns."""
    height, width = shape
    ground = np.ascontiguousarray(ground[: height + _NEAR + 1, : width + _NEAR + 1])
    line, flat = ground.shape[1], ground.ravel()
    to_next_row, to_next_column = flat[line:] - flat[:-line], flat[1:] - flat[:-1]
    to_next_row[np.isnan(to_next_row)] = to_next_column[np.isnan(to_next_column)] = 0
    crossings = [(row, row * drift, to_next_column) for row in map(float, range(1, _NEAR))]
    if drift < 1:
        columns = range(1, math.ceil(drift * (_NEAR - 1)))
        crossings += [(column / drift, float(column), to_next_row) for column in columns]

    # The innermost loop: in place, and on flat arrays, which are twice as fast as windows.
    steepest, rise = np.full((2, height * line), -np.inf, np.float32)
    for row, column, change in crossings:
        first = int(row) * line + int(column)
        crossed = slice(first, first + len(rise))
        np.multiply(change[crossed], row % 1 + column % 1, out=rise)
        rise += flat[crossed]
        rise -= flat[: len(rise)]
        rise *= 1 / row
        np.fmax(steepest, rise, out=steepest)
    return steepest.reshape(height, line)[:, :width]


def _far_rise(
    ground: np.ndarray, shape: tuple[int, int], left: int, drift: float, lengths: list[int]
) -> np.ndarray:
    """The steepest rise, in metres a step, to the top of each stretch ahead.

    The rows are sheared sideways so that each ray becomes a column, and sheared back afterwards.
    """
    height, width = shape
    if not lengths:
        return np.full(shape, -np.inf, np.float32)
    rays = _sheared(ground, drift * np.arange(len(ground)), left + width + 1)
    observers = rays[: lengths[-1] * math.ceil(height / lengths[-1])]
    steepest, rise, distance = np.empty((3, *observers.shape), np.float32)
    steepest[:] = _NOTHING
    tops, rows = np.fmax(rays, _NOTHING), np.arange(len(rays), dtype=np.float32)[:, None]
    top_rows, length = rows, 1
    while length < lengths[-1]:
        tops, top_rows = _higher_of_pairs(tops, top_rows)
        length *= 2
        if length not in lengths:
            continue
        count = len(observers) // length
        by_stretch = count, length, -1  # the observers in a stretch see the same tops
        for ahead in range(_STRETCHES, 2 * _STRETCHES + (length == lengths[-1])):
            seen = slice(ahead, ahead + count), None
            np.subtract(tops[seen], observers.reshape(by_stretch), out=rise.reshape(by_stretch))
            own_rows = rows[: len(observers)].reshape(by_stretch)
            np.subtract(top_rows[seen], own_rows, out=distance.reshape(by_stretch))
            rise /= distance
            np.fmax(steepest, rise, out=steepest)
    return _sheared(steepest[:height], left - drift * np.arange(height), width)


def _higher_of_pairs(tops: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halve the number of stretches, keeping each one's top and its row; of equals, the nearer."""
    second = tops[1::2] > tops[::2]
    return np.maximum(tops[::2], tops[1::2]), rows[::2] + second * (rows[1::2] - rows[::2])


def _sheared(values: np.ndarray, starts: np.ndarray, width: int) -> np.ndarray:
    """`width` values of each row, from its fractional column in `starts`; linear between cells."""
    whole, share = np.divmod(starts, 1)
    cut = sliding_window_view(values, width + 1, axis=1)[np.arange(len(values)), whole.astype(int)]
    before, after = cut[:, :-1], cut[:, 1:]
    between = after - before
    between *= share.astype(np.float32)[:, None]
    between += before
    return np.fmax(before, after, out=between, where=np.isnan(between))  # beside a gap
