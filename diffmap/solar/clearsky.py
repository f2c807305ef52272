"""The cloudless atmosphere: air mass, transmittances, clear-sky irradiance and turbidity.

pvlib has the same air mass and SOLIS, and the tests hold these to it. Its own are not used because
they run on every interval of every station: on a block of float32 its SOLIS takes 12 times as long
and its air mass 3 times, and importing it adds a quarter of a second to each command.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from diffmap.core.packaged import changed_layout, packaged_file

Transmittance = Callable[[np.ndarray], np.ndarray]  # of air mass

CLEAR_BEAM = 0.7  # Meinel's beam transmittance of a clear sky, with the sun overhead
TYPICAL_AEROSOL = 0.1  # optical depth at 700 nm
TYPICAL_WATER = 1.5  # precipitable water, cm

# The layout of pvlib's file of Linke turbidities.
_CELLS_PER_DEGREE = 12
_SHAPE = (180 * _CELLS_PER_DEGREE, 360 * _CELLS_PER_DEGREE, 12)
_TILE = (135, 270)  # its 256 chunks, of which a country needs only a few
_STORED_SCALE = 20  # it stores 20 times the turbidity, as a byte


def relative_pressure(elevation: np.ndarray) -> np.ndarray:
    """Pressure over that at sea level in the standard atmosphere; `elevation` in metres."""
    return (1 - 2.25577e-5 * elevation) ** 5.25588


def air_mass(cos_zenith: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """Relative air mass (Kasten and Young 1989), not corrected for pressure; degrees to 90."""
    return 1 / (cos_zenith + 0.50572 * np.exp(-1.6364 * np.log(96.07995 - zenith)))


def beam_transmittance(air_mass: np.ndarray, base: float | np.ndarray = CLEAR_BEAM) -> np.ndarray:
    """The share of the beam that crosses the sky at air mass m: base^(m^0.678) (Meinel's rule)."""
    return base ** (air_mass**0.678)


def global_transmittance(air_mass: np.ndarray) -> np.ndarray:
    """How the clearness index falls with air mass; 1 overhead (Perez et al. 1990)."""
    return 0.1 + 1.031 * np.exp(-1.4 / (0.9 + 9.4 / air_mass))


def solis_ghi(
    cos_zenith: np.ndarray,
    normal: np.ndarray,
    pressure: np.ndarray,
    aerosol: float = TYPICAL_AEROSOL,
    water: float = TYPICAL_WATER,
) -> np.ndarray:
    """Clear-sky GHI in W/m2 by simplified SOLIS (Ineichen 2008).

        GHI = I0' exp(-depth / cos(z)^power) cos(z)

    I0' is `normal` times an enhancement; it, the optical depth and the power are fitted to the
    aerosol, the water and the pressure.
    `normal` is the extraterrestrial normal irradiance and `pressure` is relative to sea level.
    Valid for aerosol depths to 0.45, 0.2-10 cm of water and elevations to 7,000 m.
    """
    log_water, log_pressure = float(np.log(water)), np.log(pressure)
    depth = (1.24 + 0.047 * log_water + 0.0061 * log_water**2) * aerosol
    depth += 0.27 + 0.043 * log_water + 0.0090 * log_water**2
    depth = depth + (0.0079 * water + 0.1) * log_pressure
    power = -0.0147 * log_water - 0.3079 * aerosol**2 + 0.2846 * aerosol + 0.3798
    enhancement = _enhancement(aerosol, water, log_pressure)
    return _attenuated(cos_zenith, depth, power) * cos_zenith * enhancement * normal


def solis_dhi(
    cos_zenith: np.ndarray, normal: np.ndarray, pressure: np.ndarray, aerosol: float, water: float
) -> np.ndarray:
    """Clear-sky DHI = I0' exp(-depth / cos(z)^power), W/m2; see `solis_ghi`."""
    a, p = aerosol, np.log(pressure)
    if a < 0.05:
        terms = (0.0042, 3.12), (0.092, -8.86), (-0.23, 74.8), (-3.11, 79.4), (86.0, -13800.0)
        pressure_term = -0.83 * (1 + a) ** -17.2
    else:
        terms = (0.0057, 2.94), (0.0554, -5.71), (-0.134, 15.5), (0.27, -20.7), (-0.21, 11.6)
        pressure_term = -0.71 * (1 + a) ** -15
    depth = sum((k * water + c) * a**n for n, (k, c) in enumerate(terms)) + pressure_term * p
    power = -0.337 * a**2 + 0.63 * a + 0.116 + p / (18 + 152 * a)
    enhancement = _enhancement(aerosol, water, p)
    return _attenuated(cos_zenith, depth, power) * (cos_zenith > 0) * enhancement * normal


def _enhancement(aerosol: float, water: float, log_pressure: np.ndarray) -> np.ndarray:
    """The factor by which SOLIS raises the extraterrestrial irradiance."""
    haze = 0.12 * water**0.56 * aerosol**2 + 0.97 * water**0.032 * aerosol
    return haze + 1.08 * water**0.0051 + 0.071 * log_pressure


def _attenuated(cos_zenith: np.ndarray, depth: np.ndarray, power: np.ndarray | float) -> np.ndarray:
    """exp(-depth / cos(z)^power); exp and log together are quicker than a power."""
    return np.exp(-depth * np.exp(-power * np.log(np.clip(cos_zenith, 1e-4, 1))))


def esra_beam(air_mass: np.ndarray, turbidity: np.ndarray) -> np.ndarray:
    """The share of the beam that crosses a cloudless sky, by ESRA's model (Rigollier et al. 2000).

        exp(-0.8662 TL m dR(m))

    TL is the Linke turbidity, m the air mass corrected for pressure, and dR the optical depth of
    clean, dry air for each unit of air mass (Kasten 1996).
    """
    m = air_mass
    high_sun = 6.6296 + m * (1.7513 + m * (-0.1202 + m * (0.0065 - 0.00013 * m)))
    return np.exp(-0.8662 * turbidity * m / np.where(m <= 20, high_sun, 10.4 + 0.718 * m))


def esra_diffuse(cos_zenith: np.ndarray, turbidity: np.ndarray) -> np.ndarray:
    """Cloudless DHI over the extraterrestrial normal irradiance, by ESRA's model.

    It is the transmission with the sun overhead, times a parabola in the cosine of the zenith.
    """
    t = turbidity
    overhead = -1.5843e-2 + t * (3.0543e-2 + 3.797e-4 * t)
    at_sunset = np.maximum(overhead * (0.26463 + t * (-6.1581e-2 + 3.1408e-3 * t)), 2e-3)
    linear = 2.0402 + t * (1.8945e-2 - 1.1161e-2 * t)
    square = -1.3025 + t * (3.9231e-2 + 8.5079e-3 * t)
    return at_sunset + overhead * cos_zenith * (linear + square * cos_zenith)


def linke_turbidity(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """The usual Linke turbidity at air mass 2 on (place, month), from degrees north and east.

    It is the number of clean, dry atmospheres that would dim the beam as much as the real one:
    about 2 on high mountains, 3 in clean lowland air, and 5-7 in dust or tropical haze. The values
    are those of Remund et al. (2003), which pvlib ships. They rest on few stations, and can be off
    by 1 or more.
    """
    north, east = (np.nan_to_num(np.ravel(each).astype(float)) for each in (latitude, longitude))
    row = np.clip(np.floor((90 - north) * _CELLS_PER_DEGREE), 0, _SHAPE[0] - 1).astype(int)
    column = np.floor((east + 180) * _CELLS_PER_DEGREE).astype(int) % _SHAPE[1]
    (down, row), (across, column) = np.divmod(row, _TILE[0]), np.divmod(column, _TILE[1])
    turbidity = np.empty((north.size, 12), np.float32)
    for tile in set(zip(down.tolist(), across.tolist(), strict=True)):
        inside = (down == tile[0]) & (across == tile[1])
        turbidity[inside] = _tile(*tile)[row[inside], column[inside]] / _STORED_SCALE
    return turbidity


def daily_turbidity(latitude: ArrayLike, longitude: ArrayLike, dates: np.ndarray) -> np.ndarray:
    """The Linke turbidity on (place, date), linear between the middles of the months."""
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
