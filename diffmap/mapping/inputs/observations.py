"""From the stations' monthly values to what the methods fit."""

import calendar
from dataclasses import replace

import numpy as np
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.globe import on_sphere
from diffmap.core.variables import MONTHS
from diffmap.geo.builtin_data import coarse_elevation
from diffmap.mapping.base import CLEARNESS, DAYLIGHT, DNI_BHI_FACTOR, MIDDAY, Observations, Places
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.solar.monthly import monthly_sun

FEWEST_STATIONS = 3
TWILIGHT = 15.0  # kWh/m2 a month above the atmosphere; below it, the clearness index is noisy
DARK = 1.0  # the same; below it, there is no clearness index
_DNI_BHI_FACTOR_LIMITS = (0.7, 1.4)
_WILD_DNI_BHI_FACTOR = 0.25  # from the month's median; climates differ by half of that


def by_month(monthly: xr.Dataset, name: str, window: str = DAYLIGHT) -> np.ndarray:
    """A variable on (month, station); all NaN if it is absent."""
    if name not in monthly:
        return np.full((len(MONTHS), monthly.sizes["station"]), np.nan)
    array = monthly[name].sel(window=window) if "window" in monthly[name].dims else monthly[name]
    if "month" not in array.dims:
        array = array.expand_dims(month=list(MONTHS))
    return array.reindex(month=list(MONTHS)).transpose("month", "station").to_numpy().astype(float)


def standard_errors(monthly: xr.Dataset, name: str) -> np.ndarray:
    """`by_month`, for an error that is a share or a part of a fraction."""
    table = by_month(monthly, name)
    if (wrong := table < 0).any() or (table > 1).mean() > 0.5:
        example = table[wrong][0] if wrong.any() else np.nanmedian(table)
        raise InputError(f"{name} is {example:g}, and must be from 0 to 1: 5% is 0.05.")
    return table.clip(max=1)


def fraction_per_gain(fraction: np.ndarray) -> np.ndarray:
    """How a modelled fraction d moves with a sensor's gain g: dd / dlog(g) = -(1 - d).

    A sensor that reads low passes for a cloudier sky. In Page's monthly relation, d = 1 - 1.13 K,
    the beam's share 1 - d is proportional to the clearness K, and so to g. The beam, (1 - d) GHI,
    then goes as g^2: 1 % of gain is 2 % of DNI. The hourly models give 1.7 to 2.7 %.
    """
    return fraction - 1


def usable_stations(monthly: xr.Dataset, fewest: int = FEWEST_STATIONS) -> xr.Dataset:
    """The stations that have a value and a position."""
    if "diffuse_fraction" not in monthly or {"station", "window", "month"} - set(monthly.dims):
        raise InputError("Maps need monthly values: diffuse_fraction on (station, window, month).")
    monthly = monthly.compute()
    monthly = monthly.isel(station=np.isfinite(by_month(monthly, "diffuse_fraction")).any(axis=0))
    placed = np.isfinite((monthly.latitude + monthly.longitude).to_numpy())
    if not placed.all():
        unplaced = listing(monthly.station.values[~placed])
        warn(f"Stations {unplaced} have no coordinates; the maps omit them.")
        monthly = monthly.isel(station=placed)
    if monthly.sizes["station"] < fewest:
        raise InputError(
            f"A map needs at least {fewest} stations with monthly values, and there are "
            f"{monthly.sizes['station']}. Add records or a --background, or use `diffmap climate` "
            "for the tables."
        )
    width = np.ptp(on_sphere(monthly.latitude.values, monthly.longitude.values), axis=0).max()
    if fewest > 1 and width < 0.2:
        raise InputError("All stations stand on one spot. Check their coordinates.")
    return monthly


def observe(
    monthly: xr.Dataset, covariates: tuple[Covariate, ...], fewest: int = FEWEST_STATIONS
) -> Observations:
    """The ratios that are mapped: the fractions, the clearness index and the DNI/BHI factor."""
    places = _places(monthly, covariates)
    fraction = by_month(monthly, "diffuse_fraction")
    values = {DAYLIGHT: fraction}
    if MIDDAY in monthly.window:
        values[MIDDAY] = by_month(monthly, "diffuse_fraction", MIDDAY)
    extraterrestrial = monthly_sun(places.latitude).extraterrestrial
    values[CLEARNESS] = _clearness(by_month(monthly, "ghi"), extraterrestrial)
    values[DNI_BHI_FACTOR] = _dni_bhi_factor(monthly, places.latitude)
    values = {name: _enough(table, fewest) for name, table in values.items()}
    mapped = np.isfinite(values[DAYLIGHT]).any(axis=1)
    if not mapped.any():
        raise InputError(
            f"No month has values at {fewest} stations, so none can be mapped. "
            "Add records, or widen --years."
        )
    if fewest > 1 and (lacking := ~mapped & (np.median(extraterrestrial, axis=1) > TWILIGHT)).any():
        warn(
            f"{month_names(lacking)}: fewer than {FEWEST_STATIONS} stations have a value. "
            "The maps of those months, and of the year, are empty.",
            Caveat(
                Gravity.WHOLE_MAP,
                f"Too few stations have a value in {month_names(lacking)}.",
                "The maps of those months, and of the year, are empty.",
                "More records are needed.",
            ),
        )
    values = {name: table for name, table in values.items() if np.isfinite(table).any()}
    weights = _weights(monthly, np.isfinite(fraction))
    return Observations(places, values, weights, _sensor_variance(monthly, fraction))


def _clearness(ghi: np.ndarray, extraterrestrial: np.ndarray) -> np.ndarray:
    """GHI over the extraterrestrial irradiation, at stations where that exceeds `TWILIGHT`.

    A month with too few such stations takes the three with the most sun. Without them, the sunlit
    south of a country such as Finland would lack December, and so the whole year.
    """
    ordered = np.sort(np.where(np.isfinite(ghi), extraterrestrial, 0), axis=1)
    third = ordered[:, -FEWEST_STATIONS:][:, :1]
    return ghi / np.where(extraterrestrial >= third.clip(DARK, TWILIGHT), extraterrestrial, np.nan)


def _dni_bhi_factor(monthly: xr.Dataset, latitude: np.ndarray) -> np.ndarray:
    """Each station's DNI/BHI ratio over the reference sky's, which follows from latitude and month.

    Haze and cloud take most from a low sun, so the factor is lower under them. In a month when too
    few stations have DNI to map it, the others take their median.
    """
    sun = monthly_sun(latitude)
    fraction, ghi, dni = (by_month(monthly, name) for name in ("diffuse_fraction", "ghi", "dni"))
    reference_dni = (1 - fraction) * ghi * sun.dni_bhi_ratio
    sunlit = (reference_dni > 0) & (sun.extraterrestrial > TWILIGHT)
    factor = dni / np.where(sunlit, reference_dni, np.nan)
    usual = np.ma.median(np.ma.masked_invalid(factor), axis=1).filled(np.nan)[:, None]
    sound = np.abs(factor - usual) <= _WILD_DNI_BHI_FACTOR
    otherwise = np.where(sound.sum(axis=1, keepdims=True) < FEWEST_STATIONS, usual, np.nan)
    return np.where(sound, factor, otherwise).clip(*_DNI_BHI_FACTOR_LIMITS)


def too_dark(observations: Observations) -> np.ndarray:
    """The months that are not mapped because the stations are in polar night or twilight."""
    tables = [table for name, table in observations.values.items() if name in (DAYLIGHT, CLEARNESS)]
    extraterrestrial = monthly_sun(observations.places.latitude).extraterrestrial
    unmapped = ~np.isfinite(tables).any(axis=2).all(axis=0)
    return unmapped & (np.median(extraterrestrial, axis=1) <= TWILIGHT)


def month_names(chosen: np.ndarray) -> str:
    return listing((calendar.month_name[int(month) + 1] for month in np.flatnonzero(chosen)), 12)


def _enough(table: np.ndarray, fewest: int) -> np.ndarray:
    """Blank the months that have too few stations to map."""
    present = np.isfinite(table)
    return np.where(present & (present.sum(axis=1) >= fewest)[:, None], table, np.nan)


def _places(monthly: xr.Dataset, covariates: tuple[Covariate, ...]) -> Places:
    north, east = (monthly[name].to_numpy().astype(float) for name in ("latitude", "longitude"))
    elevation = np.full(len(north), np.nan)
    if "elevation" in monthly.variables:
        elevation = monthly.elevation.to_numpy().astype(float)
    if (unknown := np.isnan(elevation)).any():
        warn(
            f"Stations {listing(monthly.station.values[unknown])} have no elevation; "
            "pvlib's 9-km terrain gives it."
        )
        elevation[unknown] = coarse_elevation(north[unknown], east[unknown])
    places, ids = Places(north, east, elevation), monthly.station.to_numpy()
    return replace(places, covariates=tuple(c.at_stations(places, ids) for c in covariates))


def _weights(monthly: xr.Dataset, present: np.ndarray) -> np.ndarray:
    """Years of complete record behind a station's months, over the network's median."""
    years = by_month(monthly, "years")  # already net of gaps
    years = np.where(np.isnan(years), by_month(monthly, "coverage"), years)
    record = (np.nan_to_num(years, nan=1).clip(0.1) * present).sum(axis=0) / present.sum(axis=0)
    return record / np.median(record)


def _sensor_variance(monthly: xr.Dataset, fraction: np.ndarray) -> np.ndarray:
    """What `gain_sd` and the months not observed do to each station's fraction.

    A station with no `gain_sd` is taken as usual.
    """
    variance = (standard_errors(monthly, "gain_sd") * fraction_per_gain(fraction)) ** 2
    by_station = np.ma.masked_invalid(variance).mean(axis=0)
    of_gain = by_station.filled(np.ma.median(by_station) if by_station.count() else 0)
    of_period = np.ma.masked_invalid(standard_errors(monthly, "fraction_period_sd") ** 2)
    return of_gain + of_period.mean(axis=0).filled(0)
