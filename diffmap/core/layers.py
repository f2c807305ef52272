"""The table of the maps' layers: what each needs, where its files lie, and how it is shown.

To add a layer, give it an entry in `LAYERS`, and compute it in `mapping/layers/derived_layers.py`
or, if it is a standard error, in `mapping/errors/layer_errors.py`. The maps in memory and on disk,
`--layers`, `sample`, `zones`, the QGIS project and the report all follow this table.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from enum import Flag, auto
from pathlib import Path
from typing import Any

import xarray as xr

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.variables import PERIODS, cf

ANNUAL = PERIODS[-1]
TIMELESS = ("",)  # the periods of a layer that has one map
# Not from `calendar`, whose names follow the locale.
_MONTHS = "January February March April May June July August September October November December"
PERIOD_NAMES = dict(zip(PERIODS, [*_MONTHS.split(), "Year"], strict=True))

ENERGY_UNIT = "kWh/m2"
FRACTION_UNIT = "fraction"
CLASS_UNIT = "class"


class Needs(Flag):
    """What a study must have, besides the diffuse fraction, to give a layer."""

    NOTHING = 0
    GHI = auto()  # a mapped clearness index, which published coefficients lack
    MIDDAY = auto()  # the fraction at 09:00-15:00, which daily and monthly values lack
    VALIDATION = auto()  # errors at left-out stations
    YEARS = auto()  # enough whole years to measure how they vary
    HORIZON = auto()  # the terrain's horizon, from `--horizon`


@dataclass(frozen=True)
class Layer:
    """One variable of the maps."""

    name: str  # in the Dataset of maps, in `--layers` and in the columns of tables
    title: str
    units: str  # as readers see them; `ENERGY_UNIT` is a sum over the period
    stem: str  # its files are maps/STEM_PERIOD.tif
    ramp: str  # a Matplotlib colour map
    needs: Needs = Needs.NOTHING
    periods: tuple[str, ...] = PERIODS  # the months and the year, `(ANNUAL,)`, or `TIMELESS`
    shaded: str = ""  # the layer that holds the same quantity after the terrain's shade
    scales_with: str = ""  # with no such twin: shade lowers it in proportion to this layer
    months_of: str = ""  # the annual layer to which this one adds the months; they share its file
    same_range_as: str = ""  # the layer whose colour range it shares
    classes: tuple[tuple[int, tuple[str, str]], ...] = ()  # in place of a ramp: label and colour
    in_zones: bool = False  # whether `diffmap zones` gives its mean

    @property
    def is_deviation(self) -> bool:
        """Whether it is a standard error or a standard deviation."""
        return self.name.endswith("_sd")

    @property
    def bits(self) -> int | None:
        """How many bits of each value's mantissa are written; None for all.

        12 bits move a value by at most 0.012 %, and 10 a standard error by 0.05 %. Elevation is an
        input, from which `diffmap site` may take slopes.
        """
        if self.name == "elevation" or self.classes:
            return None
        return 10 if self.is_deviation else 12

    @property
    def monthly(self) -> bool:
        """Whether it has a map for each month."""
        return self.periods == PERIODS

    def shape(self, *cells: int) -> tuple[int, ...]:
        """The shape of its array over cells of this shape: a monthly layer has 13 periods first."""
        return (len(PERIODS), *cells) if self.monthly else cells

    def variable(self, values: Any, dims: tuple[Hashable, ...] = ("y", "x")) -> xr.Variable:
        """An array of that shape, with its dimensions and its CF attributes."""
        units = {ENERGY_UNIT: "kWh m-2", FRACTION_UNIT: "1", CLASS_UNIT: "1"}
        attrs = cf(units.get(self.units, self.units), self.title)
        return xr.Variable(("period", *dims) if self.monthly else dims, values, attrs)

    def path(self, folder: Path, period: str) -> Path:
        """The GeoTIFF of one period in a run folder."""
        return folder / "maps" / (f"{self.stem}_{period}.tif" if period else f"{self.stem}.tif")

    def label(self, period: str) -> str:
        """Its title with the period."""
        name = "annual" if period == ANNUAL else PERIOD_NAMES.get(period)
        return f"{self.title}, {name}" if name else self.title

    def units_in(self, period: str) -> str:
        """Its unit; an energy is the sum over the period."""
        if self.units != ENERGY_UNIT:
            return self.units
        return f"{ENERGY_UNIT} a {'year' if period == ANNUAL else 'month'}"

    def written_units(self, period: str) -> str:
        """Its unit as a reader sees it; empty for a fraction or a class."""
        if self.units in (FRACTION_UNIT, CLASS_UNIT):
            return ""
        return self.units_in(period).replace("m2", "m²")

    def scale_in(self, period: str) -> tuple[str, str]:
        """Maps with the same key are drawn over the same range."""
        return self.same_range_as or self.name, self.units_in(period)


_EXTRAPOLATION = (
    (0, ("Within the stations' range", "#d5dbe1")),
    (1, ("Beyond their elevations", "#e69f00")),
    (2, ("Far from any station", "#56b4e9")),
    (3, ("Both", "#a23b72")),
)

_TABLE = (
    Layer(
        "diffuse_fraction", "Diffuse fraction",
        FRACTION_UNIT, "daylight/diffuse_fraction", "viridis_r",
        shaded="shaded_diffuse_fraction", in_zones=True,
    ),
    Layer(
        "midday_diffuse_fraction", "Diffuse fraction, 09:00-15:00 solar time",
        FRACTION_UNIT, "midday/diffuse_fraction", "viridis_r", Needs.MIDDAY,
        same_range_as="diffuse_fraction",
    ),
    Layer(
        "ghi", "Global horizontal irradiation (GHI)",
        ENERGY_UNIT, "daylight/ghi", "plasma", Needs.GHI,
        shaded="shaded_ghi", in_zones=True,
    ),
    Layer(
        "dhi", "Diffuse horizontal irradiation (DHI)",
        ENERGY_UNIT, "daylight/dhi", "plasma", Needs.GHI,
        in_zones=True,
    ),
    Layer(
        "dni", "Direct normal irradiation (DNI)",
        ENERGY_UNIT, "daylight/dni", "plasma", Needs.GHI,
        shaded="shaded_dni", in_zones=True,
    ),
    Layer(
        "diffuse_fraction_sd", "Standard error of the diffuse fraction",
        FRACTION_UNIT, "daylight/diffuse_fraction_sd", "magma_r", Needs.VALIDATION,
        in_zones=True,
    ),
    Layer(
        "dni_sd", "Standard error of DNI",
        ENERGY_UNIT, "daylight/dni_sd", "magma_r", Needs.GHI | Needs.VALIDATION,
        periods=(ANNUAL,), scales_with="dni", in_zones=True,
    ),
    Layer(
        "monthly_dni_sd", "Standard error of DNI",
        ENERGY_UNIT, "daylight/dni_sd", "magma_r", Needs.GHI | Needs.VALIDATION,
        months_of="dni_sd", scales_with="dni", same_range_as="dni_sd", in_zones=True,
    ),
    Layer(
        "ghi_sd", "Standard error of GHI",
        ENERGY_UNIT, "daylight/ghi_sd", "magma_r", Needs.GHI | Needs.VALIDATION,
        scales_with="ghi", in_zones=True,
    ),
    Layer(
        "dni_year_sd", "Variation of DNI from year to year (standard deviation)",
        ENERGY_UNIT, "daylight/dni_year_sd", "magma_r", Needs.GHI | Needs.YEARS,
        periods=(ANNUAL,), scales_with="dni",
    ),
    Layer(
        "dni_p90_year", "DNI that nine years in ten exceed (P90)",
        ENERGY_UNIT, "daylight/dni_p90_year", "plasma", Needs.GHI | Needs.YEARS,
        periods=(ANNUAL,), scales_with="dni",
    ),
    Layer(
        "shaded_dni", "DNI with terrain shade",
        ENERGY_UNIT, "terrain/dni", "plasma", Needs.GHI | Needs.HORIZON,
    ),
    Layer(
        "shaded_ghi", "GHI with terrain shade",
        ENERGY_UNIT, "terrain/ghi", "plasma", Needs.GHI | Needs.HORIZON,
    ),
    Layer(
        "shaded_diffuse_fraction", "Diffuse fraction with terrain shade",
        FRACTION_UNIT, "terrain/diffuse_fraction", "viridis_r", Needs.GHI | Needs.HORIZON,
    ),
    Layer(
        "sky_view", "Sky view",
        FRACTION_UNIT, "terrain/sky_view", "cividis", Needs.HORIZON,
        periods=TIMELESS,
    ),
    Layer(
        "extrapolated", "Extrapolated cells",
        CLASS_UNIT, "extrapolated", "", Needs.VALIDATION,
        periods=TIMELESS, classes=_EXTRAPOLATION,
    ),
    Layer("elevation", "Elevation", "m", "elevation", "cividis", periods=TIMELESS),
)  # fmt: skip
LAYERS = {layer.name: layer for layer in _TABLE}


def layer_named(name: str, among: Iterable[Hashable] = LAYERS) -> Layer:
    """The layer of this name. One that is not `among` those at hand is an error."""
    if name not in (known := list(map(str, among))):
        raise SettingsError(f"There is no layer '{name}'. {suggestion(name, known)}")
    return LAYERS[name]


def with_shaded_twins(names: list[str]) -> list[str]:
    """These layers, with the shaded twin of each and the sky view."""
    twins = [LAYERS[name].shaded for name in names if name in LAYERS]
    return [*names, *filter(None, twins), "sky_view"]
