"""The layers of a run: what each is called, how it is coloured and where its files lie.

To add a layer, compute it in `mapping/layers/derived_layers.py` and list its name in `LAYERS`.
The GeoTIFFs, maps.nc, `open_maps`, `--layers`, the QGIS project and the report's map then have it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.variables import PERIODS

ANNUAL = PERIODS[-1]
TIMELESS = ("",)  # the periods of a layer that has one map
# Not from `calendar`, whose names follow the locale.
_MONTHS = "January February March April May June July August September October November December"
PERIOD_NAMES = dict(zip(PERIODS, [*_MONTHS.split(), "Year"], strict=True))

ENERGY_UNIT = "kWh/m2"
FRACTION_UNIT = "fraction"
CLASS_UNIT = "class"


@dataclass(frozen=True)
class Layer:
    """One variable of the maps.

    Attributes
    ----------
    name
        The variable in the Dataset of maps, and the word for it in `--layers`.
    title, units
        As readers see them. `ENERGY_UNIT` is a sum over the period.
    stem
        Its files are maps/STEM_PERIOD.tif.
    ramp
        A Matplotlib colour map.
    periods
        The months and the year, `(ANNUAL,)`, or `TIMELESS`.
    scale
        The name of another layer, whose colour range it shares.
    classes
        In place of a ramp: each value with its label and colour.
    """

    name: str
    title: str
    units: str
    stem: str
    ramp: str = "viridis"
    periods: tuple[str, ...] = PERIODS
    scale: str = ""
    classes: tuple[tuple[int, tuple[str, str]], ...] = ()

    @property
    def bits(self) -> int | None:
        """How many bits of each value's mantissa are written; None for all.

        12 bits move a value by at most 0.012 %, and 10 a standard error by 0.05 %. Elevation is an
        input, from which `diffmap site` may take slopes.
        """
        if self.name == "elevation" or self.classes:
            return None
        return 10 if self.name.endswith("_sd") else 12

    @property
    def monthly(self) -> bool:
        """Whether it has a map for each month."""
        return self.periods == PERIODS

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
        return (
            ""
            if self.units in (FRACTION_UNIT, CLASS_UNIT)
            else self.units_in(period).replace("m2", "m²")
        )

    def scale_in(self, period: str) -> tuple[str, str]:
        """Maps with the same key are drawn over the same range."""
        return self.scale or self.name, self.units_in(period)


_REACH = (
    (0, ("Within the stations' range", "#d5dbe1")),
    (1, ("Beyond their elevations", "#e69f00")),
    (2, ("Far from any station", "#56b4e9")),
    (3, ("Both", "#a23b72")),
)

LAYERS = {
    layer.name: layer
    for layer in (
        Layer(
            "diffuse_fraction",
            "Diffuse fraction",
            FRACTION_UNIT,
            "daylight/diffuse_fraction",
            "viridis_r",
        ),
        Layer(
            "midday_diffuse_fraction",
            "Diffuse fraction, 09:00-15:00 solar time",
            FRACTION_UNIT,
            "midday/diffuse_fraction",
            "viridis_r",
            scale="diffuse_fraction",
        ),
        Layer("ghi", "Global horizontal irradiation (GHI)", ENERGY_UNIT, "daylight/ghi", "plasma"),
        Layer("dhi", "Diffuse horizontal irradiation (DHI)", ENERGY_UNIT, "daylight/dhi", "plasma"),
        Layer("dni", "Direct normal irradiation (DNI)", ENERGY_UNIT, "daylight/dni", "plasma"),
        Layer(
            "diffuse_fraction_sd",
            "Standard error of the diffuse fraction",
            FRACTION_UNIT,
            "daylight/diffuse_fraction_sd",
            "magma_r",
        ),
        Layer(
            "dni_sd", "Standard error of DNI", ENERGY_UNIT, "daylight/dni_sd", "magma_r", (ANNUAL,)
        ),
        Layer(
            "dni_year_sd",
            "Variation of DNI from year to year (standard deviation)",
            ENERGY_UNIT,
            "daylight/dni_year_sd",
            "magma_r",
            (ANNUAL,),
        ),
        Layer(
            "dni_p90_year",
            "DNI that nine years in ten exceed (P90)",
            ENERGY_UNIT,
            "daylight/dni_p90_year",
            "plasma",
            (ANNUAL,),
        ),
        Layer("shaded_dni", "DNI with terrain shade", ENERGY_UNIT, "terrain/dni", "plasma"),
        Layer("shaded_ghi", "GHI with terrain shade", ENERGY_UNIT, "terrain/ghi", "plasma"),
        Layer(
            "shaded_diffuse_fraction",
            "Diffuse fraction with terrain shade",
            FRACTION_UNIT,
            "terrain/diffuse_fraction",
            "viridis_r",
        ),
        Layer("sky_view", "Sky view", FRACTION_UNIT, "terrain/sky_view", "cividis", TIMELESS),
        Layer(
            "extrapolated",
            "Extrapolated cells",
            CLASS_UNIT,
            "extrapolated",
            "",
            TIMELESS,
            classes=_REACH,
        ),
        Layer("elevation", "Elevation", "m", "elevation", "cividis", TIMELESS),
    )
}


def named_layers(names: Iterable[str]) -> list[Layer]:
    """The layers of these names, in the usual order. An unknown name is an error."""
    wanted = [names] if isinstance(names, str) else list(names)
    for name in wanted:
        if name not in LAYERS:
            raise SettingsError(f"There is no layer '{name}'. {suggestion(name, LAYERS)}")
    return [layer for layer in LAYERS.values() if layer.name in wanted]


def written_layers(folder: Path) -> list[Layer]:
    """The layers that a run folder holds."""
    return [
        layer
        for layer in LAYERS.values()
        if any(layer.path(folder, period).is_file() for period in layer.periods)
    ]
