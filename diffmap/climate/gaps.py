"""Fill short gaps, so that it does not matter which hours of the day are missing."""

from typing import Any, Unpack

import numpy as np

from diffmap.core.variables import HOUR, IRRADIANCE, cf, describe
from diffmap.models.splitting import split_given
from diffmap.records.objects.convert import Data, DataDescription, Given
from diffmap.solar import Output, Sun, clearsky, map_stations

LEAST_READ = 0.5  # the share of a day's extraterrestrial energy that must have readings
LONGEST_GAP = 3 * HOUR
SLIGHT_GAP = 0.1  # a longer gap is still filled if it holds at most this share of its day's energy


def fill_gaps(split: Data, **description: Unpack[DataDescription]) -> Any:
    """Fill short daytime gaps in GHI, DHI and DNI from the readings on either side.

    A gap takes their clearness index and beam transmittance, adjusted to its own air mass. It is
    filled if it lasts at most three hours or holds at most a tenth of its day's extraterrestrial
    energy, and if half of that energy was read. Filling follows the split, since splitting an
    interpolated clearness index would turn a sky that is clear or overcast into one half of each.

    Parameters
    ----------
    split
        ``ghi``, ``dhi`` and ``dni`` in W/m2, from `diffmap.split`. Anything that lacks DHI or DNI
        is first split by default, with its sound measured diffuse.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        The same without ``diffuse_fraction``, and with ``filled``, which is true where a value was
        interpolated. Other gaps stay NaN. Lazy if `split` is.
    """
    given = Given.of(split, **description)
    parts = given.records
    if "dhi" not in parts or "dni" not in parts:
        parts = split_given(given, None, measured="dhi" in parts or "dni" in parts)
    outputs = dict.fromkeys(IRRADIANCE, Output()) | {
        "filled": Output(dtype=bool, attrs=cf("1", "interpolated, not read"))
    }
    filled = map_stations(_fill, parts, IRRADIANCE, outputs)
    parts = parts.drop_vars("diffuse_fraction", errors="ignore")
    return given.like(describe(parts.assign(filled.data_vars)))


def _fill(sun: Sun, ghi: np.ndarray, dhi: np.ndarray, dni: np.ndarray) -> dict[str, np.ndarray]:
    missing = np.isnan(dhi) & sun.up
    if not missing.any():  # as in most grids
        return {"ghi": ghi, "dhi": dhi, "dni": dni, "filled": missing}
    whole = sun.days.sum(sun.extraterrestrial)
    enough = sun.days.sum(sun.extraterrestrial * missing) <= (1 - LEAST_READ) * whole
    gaps = _Gaps(sun, np.flatnonzero(missing & sun.days.spread(enough)), whole)

    total = gaps.interpolate(np.take(ghi, gaps.sides), clearsky.global_transmittance)
    beams = np.take(ghi, gaps.sides) - np.take(dhi, gaps.sides)
    beam = np.minimum(gaps.interpolate(beams, clearsky.beam_transmittance), total)
    values = {"ghi": total, "dhi": total - beam, "dni": beam / np.take(sun.cos_zenith, gaps.at)}

    result = {"ghi": ghi.copy(), "dhi": dhi.copy(), "dni": dni.copy()}
    for name, array in result.items():
        array.put(gaps.at, values[name])
    filled = np.zeros(ghi.shape, bool)
    filled.put(gaps.at, np.isfinite(total))
    return result | {"filled": filled}


class _Gaps:
    """The short gaps of a block, as flat indices: few intervals are missing, so few are touched."""

    def __init__(self, sun: Sun, at: np.ndarray, daily_energy: np.ndarray) -> None:
        size = sun.axis.size
        starts_gap = (np.diff(at, prepend=-2) > 1) | (at % size == 0)
        gap = np.cumsum(starts_gap) - 1  # the number of the gap that each interval is in
        first, length = at[starts_gap][gap], np.bincount(gap)[gap]
        share_of_day = np.take(sun.extraterrestrial, at) / daily_energy[sun.days.locate(at)]
        slight = np.bincount(gap, share_of_day)[gap] <= SLIGHT_GAP
        short = (length * sun.axis.step <= LONGEST_GAP) | slight

        self.sun = sun
        self.at = at[short]
        sides = np.stack([first - 1, first + length])[:, short]  # the intervals before and after
        same_station = sides // size == self.at // size
        self.sides = np.where(same_station, sides, self.at)
        self.nearness = (same_station / np.abs(sides - self.at)).astype(np.float32)

    def interpolate(self, sides: np.ndarray, transmittance: clearsky.Transmittance) -> np.ndarray:
        """Irradiance in the gaps from that on both sides; NaN where neither side has a reading.

            I = R sum(w I_side) / sum(w R_side)

        R is the extraterrestrial irradiance times `transmittance`, and w is 1 / the time to a side.
        As a ratio of sums, it lets a dim and noisy dawn reading count for little.
        """
        weight = self.nearness * np.isfinite(sides)
        read = (weight * np.nan_to_num(sides)).sum(axis=0)
        expected = (weight * self._reference(self.sides, transmittance)).sum(axis=0)
        ratio = read / np.where(expected > 0, expected, np.nan)
        ceiling = np.take(self.sun.extraterrestrial, self.at)
        return np.clip(ratio * self._reference(self.at, transmittance), 0, ceiling)

    def _reference(self, at: np.ndarray, transmittance: clearsky.Transmittance) -> np.ndarray:
        cos_zenith = np.take(self.sun.cos_zenith, at)
        air_mass = clearsky.air_mass(cos_zenith, np.degrees(np.arccos(cos_zenith)))
        return np.take(self.sun.extraterrestrial, at) * transmittance(air_mass)
