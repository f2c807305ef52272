"""A background as the mapped ratios at any place: from long-term rasters, or from a grid's cells.

What the rasters do not give is assumed. With H the extraterrestrial energy and b the DNI/BHI ratio:

    the months of an annual raster    have one clearness index, K = GHI / H
    without DHI                       the horizontal beam is DNI / b
    with GHI or DNI alone             the beam's share of GHI is that of the model for monthly GHI
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from diffmap.core.arguments import background_errors, by_quantity
from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.core.globe import central_meridian, unwrap
from diffmap.core.origin import Origin
from diffmap.core.variables import IRRADIANCE, MONTH
from diffmap.geo.raster import Raster
from diffmap.geo.sources import described
from diffmap.mapping.background.units import USUAL_LEVELS, RasterUnit, settle_unit, unit_in_path
from diffmap.mapping.base import CLEARNESS, DAYLIGHT, DNI_BHI_FACTOR, Places
from diffmap.mapping.grid_interpolation import CellSurface
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.inputs.monthly_input import as_monthly
from diffmap.mapping.layers.derived_layers import Months
from diffmap.models import default_model
from diffmap.models.uncertainty import haze_of
from diffmap.records.parse.units import find_unit
from diffmap.solar.clearsky import linke_turbidity
from diffmap.solar.monthly import monthly_sun

# Standard errors of the year's total, as shares. Solargis, which makes the Global Solar Atlas,
# states that 80 % of places lie within 4-8 % in GHI and 9-14 % in DNI; these are the middles.
ATLAS_ERRORS = {"ghi": 0.047, "dni": 0.09}
GRID_ERRORS = {"ghi": 0.07, "dni": 0.14}  # a judgement: a reanalysis errs more than a satellite
_DERIVED_ERRORS = {"ghi": 0.05, "dni": 0.10}  # what a quantity adds if no raster gives it
_ROUNDS = 3  # of solving for the GHI that gives a DNI
_USUAL_FACTOR = 0.97  # on the reference sky's DNI/BHI ratio; networks have 0.92 to 1.01
_FRACTION_LIMITS = (0.05, 0.98)
_SPREAD_GIVEN_GHI = 0.13  # of ln DNI about what the monthly model makes of GHI
_WORLD_WIDE, _WORLD_SPREAD = 180, 0.1  # degrees of longitude; and of a level over so much land
_LATTICES = (12, 48, 128)  # points a side, at which a raster is sampled until enough have values
_ENOUGH_POINTS = 20
_LEAST_CORRELATION = 0.4  # between neighbouring cells of a smooth raster
_TINY = 1e-9


class Atlas(NamedTuple):
    """One long-term raster."""

    quantity: str
    covariate: Covariate
    unit: RasterUnit
    is_smooth: bool  # whether it has a pattern in which neighbouring cells are alike


@dataclass(frozen=True)
class Background:
    """Rasters or cells, and the standard errors of their annual GHI and DNI, as shares."""

    atlases: tuple[Atlas, ...]
    cells: CellSurface | None
    name: str
    errors: dict[str, float]
    errors_given: tuple[str, ...]  # the quantities whose error the user gave
    around: tuple[np.ndarray, ...]  # latitudes and longitudes that span it

    @classmethod
    def open(cls, given: Any, errors: Any = None, units: Any = None) -> "Background":
        """From the three arguments of `fit_maps` that describe it."""
        try:
            stated = background_errors(errors)
            is_grid = isinstance(given, xr.Dataset) and Origin.of(given).cells
            sources = [] if is_grid else by_quantity(_split_dataset(given))
        except ValueError as error:
            raise SettingsError(f"background: {error}.") from error
        atlases: tuple[Atlas, ...] = () if is_grid else _open_atlases(sources, units)
        if is_grid:
            cells, usual = CellSurface.of(as_monthly(given)), GRID_ERRORS
            name = Origin.of(given).product or "a grid"
            around = given["latitude"].values, given["longitude"].values
        else:
            cells, box = None, np.array(atlases[0].covariate.raster.extent)
            around = box[1::2], box[::2]
            known = {atlas.quantity for atlas in atlases}
            usual = {
                name: float(np.hypot(error, _DERIVED_ERRORS[name] * (name not in known)))
                for name, error in ATLAS_ERRORS.items()
            }
            name = listing(
                f"{a.covariate.name} ({a.quantity.upper()} in {a.unit.name})" for a in atlases
            )
        shares = {name: percent / 100 for name, percent in stated.items()}
        return cls(atlases, cells, name, usual | shares, tuple(shares), around)

    @property
    def rasters(self) -> tuple[Covariate, ...]:
        """Those whose values `Places.background` must hold."""
        return tuple(atlas.covariate for atlas in self.atlases)

    @property
    def has_months(self) -> bool:
        return self.cells is not None or any(r.raster.bands == 12 for r in self.rasters)

    @property
    def is_smooth(self) -> bool:
        return not self.atlases or any(atlas.is_smooth for atlas in self.atlases)

    @property
    def quantities(self) -> tuple[str, ...]:
        return self.cells.names if self.cells else (DAYLIGHT, CLEARNESS, DNI_BHI_FACTOR)

    def sampled(self, places: Places) -> Places:
        """The places with the rasters' values."""
        values = (raster.sample(places.latitude, places.longitude) for raster in self.rasters)
        return replace(places, background=tuple(values))

    def ratios(self, places: Places) -> dict[str, np.ndarray]:
        """The mapped ratios on (month, place), NaN where the background has no value."""
        if self.cells is not None:
            return self.cells.predict(places).mean
        totals = {
            atlas.quantity: (values * atlas.unit.to_totals).astype(np.float32)
            for atlas, values in zip(self.atlases, places.background, strict=True)
        }
        return _ratios(totals, places.latitude, places.longitude)


def _ratios(
    totals: dict[str, np.ndarray], latitude: np.ndarray, longitude: np.ndarray
) -> dict[str, np.ndarray]:
    """From kWh/m2 on (1 or 12 bands, place). The given quantities keep their totals."""
    sun = monthly_sun(latitude)
    above = np.maximum(sun.extraterrestrial, _TINY)
    b = np.maximum(sun.dni_bhi_ratio * _USUAL_FACTOR, 1)
    known = np.all([values.sum(axis=0) > 0 for values in totals.values()], axis=0)

    def months(name: str, guess: np.ndarray) -> np.ndarray:
        """A quantity's own months, or its year shared out like `guess`, or else `guess`."""
        values = np.where(known, totals.get(name, guess), np.nan).clip(_TINY)
        return values if len(values) == 12 else guess * (values / guess.sum(axis=0))

    def beam_of(ghi: np.ndarray) -> np.ndarray:
        return ghi * _beam_share(ghi / above, latitude, longitude)

    ghi = above
    if "dni" in totals and "dhi" in totals:
        ghi = months("dni", above * b) / b + months("dhi", above)
    elif "dni" in totals and len(totals["dni"]) > len(totals.get("ghi", ())):
        ghi = above / 2
        for _ in range(_ROUNDS):  # the beam goes as about the square of GHI
            modelled = beam_of(ghi).clip(_TINY) * b
            ghi = ghi * np.sqrt(months("dni", modelled) / modelled)
    ghi = months("ghi", ghi)
    least, most = (ghi * (1 - fraction) for fraction in reversed(_FRACTION_LIMITS))
    beam = ghi - months("dhi", ghi) if "dhi" in totals else beam_of(ghi)
    dni = months("dni", beam.clip(least, most) * b)
    beam = (beam if "dhi" in totals else dni / b).clip(least, most)
    return {
        DAYLIGHT: 1 - beam / ghi,
        CLEARNESS: ghi / above,
        DNI_BHI_FACTOR: dni / beam / np.maximum(sun.dni_bhi_ratio, 1),
    }


def _beam_share(clearness: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """1 - d on (month, place), from the clearness and the usual haze."""
    turbidity = linke_turbidity(latitude, longitude).T
    predictors = {"turbidity": turbidity, "haze": haze_of(turbidity, latitude)}
    return 1 - default_model(MONTH).evaluate({"kt": clearness.clip(0, 1), **predictors})


def _split_dataset(given: Any) -> Any:
    """A Dataset of maps as its `ghi`, `dhi` and `dni`."""
    if isinstance(given, xr.Dataset) and set(given) & set(IRRADIANCE):
        return {name: given[name] for name in IRRADIANCE if name in given}
    return given


def _open_atlases(sources: list[tuple[str, Any]], units: Any) -> tuple[Atlas, ...]:
    """GHI comes first, since it says what to expect of DNI."""
    named = dict(sources)
    if not named:
        raise SettingsError("background: it is empty. Give rasters, as in {'dni': 'DNI.tif'}.")
    if "" in named:
        raise SettingsError(
            f"background: say what {described(named[''])} holds, as in {{'dni': raster}}. For a "
            "grid in time, give its `climate.monthly_values`."
        )
    if len(named) < len(sources):
        raise SettingsError("--background names a quantity twice. Give one raster for each.")
    if set(named) == {"dhi"}:
        raise SettingsError(
            "--background dhi= alone says too little: a clear and an overcast climate have much "
            "the same DHI. Add ghi= or dni=, or give the raster as a --covariate."
        )
    atlases: dict[str, Atlas] = {}
    for quantity in (name for name in ("ghi", "dni", "dhi") if name in named):
        unit = units.get(quantity) if isinstance(units, Mapping) else units
        atlases[quantity] = _open_atlas(quantity, named[quantity], unit, atlases.get("ghi"))
    return tuple(atlases.values())


def _open_atlas(quantity: str, source: Any, unit: str | None, ghi: Atlas | None) -> Atlas:
    covariate = Covariate.open(source, f"--background {quantity}=")
    raster = covariate.raster
    label = f"{raster.name} (--background {quantity}=)"
    if raster.nodata is None and raster.bands == 1:  # no land has a year without light
        covariate = Covariate(raster := replace(raster, nodata=0.0))
    in_name = set(re.findall(r"(?<![a-z])(ghi|dni|dhi|dif)(?![a-z])", raster.name.lower()))
    if in_name and not in_name & {quantity, quantity.replace("dhi", "dif")}:
        warn(f"{label}: its name says {listing(in_name).upper()}. Check that it is the right file.")

    latitude, longitude, pairs = _some_values(raster, label)
    values = pairs[..., 0]
    sun, usual = monthly_sun(latitude), None
    if np.ptp(unwrap(longitude, central_meridian(longitude))) > _WORLD_WIDE:
        usual = USUAL_LEVELS[quantity][0], _WORLD_SPREAD
    if ghi is not None and quantity == "dni":
        beside = ghi.covariate.raster.sample(latitude, longitude, ghi.covariate.raster.bands)
        implied = _ratios({"ghi": beside * ghi.unit.to_totals}, latitude, longitude)
        dni = Months.of(implied, latitude).dni.sum(axis=0)
        if (both := dni > 0).any():
            usual = float(np.median((dni / sun.most_dni.sum(axis=0))[both])), _SPREAD_GIVEN_GHI
    unit = unit or (raster.unit if find_unit(f"({raster.unit})") else unit_in_path(raster.path))
    settled = settle_unit(values, sun, quantity, label, unit, usual)
    return Atlas(quantity, covariate, settled, _is_smooth(pairs.sum(axis=0)))


def _is_smooth(pairs: np.ndarray) -> bool:
    """From the values of neighbouring cells, on (place, 2)."""
    first, second = pairs[np.isfinite(pairs).all(axis=1)].T
    if len(first) < 2:
        return True
    return bool(np.mean((first - second) ** 2) / 2 < (1 - _LEAST_CORRELATION) * first.var())


def _some_values(raster: Raster, label: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A few cells all over the raster: their latitudes, longitudes, and values on (band, place, 2).

    The second value is that of the cell beside each.
    """
    for side in _LATTICES:
        steps = (np.arange(side) + 0.5) / side
        cells = np.meshgrid(*(np.unique((steps * size).astype(int)) for size in raster.grid.shape))
        rows, columns = (axis.reshape(-1, 1) for axis in cells)
        rows, columns = np.hstack([rows, rows]), np.hstack([columns, np.abs(columns - 1)])
        with raster.reading() as file:
            values = file.read_cells(raster.bands, rows, columns.clip(max=raster.grid.width - 1))
        latitude, longitude = raster.grid.degrees(rows[:, 0], columns[:, 0])
        known = (values[..., 0].sum(axis=0) > 0) & np.isfinite(latitude + longitude)
        if known.sum() >= min(_ENOUGH_POINTS, len(known) / 2):
            break
    if not known.any():
        raise InputError(f"{label}: no value above 0 was found. Cut the raster to its land.")
    return latitude[known], longitude[known], values[:, known]
