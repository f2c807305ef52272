"""The answer that opens the report and the terminal's summary: where the sun is best, whether
that is enough for concentrating solar power, and how sure it is.

It is read from the maps' overviews. The best land is a share of the area and not the one best
cell, which is often a summit or a stray value.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Geod, Transformer
from rasterio.features import rasterize
from rasterio.transform import from_bounds
from scipy.ndimage import uniform_filter

from diffmap.core.globe import wrapped
from diffmap.core.layers import ANNUAL
from diffmap.export.run.geopackages import read_outlines
from diffmap.export.run.rasters import Frame
from diffmap.export.run.reader import RunFolder
from diffmap.siting.criteria import Criteria

BEST_SHARE = 0.01  # of the area
_Z90 = 1.645  # standard errors either way that hold nine values in ten
_HIGH = 2000  # m; a reader should know if the best land is on mountains
_SIDE = 640  # cells
_NEAR_KM, _FARTHEST_KM = 20, 250  # from a station that serves as a landmark
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_QUANTITIES = {  # the title, and the format of its values
    "dni": ("Direct sun (DNI)", ",.0f"),
    "ghi": ("All sunlight (GHI)", ",.0f"),
    "diffuse_fraction": ("Diffuse fraction", ".2f"),
}


@dataclass(frozen=True)
class Best:
    """One quantity over the year: its mean over the map, and over the land where it is best."""

    name: str
    mean: float
    value: float
    margin: float  # of `value`, at 90 %; NaN without an error map
    latitude: float  # of the middle of that land's largest cluster
    longitude: float
    landmark: str  # the region of that place, or else a station near it; or empty
    elevation: float  # that land's mean, in m; NaN if the run has no map of it
    extrapolated: bool  # whether most of that land lies beyond what the stations sample
    regions: dict[str, float]  # each named region's mean, the best first

    @property
    def title(self) -> str:
        """The quantity's name for a reader."""
        return _QUANTITIES[self.name][0]

    @property
    def position(self) -> str:
        """The place in degrees."""
        north, east = "NS"[self.latitude < 0], "EW"[self.longitude < 0]
        return f"{abs(self.latitude):.2f}° {north}, {abs(self.longitude):.2f}° {east}"

    @property
    def where(self) -> str:
        """The place, to follow a verb."""
        return f"{self.landmark} ({self.position})" if self.landmark else f"around {self.position}"

    def written(self, value: float) -> str:
        """A value of this quantity, with no more digits than a map can vouch for."""
        if np.isnan(value):
            return "–"
        rounded = value if self.name == "diffuse_fraction" else round(value, -1)
        return format(rounded, _QUANTITIES[self.name][1])


@dataclass(frozen=True)
class Answer:
    """The quantities that the run mapped, the most telling first."""

    quantities: list[Best]
    enough_share: float  # of the area, whose DNI reaches the usual limit; NaN without DNI

    @property
    def lead(self) -> str:
        """Where the sun is best, and how good it is there."""
        best = self.quantities[0]
        amount = f"about {best.written(best.value)}"
        margin = "" if np.isnan(best.margin) else f", give or take {best.written(best.margin)}"
        if best.name == "diffuse_fraction":
            return f"The sky is clearest {best.where}: a diffuse fraction of {amount}{margin}."
        light = "direct sun" if best.name == "dni" else "sunlight"
        return f"The {light} is strongest {best.where}: {amount} kWh/m² a year{margin}."

    @property
    def verdict(self) -> str:
        """Whether the best land has the DNI that CSP usually needs, given the margin."""
        best, limit = self.quantities[0], Criteria.min_dni
        if best.name != "dni":
            return ""
        lead = best.value - limit
        amount = "enough" if lead >= 0 else "too little"
        if abs(lead) < best.margin / 2:  # the odds are shorter than four to one
            amount = "too close to call"
        elif abs(lead) < best.margin or np.isnan(best.margin):
            amount = f"probably {amount}"
        text = f"That is {amount} for concentrating solar power, which needs about "
        return f"{text}{limit:,.0f}. On the map, {_share_in_words(self.enough_share)} reaches that."

    @property
    def doubts(self) -> list[str]:
        """What weakens the claim that this land is the best."""
        best, doubts = self.quantities[0], []
        if np.isnan(best.margin):
            doubts.append("These maps have no margin of error.")
        if abs(best.value - best.mean) < best.margin:
            doubts.append(
                "It beats the average by less than the margin, so other land may be as good."
            )
        if best.elevation > _HIGH:
            doubts.append(f"It is high ground, at about {round(best.elevation, -2):,.0f} m.")
        if best.extrapolated:
            doubts.append(
                "That land is far from the stations, or higher or lower than them all, so the "
                "error there may be larger."
            )
        return doubts


def find_answer(run: RunFolder) -> Answer | None:
    """None if the run has no annual map of DNI, GHI or the diffuse fraction."""
    names = [name for name in _QUANTITIES if run.shown(name) in run.layers]
    if not (names and run.frame):
        return None
    maps = {name: _annual(run, run.shown(name)) for name in names}
    if not (maps := {name: values for name, values in maps.items() if np.isfinite(values).any()}):
        return None
    shape = next(iter(maps.values())).shape
    regions = _Regions(read_outlines(run), run.frame, shape)
    quantities = [_best(run, run.frame, name, values, regions) for name, values in maps.items()]
    dni = maps.get("dni", np.full(shape, np.nan))
    enough = np.where(np.isnan(dni), np.nan, dni >= Criteria.min_dni)
    return Answer(quantities, run.frame.mean(enough))


class _Regions:
    """The named region of each cell. A boundary of one name, such as a country's, has none."""

    def __init__(self, outlines: gpd.GeoSeries, frame: Frame, shape: tuple[int, ...]) -> None:
        outlines = outlines[(outlines.index != "") & ~outlines.is_empty]
        numbers, self.names = outlines.index.factorize()
        self.numbers = np.full(shape, -1, np.int32)
        if len(self.names) > 1:
            transform = from_bounds(*frame.bounds, shape[1], shape[0])
            shapes = list(zip(outlines, numbers.tolist(), strict=True))
            for touched in (True, False):  # a coastal cell's centre may lie in no region
                rasterize(shapes, out=self.numbers, transform=transform, all_touched=touched)

    def means(self, values: np.ndarray, areas: np.ndarray) -> pd.Series:
        inside = np.isfinite(values) & (self.numbers >= 0)
        cells = pd.DataFrame({"sum": (values * areas)[inside], "area": areas[inside]})
        totals = cells.groupby(self.names[self.numbers[inside]]).sum()
        return totals["sum"] / totals["area"]


def _best(run: RunFolder, frame: Frame, name: str, values: np.ndarray, regions: _Regions) -> Best:
    lower_is_better = name == "diffuse_fraction"
    merit = -values if lower_is_better else values
    areas = np.broadcast_to(frame.row_areas(len(values))[:, None], values.shape)
    top = _top_share(merit, areas)

    def mean_on_top(cells: np.ndarray) -> float:
        return frame.mean(np.where(top, cells, np.nan))

    # Of the best cells, that with the most of the others around it
    company = uniform_filter(top.astype(float), max(3, max(top.shape) // 20), mode="constant")
    crowded = top & (company >= company[top].max() - 1e-9)
    cell = np.unravel_index(np.argmax(np.where(crowded, merit, -np.inf)), top.shape)
    latitude, longitude = _degrees(frame, (np.array(cell) + 0.5) / top.shape)
    region = regions.numbers[cell]
    landmark = (
        f"in {regions.names[region]}" if region >= 0 else _from_station(run, latitude, longitude)
    )
    margin = np.nan
    if f"{name}_sd" in run.layers:  # the errors of neighbouring cells do not cancel
        margin = _Z90 * mean_on_top(_annual(run, f"{name}_sd"))
    beyond = "extrapolated" in run.layers and mean_on_top(_annual(run, "extrapolated") > 0) > 0.5
    return Best(
        name,
        mean=frame.mean(values),
        value=mean_on_top(values),
        margin=margin,
        latitude=latitude,
        longitude=longitude,
        landmark=landmark,
        elevation=mean_on_top(_annual(run, "elevation")) if "elevation" in run.layers else np.nan,
        extrapolated=beyond,
        regions=regions.means(values, areas).sort_values(ascending=lower_is_better).to_dict(),
    )


def _annual(run: RunFolder, layer: str) -> np.ndarray:
    return run.preview(layer, ANNUAL, side=_SIDE).values


def _top_share(merit: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """The cells of most merit that make up `BEST_SHARE` of the mapped area."""
    mapped = np.isfinite(merit)
    order = np.argsort(-merit[mapped])
    so_far = np.cumsum(areas[mapped][order])
    return merit >= merit[mapped][order[np.searchsorted(so_far, BEST_SHARE * so_far[-1])]]


def _degrees(frame: Frame, down_and_across: np.ndarray) -> tuple[float, float]:
    left, bottom, right, top = frame.bounds
    down, across = down_and_across
    to_degrees = Transformer.from_crs(frame.crs, 4326, always_xy=True)
    east, north = to_degrees.transform(left + across * (right - left), top - down * (top - bottom))
    return float(north), float(wrapped(east))


def _from_station(run: RunFolder, latitude: float, longitude: float) -> str:
    """The way from the nearest station that has a name, and not a code; empty if that is far."""
    named = run.stations.dropna(subset=["latitude", "longitude"])
    named = named[[not any(map(str.isdigit, name)) for name in named["name"]]]
    if named.empty or run.info.grid:
        return ""
    east, north = named["longitude"].to_numpy(float), named["latitude"].to_numpy(float)
    here = np.full(len(named), longitude), np.full(len(named), latitude)
    bearings, _, metres = Geod(ellps="WGS84").inv(east, north, *here)
    nearest = np.argmin(metres)
    name, km = named["name"].iloc[nearest], metres[nearest] / 1000
    if km <= _NEAR_KM:
        return f"near {name}"
    way = _COMPASS[round(bearings[nearest] / 45) % 8]
    return f"{round(km, -1):.0f} km {way} of {name}" if km <= _FARTHEST_KM else ""


def _share_in_words(share: float) -> str:
    if share in (0, 1):
        return "all of the land" if share else "none of the land"
    words = "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"
    return f"{words} of the land"
