"""Plots: rectangles of cells, as square as the grid allows, that each hold one plant.

A plot may start at any cell. The best in each block of about 5 km is kept, and of those the best
are taken in turn, each far enough from all before it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from diffmap.core.errors import listing, warn
from diffmap.core.globe import wrapped
from diffmap.core.progress import track
from diffmap.geo.ellipsoid import Metric, cell_metres, geocentric, metric, metric_at, shortest_side
from diffmap.geo.grid import TILE, Grid, Window
from diffmap.siting.candidates import DECIMALS, MIDDAY, dni_columns, p90
from diffmap.siting.cells import Cells
from diffmap.siting.costs import Costs
from diffmap.siting.criteria import Reason, check_ranges
from diffmap.siting.exclusions import Near
from diffmap.siting.regions import RegionIndex

PLANT_MW = 100.0  # net; the size of a plot where no plant is named
_BLOCK_METRES = 5000
_CELLS = ["row", "column", "height", "width"]  # a plot's top left cell, and its size in cells
_LAYERS = ("dni", "dni_sd", "dni_p90_year", MIDDAY, "extrapolated", "elevation")


@dataclass(frozen=True, kw_only=True)
class PlotSearch:
    """Which plots are wanted.

    Attributes
    ----------
    plot_area
        The least area of each, km2.
    spacing
        The least distance between the edges of any two, km.
    sites
        How many at most.
    costs
        With these the cheapest are sought, by P50 and the line; without them, the highest P90.
    at
        A user's places (`station`, `name`, `latitude`, `longitude`), to take in place of a search.
    """

    plot_area: float
    spacing: float = 20.0
    sites: int = 50
    costs: Costs | None = None
    at: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        check_ranges(self)

    def merit(self, dni: np.ndarray, dni_sd: np.ndarray) -> np.ndarray:
        """The DNI by which cells are compared."""
        return dni if self.costs else p90(dni, np.nan_to_num(dni_sd))


def find_plots(
    cells: Cells,
    search: PlotSearch,
    near: Sequence[Near],
    regions: RegionIndex,
    labels: Mapping[int, str],
) -> gpd.GeoDataFrame:
    """The plots with their own DNI and distances, the highest P90 first."""
    grid = cells.grid
    if search.at is None:
        plots = _spread_out(_prospects(cells, search.plot_area), search, near, grid)
    else:
        plots = _around(search.at, search.plot_area, grid)
    windows = [
        (slice(row, row + height), slice(column, column + width))
        for row, column, height, width in plots[_CELLS].to_numpy(int).tolist()
    ]
    outlines = gpd.GeoSeries([shapely.box(*grid[at].bounds) for at in windows], crs=grid.crs)
    table = pd.concat([plots.drop(columns=_CELLS), _measured(cells, windows, regions)], axis=1)
    if search.at is None:
        table = table.drop(columns=["suitable_pct", "reason"])
    else:
        table["reason"] = table["reason"].map({**labels, Reason.OUTSIDE: "Off the map's land"})
        if len(unfit := table["name"][table["suitable_pct"] < 100]):
            warn(f"Not wholly on suitable land: {listing(unfit)}. See the column reason.")
        if len(at_sea := table["name"][table["dni_p50"].isna()]):
            warn(f"The map has no DNI in the plots of {listing(at_sea)}: they are left out.")
    for each in near:
        table[each.field] = each.kilometres(outlines, grid)
    sites = gpd.GeoDataFrame(table.round(DECIMALS), geometry=outlines).dropna(subset="dni_p50")
    return ranked(sites, ["dni_p90", "dni_p50"], ascending=False)


def ranked(table: gpd.GeoDataFrame, by: list[str], *, ascending: bool) -> gpd.GeoDataFrame:
    """The rows in a new order, numbered from 1 in a first column `rank`."""
    table = table.sort_values(by, ascending=ascending, kind="stable")
    table = table.drop(columns="rank", errors="ignore")
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table.reset_index(drop=True)


def line_km(table: pd.DataFrame) -> np.ndarray:
    """The length of each plot's connection: its distance from the first `--near`, or else 0."""
    distances = table.filter(regex="^distance_.*_km$")
    return distances.iloc[:, 0].to_numpy(float) if distances.shape[1] else np.zeros(len(table))


def _shapes(cell: Metric, km2: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of a plot of at least `km2`, among cells of this shape."""
    height = np.maximum(np.rint(1000 * math.sqrt(km2) / np.sqrt(cell.g)), 1)
    width = np.ceil(1.002e6 * km2 / (height * cell.area))  # its other cells may be a little smaller
    return np.nan_to_num(height, nan=1).astype(int), np.nan_to_num(width, nan=1).astype(int)


def _prospects(cells: Cells, km2: float) -> pd.DataFrame:
    """The best plot that starts in each block and lies wholly on suitable land, with its merit."""
    grid, found = cells.grid, [np.empty((0, 5))]
    block = math.ceil(_BLOCK_METRES / cell_metres(grid))
    reach = math.ceil(1500 * math.sqrt(km2) / shortest_side(grid)) + 1
    for rows, columns in track(grid.windows(TILE), "Finding plots"):
        if not cells.merits[rows, columns].any():
            continue
        merits = cells.merits[
            slice(rows.start, rows.stop + reach), slice(columns.start, columns.stop + reach)
        ]
        height, width = _shapes(metric(grid[rows, columns]), km2)
        height, width = height.clip(max=reach), width.clip(max=reach)
        whole = _rectangle_sums(merits > 0, height, width) == height * width
        mean = np.where(whole, _rectangle_sums(merits, height, width) / (height * width), 0)
        best = _best_in_blocks(mean, block)
        start = best[0] + rows.start, best[1] + columns.start
        found.append(np.column_stack([*start, height[best], width[best], mean[best]]))
    return pd.DataFrame(np.concatenate(found), columns=[*_CELLS, "merit"])


def _rectangle_sums(values: np.ndarray, height: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The sum over the rectangle that starts at each cell of `height`, by a summed-area table."""
    table = np.pad(values.astype(np.int64).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    top, left = np.ogrid[: height.shape[0], : height.shape[1]]
    bottom, right = top + height, left + width
    return table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]


def _best_in_blocks(values: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of the largest value in each square block that has one above 0."""
    padded = np.pad(values, [(0, -size % side) for size in values.shape])
    down, along = (size // side for size in padded.shape)
    blocks = padded.reshape(down, side, along, side).swapaxes(1, 2).reshape(down, along, -1)
    block_row, block_column = occupied = np.nonzero(blocks.max(axis=2) > 0)
    row, column = np.divmod(blocks[occupied].argmax(axis=1), side)
    return block_row * side + row, block_column * side + column


def _spread_out(
    prospects: pd.DataFrame, search: PlotSearch, near: Sequence[Near], grid: Grid
) -> pd.DataFrame:
    """The best prospects, none within `search.spacing` of a better one."""
    row, column, height, width = prospects[_CELLS].to_numpy().T
    latitude, longitude = grid.degrees(row + (height - 1) / 2, column + (width - 1) / 2)
    centres = geocentric(latitude, longitude)
    corners = geocentric(*grid.degrees(row - 0.5, column - 0.5))
    radii = 1.01 * np.linalg.norm(corners - centres, axis=1)  # of a circle around the whole plot
    merit = prospects["merit"].to_numpy().copy()
    if search.costs and near and len(merit):  # yield is nearly in proportion to DNI
        points = gpd.GeoSeries.from_xy(*grid.transform @ (column + width / 2, row + height / 2))
        merit /= search.costs.yearly(near[0].kilometres(points.set_crs(grid.crs), grid))
    taken: list[int] = []
    while len(taken) < search.sites and merit.any():
        taken.append(best := int(merit.argmax()))
        gaps = np.linalg.norm(centres - centres[best], axis=1) - radii - radii[best]
        merit[gaps < 1000 * search.spacing] = 0
    plots = prospects[_CELLS].assign(latitude=latitude, longitude=wrapped(longitude))
    return plots.iloc[taken].reset_index(drop=True)


def _around(places: pd.DataFrame, km2: float, grid: Grid) -> pd.DataFrame:
    """A plot centred on each place, as nearly as the cells allow."""
    row, column = grid.locate(places["latitude"].to_numpy(), places["longitude"].to_numpy())
    height, width = _shapes(metric_at(grid, row, column), km2)
    plots = places[["station", "name", "latitude", "longitude"]].reset_index(drop=True)
    top, left = np.rint(row - (height - 1) / 2), np.rint(column - (width - 1) / 2)
    return plots.assign(row=top, column=left, height=height, width=width)


def _measured(cells: Cells, windows: Sequence[Window], regions: RegionIndex) -> pd.DataFrame:
    """Each plot's area, and its means over those of its cells that are on the map's land."""
    each = _cells_of(cells, windows, regions)
    plots = each.groupby("plot")
    mean = plots[[*_LAYERS, "slope", "suitable"]].mean()
    faults = each[~each["suitable"]].groupby("plot")["reason"].agg(lambda codes: codes.mode()[0])
    region = plots["region"].agg(lambda numbers: numbers.mode()[0]).to_numpy(int)
    table = {"region": np.array(regions.names, object)[region], "area_km2": plots["area"].sum()}
    table |= dni_columns(mean.rename(columns={MIDDAY: "midday"}))
    table |= {"elevation": mean["elevation"], "suitable_pct": 100 * mean["suitable"]}
    table["reason"] = faults.reindex(mean.index, fill_value=Reason.SUITABLE)
    return pd.DataFrame(table).astype({"region": str})


def _cells_of(cells: Cells, windows: Sequence[Window], regions: RegionIndex) -> pd.DataFrame:
    """A row for each cell of each plot, with all that is known of it."""
    parts = [np.empty((6, 0))]
    for number, at in enumerate(windows):
        known = number, *np.mgrid[at], cells.reasons[at], cells.slopes[at], regions.numbers(at)
        parts.append(np.reshape(np.broadcast_arrays(*known), (6, -1)))
    names = ["plot", "row", "column", "reason", "slope", "region"]
    each = pd.DataFrame(np.hstack(parts).T, columns=names)
    each = each.astype({name: int for name in names if name != "slope"})
    row, column = each["row"].to_numpy(), each["column"].to_numpy()
    each["area"] = metric_at(cells.grid, row, column).area / 1e6
    each["suitable"] = each["reason"] == Reason.SUITABLE
    each[list(_LAYERS)] = np.nan
    if (land := (each["reason"] != Reason.OUTSIDE).to_numpy()).any():
        layers = cells.annual[[name for name in _LAYERS if name in cells.annual]]
        values = layers.isel(y=xr.DataArray(row[land]), x=xr.DataArray(column[land]))
        for name, layer in values.compute(scheduler="synchronous").items():
            each.loc[land, name] = layer.values
    return each.assign(extrapolated=np.sign(each["extrapolated"]))
