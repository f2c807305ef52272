"""A typical year for a place with no station: a source year, scaled to the map's months."""

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from diffmap.core.globe import distance_km, wrapped
from diffmap.core.variables import HOUR, MONTH_DAYS, WEATHER
from diffmap.solar import Sun, TimeAxis
from diffmap.solar.clearsky import relative_pressure

LAPSE_RATE = 0.0065  # K/m, of the standard atmosphere
_NEW_YEAR = 978_307_200  # 2001, any year with no leap day, in Unix seconds
MONTH = np.repeat(np.arange(12), 24 * np.array(MONTH_DAYS))  # of each hour

# A station's dissimilarity to the place is the sum of (difference / scale)^2 over these.
_SCALES = {"km": 200, "metres": 500, "ghi": 0.05, "fraction": 0.05, "filled": 0.1}
_NO_TEMPERATURE = 2  # the scaled difference that a station without temperature adds

_CLEANEST_AIR = 1.6  # Linke turbidity; 1 is air with no water or aerosol at all
_MOST_DIFFUSE = 0.6  # of the extraterrestrial irradiance, under bright thin cloud
_MOST_GLOBAL = 0.95  # the largest clearness index
_LEAST_SUN = 10  # W/m2 above the atmosphere; a dimmer hour says little about the sky
_LEAST_BEAM = 1e-3  # a trace of beam in overcast hours, so that scaling can brighten them


def summary(years: xr.Dataset) -> xr.Dataset:
    """What `most_similar` needs of typical years on (station, hour)."""
    sums = {
        name: (("station", "month"), monthly_sums(years[name].values)) for name in ("ghi", "dhi")
    }
    lit = years["ghi"] > 0
    gaps = {"filled": (years["filled"] & lit).sum("hour") / lit.sum("hour")}
    if "temperature" in years:
        gaps["no_temperature"] = years["temperature"].isnull().mean("hour")
    return years.drop_dims("hour").assign(sums | gaps)


def most_similar(stations: xr.Dataset, place: xr.Dataset) -> np.ndarray:
    """The stations' indices, from the one whose year needs least change and is most complete.

    Both have their coordinates, and `ghi` and `dhi` by month. The stations may have the shares of
    their hours that are `filled`, and that have `no_temperature`.
    """
    ghi, dhi = stations["ghi"].values, stations["dhi"].values
    wanted_ghi, wanted_dhi = place["ghi"].values, place["dhi"].values

    def rms_weighted_by_ghi(difference: np.ndarray) -> np.ndarray:
        return np.sqrt(np.average(difference**2, axis=1, weights=wanted_ghi))

    own, wanted = np.maximum(ghi, 1e-3), np.maximum(wanted_ghi, 1e-3)
    differences = {
        "km": kilometres_apart(stations, place),
        "metres": np.nan_to_num(stations["elevation"].values) - place["elevation"].item(),
        "ghi": rms_weighted_by_ghi(np.log(own / wanted)),
        "fraction": rms_weighted_by_ghi(dhi / own - wanted_dhi / wanted),
        "filled": np.asarray(stations.get("filled", 0)),
    }
    cost = sum((differences[name] / scale) ** 2 for name, scale in _SCALES.items())
    cost += _NO_TEMPERATURE**2 * np.asarray(stations.get("no_temperature", 0))
    return np.argsort(cost, kind="stable")


def kilometres_apart(stations: xr.Dataset, place: xr.Dataset) -> np.ndarray:
    """The great-circle distance from each station to the place."""
    return distance_km(
        *(each[name].values for each in (stations, place) for name in ("latitude", "longitude"))
    )


def relocate(year: xr.Dataset, place: xr.Dataset, utc_offset: float | None = None) -> xr.Dataset:
    """One station's typical year at `place`, with the place's monthly `ghi` and `dni` (kWh/m2).

    Each hour takes the sky of the station's hour at the same date and the same share of the way
    from sunrise to sunset. Hours are not blended, so clear and cloudy ones stay apart. Beam and
    diffuse are then each scaled to the month's total, and GHI = DHI + DNI cos z.

    The zone is by default the station's, moved by the whole hours of longitude between the two.
    """
    hours_east = float(wrapped(place["longitude"] - year["longitude"])) / 15
    if utc_offset is None:
        utc_offset = float(year["utc_offset"]) + round(hours_east)
        utc_offset += 24 * round((float(wrapped(place["longitude"])) / 15 - utc_offset) / 24)
    old, new = year_sun(year, float(year["utc_offset"])), year_sun(place, utc_offset)
    source = _matching_hours(old, new)
    above, cos_zenith = new.extraterrestrial[0], new.cos_zenith[0]

    clearness = year["ghi"].values[source] / old.extraterrestrial[0, source]
    beam_share = year["dni"].values[source] / clean_beam(old)[source] + _LEAST_BEAM * clearness
    dni = _scaled_to_totals(beam_share, clean_beam(new), place["dni"].values)
    beam = dni * cos_zenith

    most = np.minimum(_MOST_DIFFUSE * above, _MOST_GLOBAL * above - beam).clip(0)
    dhi = year["dhi"].values[source] / old.extraterrestrial[0, source] * above
    dhi = _scaled_to_totals(
        dhi / np.maximum(most, 1e-6), most, place["ghi"].values - monthly_sums(beam)
    )

    later = round((utc_offset - float(year["utc_offset"]) - hours_east + 12) % 24 - 12)
    hours = _weather(year, later, place["elevation"].item())
    hours |= {"ghi": dhi + beam, "dhi": dhi, "dni": dni, "filled": year["filled"].values[source]}
    moved = year.assign({name: year[name].copy(data=values) for name, values in hours.items()})
    own = {name: place[name].item() for name in ("latitude", "longitude", "elevation")}
    return moved.assign_coords(**own, utc_offset=utc_offset)


def monthly_misfit(year: xr.Dataset, place: xr.Dataset) -> float:
    """The largest share by which a month's GHI or DNI misses the place's (taken as >= 1)."""
    found = np.array([monthly_sums(year[name].values) for name in ("ghi", "dni")])
    wanted = np.array([place[name].values for name in ("ghi", "dni")])
    return float(np.max(np.abs(found - wanted) / np.maximum(wanted, 1)))


def year_sun(place: xr.Dataset, utc_offset: float) -> Sun:
    """The sun in the 8,760 hours of a year of local standard time."""
    axis = TimeAxis(_NEW_YEAR - round(utc_offset * HOUR), HOUR, MONTH.size)
    return Sun(axis, *(place[name].item() for name in ("latitude", "longitude", "elevation")))


def _matching_hours(old: Sun, new: Sun) -> np.ndarray:
    """For each hour at the new place, the old place's lit hour nearest in `daylight_clock`."""

    def daylight_clock(sun: Sun) -> np.ndarray:
        """Time in days, stretched so that day n runs from n - 0.25 at sunrise to n + 0.25."""
        turns = sun.hour_angle[0] / (2 * np.pi)
        day = np.rint((np.arange(MONTH.size) + 0.5) / 24 - 0.5 - turns)
        return day + np.clip(sun.hour_angle / np.maximum(sun.sunset, 1e-3), -1.5, 1.5)[0] / 4

    lit = np.flatnonzero(old.extraterrestrial[0] > _LEAST_SUN)
    nearest = np.interp(daylight_clock(new), daylight_clock(old)[lit], np.arange(lit.size))
    return lit[np.rint(nearest).astype(int)]


def clean_beam(sun: Sun) -> np.ndarray:
    """The largest possible DNI, W/m2: E exp(-T m / (0.9 m + 9.4)) (Kasten 1980).

    E is the extraterrestrial normal irradiance, T the Linke turbidity and m the air mass.
    """
    air_mass = sun.air_mass * sun.pressure
    depth = _CLEANEST_AIR * air_mass / (0.9 * air_mass + 9.4)
    return (sun.normal * sun.sunlit * np.exp(-depth))[0]


def _scaled_to_totals(share: np.ndarray, ceiling: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Hours that add up to each month's total, from their shares of a physical ceiling.

        new share / (1 - new share) = a share / (1 - share)

    One factor a for each month multiplies the odds. Unlike a plain factor, it never passes the
    ceiling, and it changes broken skies most and clear or overcast ones least.
    """
    log_odds = logit(np.clip(share, 1e-6, 0.99))
    low, high = np.full(12, -20.0), np.full(12, 20.0)
    for _ in range(24):  # bisection of log a
        middle = (low + high) / 2
        hours = ceiling * expit(log_odds + middle[MONTH])
        too_much = monthly_sums(hours) > totals
        low, high = np.where(too_much, low, middle), np.where(too_much, middle, high)
    return hours


def _weather(year: xr.Dataset, later: int, elevation: float) -> dict[str, np.ndarray]:
    """The station's weather, `later` by some hours and at another elevation. Humidity is kept."""
    weather = {name: np.roll(year[name].values, later) for name in WEATHER if name in year}
    heights = np.array([np.nan_to_num(year["elevation"].item()), elevation])
    for name in weather.keys() & {"temperature", "dew_point"}:
        weather[name] -= LAPSE_RATE * (heights[1] - heights[0])
    if "pressure" in weather:
        below, above = relative_pressure(heights)
        weather["pressure"] *= above / below
    return weather


def monthly_sums(hourly: np.ndarray) -> np.ndarray:
    """W/m2 on (..., hour) to kWh/m2 on (..., month)."""
    firsts = np.searchsorted(MONTH, np.arange(12))
    return np.add.reduceat(hourly, firsts, axis=-1, dtype=float) / 1000
