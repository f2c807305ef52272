"""Simulated copies of measured records: dust, snow, a high horizon or a worse station.

Few stations measure diffuse in dust, on snow or between mountains, but physics says what each does
to a measured sky. The copies let a model learn that under every kind of cloud and sun.
"""

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from diffmap.solar import sun_of

SPELL = 60 * 24  # hours for which a simulated condition holds
DIFFUSE_AIR_MASS, DIFFUSE_COSINE = 1.66, 0.6  # of light from the whole sky
# Mineral dust scatters 90-98 % of what it takes from the beam, and absorbs the rest. With this
# range, months of a dusty Desert Rock match Saudi Arabia's measured ones at the same clearness.
SINGLE_SCATTERING_ALBEDO = (0.90, 0.98)
WINTER_NOON = 0.6  # the cosine of the noon zenith under which snow may lie
GROUND_ALBEDO, BACKSCATTER = 0.3, 0.14  # the second is the layer's sky albedo per optical depth


def by_spell(values: np.ndarray, records: xr.Dataset) -> np.ndarray:
    """Values on (spell,) to (1, time)."""
    return np.repeat(values, SPELL)[None, : records.sizes["time"]].astype(np.float32)


def spells(records: xr.Dataset) -> int:
    return -(-records.sizes["time"] // SPELL)


def dusty(
    records: xr.Dataset, random: np.random.Generator, depth: float
) -> tuple[xr.Dataset, np.ndarray]:
    """The records under an added aerosol layer of this mean optical depth, and the rise that a
    climatology would give its Linke turbidity, on (1, time).

        beam' = beam exp(-tau m)
        GHI'  = (beam T(m) + DHI T(1.66)) / (1 - ground albedo x sky albedo)
        T(m)  = exp(-tau m (1 - omega F))

    T counts light scattered forwards as unscattered, as the delta-Eddington method does. The
    forward share F falls from 0.87 overhead to 0.6 at the horizon, and omega is the
    single-scattering albedo. Added water vapour dims beam and diffuse alike.
    """
    sun, count = sun_of(records), spells(records)
    seasonal = depth * random.lognormal(-0.08, 0.4, count)
    tau = by_spell(seasonal, records) * np.exp(0.55 * _episodes(records, random) - 0.15)
    omega = by_spell(random.uniform(*SINGLE_SCATTERING_ALBEDO, count), records)
    water = np.exp(-by_spell(random.uniform(0, 0.03, count), records) * sun.air_mass**0.3)

    def transmittance(air_mass: np.ndarray | float, cosine: np.ndarray | float) -> np.ndarray:
        return np.exp(-tau * air_mass * (1 - omega * (0.6 + 0.27 * np.sqrt(cosine))))

    beam, diffuse = _components(records)
    total = beam * transmittance(sun.air_mass, sun.cos_zenith)
    total += diffuse * transmittance(DIFFUSE_AIR_MASS, DIFFUSE_COSINE)
    total /= 1 - GROUND_ALBEDO * BACKSCATTER * tau
    beam = beam * np.exp(-tau * sun.air_mass)
    # An optical depth of 0.1 is one unit of turbidity, but the climatology sees only part of it.
    rise = np.minimum(seasonal * random.uniform(1, 8, count), 3)
    return _with(records, beam * water, (total - beam) * water), by_spell(rise, records)


def in_a_valley(records: xr.Dataset, random: np.random.Generator) -> xr.Dataset:
    """The records behind a horizon 3-25 degrees high, another in the east than in the west."""
    sun = sun_of(records)
    east, west = (by_spell(random.uniform(3, 25, spells(records)), records) for _ in range(2))
    clearance = 90 - sun.zenith - np.where(sun.hour_angle < 0, east, west)
    sunlit = np.clip(clearance / 9 + 0.5, 0, 1)  # the sun climbs about 9 degrees an hour
    beam, diffuse = _components(records)
    sky_view, circumsolar = 0.93, 0.25
    from_slopes = 0.2 * (1 - sky_view) * (beam + diffuse)
    from_sky = diffuse * sky_view * (1 - circumsolar * (1 - sunlit))
    return _with(records, beam * sunlit, from_sky + from_slopes)


def snowy(records: xr.Dataset, random: np.random.Generator) -> xr.Dataset:
    """The records with snow on the ground wherever the noon sun is low; no DHI at other times.

        GHI' = GHI (1 - 0.2 s) / (1 - ground albedo x s)

    Light goes back and forth between the ground and the sky, and all that it adds is diffuse. The
    sky's albedo s rises from 0.1 when clear to 0.6 under thick cloud.
    """
    sun = sun_of(records)
    winter = np.add(*sun.zenith_terms) < WINTER_NOON
    albedo = np.where(winter, by_spell(random.uniform(0.45, 0.8, spells(records)), records), 0.2)
    beam, diffuse = _components(records)
    clear_sky_index = (beam + diffuse) / np.maximum(sun.clear_sky, 1)
    sky_albedo = 0.1 + 0.5 * np.clip(1 - clear_sky_index, 0, 1)
    total = (beam + diffuse) * (1 - 0.2 * sky_albedo) / (1 - albedo * sky_albedo)
    covered = _with(records, beam, total - beam)
    return covered.assign(dhi=covered["dhi"].where(winter))


def spoilt(
    records: xr.Dataset,
    random: np.random.Generator,
    *,
    gain: float = 0,
    clock: float = 0,
    gaps: float = 0,
    days: int = 0,
) -> xr.Dataset:
    """The records with a station's errors, which leave the true diffuse fraction as it was.

    `gain` and `clock` (s) are standard deviations, `gaps` is a share of the hours, and `days` is
    the length of the pieces that the record is cut into.
    """
    factor = by_spell(random.lognormal(0, gain, spells(records)), records)
    factor[random.random(factor.shape) < gaps] = np.nan
    if days:
        # pieces so far apart that none can see the next
        day = np.arange(factor.size) // 24 + random.integers(100)
        factor[:, day % (days + 16) >= days] = np.nan
    late = by_spell(random.normal(0, clock, spells(records)), records)
    offset = records.get("offset", xr.zeros_like(records["ghi"])) + late
    return records.assign(ghi=records["ghi"] * factor, dhi=records["dhi"] * factor, offset=offset)


def _episodes(records: xr.Dataset, random: np.random.Generator) -> np.ndarray:
    """Noise of unit variance that is smooth over hours and persists for about three days."""
    noise = random.normal(size=records.sizes["time"])
    return lfilter([0.15], [1, -0.85], lfilter([(1 - 0.985**2) ** 0.5], [1, -0.985], noise))


def _components(records: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Horizontal beam and DHI. An hour without DHI only serves its neighbours, so a guess does."""
    ghi, dhi = records["ghi"].values, records["dhi"].values
    diffuse = np.where(np.isnan(dhi), 0.6 * ghi, np.clip(dhi, 0, ghi))
    return ghi - diffuse, diffuse


def _with(records: xr.Dataset, beam: np.ndarray, diffuse: np.ndarray) -> xr.Dataset:
    ghi, dhi = (records["ghi"].copy(data=v.astype(np.float32)) for v in (beam + diffuse, diffuse))
    return records.assign(ghi=ghi, dhi=dhi.where(records["dhi"].notnull()))
