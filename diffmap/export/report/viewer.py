"""The data behind the report's interactive map.

Values travel as deflated integers, not as images: browsers that resist fingerprinting alter the
pixels that a script reads back, which would falsify the value under the pointer.
"""

import base64
import math
import zlib
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from diffmap.core.globe import wrapped
from diffmap.core.layers import ANNUAL, FRACTION_UNIT, LAYERS, PERIOD_NAMES, Layer
from diffmap.export.raster.styles import Ramp
from diffmap.export.run.rasters import Frame, Preview
from diffmap.export.run.reader import RunFolder

NODATA = -32768
_SIDE = 1300  # the longest side of an embedded map, in cells
_YEARS_BUDGET, _MONTHS_BUDGET, _OUTLINES_BUDGET = 4.5e6, 4e6, 0.5e6  # characters
_LATTICE = 17  # points a side
_PATH_UNITS = 10_000  # across the map, and down it


def viewer_data(run: RunFolder, frame: Frame, outlines: np.ndarray) -> dict[str, Any]:
    """Every map, the stations, sites and outlines, and the coordinates that the pointer shows."""
    years = _within_budget(run, frame, np.s_[-1:], _YEARS_BUDGET)
    months = _within_budget(run, frame, np.s_[:-1], _MONTHS_BUDGET)
    layers: dict[str, list[dict]] = defaultdict(list)
    for layer in years:
        layers[layer.months_of or layer.name] += years[layer] + months[layer]
    stations = run.stations[:0] if run.info.grid else run.stations  # cells would bury the map
    sites = run.sites.assign(name=[f"Site {rank}" for rank in run.sites["rank"]])
    return {
        "aspect": frame.aspect,
        "rows": frame.shape[0],
        "columns": frame.shape[1],
        "km": frame.cell_km(frame.shape[0]) * frame.shape[0],
        "outlines": _path(outlines, frame),
        "degrees": _lattice(frame),
        "stations": _marks(stations.reset_index(names="id"), ["id", "name", "used"], frame),
        "sites": _marks(sites, ["rank", "name"], frame),
        "layers": [
            {"name": name, "title": LAYERS[name].title, "maps": maps}
            for name, maps in layers.items()
        ],
    }


def _marks(places: pd.DataFrame, columns: list[str], frame: Frame) -> list[dict]:
    """The places on the map, each at `u` and `v`: 0 to 1 from its left and from its top."""
    left, bottom, right, top = frame.bounds
    x, y = frame.place(places)
    marks = places[columns].assign(u=(x - left) / (right - left), v=(top - y) / (top - bottom))
    return marks[marks.u.between(0, 1) & marks.v.between(0, 1)].round(5).to_dict("records")


def pack(whole_numbers: np.ndarray) -> str:
    """Differences of successive int16 values, low bytes then high bytes, deflated, in base 64."""
    steps = np.diff(whole_numbers.ravel().astype(np.int16), prepend=np.int16(0)).astype("<i2")
    planes = steps.view(np.uint8).reshape(-1, 2).T.tobytes()
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(planes) + packer.flush()).decode()


def _within_budget(
    run: RunFolder, frame: Frame, part: slice, budget: float
) -> dict[Layer, list[dict]]:
    """Some periods of every layer, at the finest overview that fits in `budget` characters."""
    side = _SIDE
    while True:
        maps, size = {}, 0
        for layer in run.layers.values():
            # A layer that adds the months to another shares that one's year.
            periods = [p for p in layer.periods[part] if not (layer.months_of and p == ANNUAL)]
            maps[layer] = [_map(run, frame, layer, period, side) for period in periods]
            size += sum(len(one["data"]) for one in maps[layer])
            if size > budget:
                break
        else:
            return maps
        side //= 2


def _map(run: RunFolder, frame: Frame, layer: Layer, period: str, side: int) -> dict[str, Any]:
    preview = run.preview(layer.name, period, side=side)
    decimals = _decimals(layer, period, preview)
    scaled = np.rint(preview.values * 10**decimals).clip(NODATA + 1, -NODATA - 1)
    rows, columns = scaled.shape
    style = preview.style
    return {
        "period": period,
        "name": PERIOD_NAMES.get(period, "Year"),
        "units": layer.written_units(period),
        "rows": rows,
        "columns": columns,
        "factor": 2 ** round(math.log2(max(frame.shape) / max(rows, columns))),
        "km": float(f"{frame.cell_km(rows):.2g}"),
        "decimals": decimals,
        "style": vars(style) if isinstance(style, Ramp) else {"classes": dict(style.entries)},
        "data": pack(np.nan_to_num(scaled, nan=NODATA)),
    }


def _decimals(layer: Layer, period: str, preview: Preview) -> int:
    if layer.units == FRACTION_UNIT:
        return 3
    return int(layer.monthly and period != ANNUAL and preview.high < 100)


def _path(polygons: np.ndarray, frame: Frame) -> str:
    """The polygons' rings as an SVG path, as finely as fits the budget."""
    left, bottom, right, top = frame.bounds
    scale = _PATH_UNITS / np.array([right - left, bottom - top])
    rings = shapely.transform(shapely.get_rings(polygons), lambda xy: (xy - (left, top)) * scale)
    tolerance = 1.0
    while True:
        rings = shapely.simplify(rings[shapely.length(rings) > 8 * tolerance], tolerance)
        if 6 * shapely.get_num_coordinates(rings).sum() < _OUTLINES_BUDGET:  # characters a point
            break
        tolerance *= 2
    points = (np.rint(shapely.get_coordinates(ring)).astype(int) for ring in rings)
    return "".join(
        f"M{xy[0, 0]} {xy[0, 1]}l" + " ".join(map(str, np.diff(xy, axis=0).ravel()))
        for xy in points
    )


def _lattice(frame: Frame) -> dict[str, Any]:
    """Longitudes and latitudes at evenly spaced points, between which the page interpolates."""
    left, bottom, right, top = frame.bounds
    x, y = np.meshgrid(np.linspace(left, right, _LATTICE), np.linspace(top, bottom, _LATTICE))
    if not frame.crs.is_geographic:
        x, y = Transformer.from_crs(frame.crs, 4326, always_xy=True).transform(x, y)
        if not np.isfinite(x + y).all():  # the grid's corners are off the Earth
            return {}
        middle = x[_LATTICE // 2, _LATTICE // 2]
        x = middle + wrapped(x - middle)
    return {"longitude": x.round(4).tolist(), "latitude": y.round(4).tolist()}
