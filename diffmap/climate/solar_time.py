"""Kuo's Eq. 5: how much the clearness index differs between clock hours and solar hours."""

import numpy as np
import xarray as xr

from diffmap.core.variables import DAY, cf
from diffmap.solar import Output, Sun, map_stations


def solar_time_differences(records: xr.Dataset) -> xr.Dataset:
    """Each station's sums of |kt - kt'| and of kt, over the intervals that are fully sunlit. Lazy.

    kt' is the clearness index of the nearest interval of solar time, which is made up of the two
    clock intervals that it overlaps.
    """
    outputs = {
        "difference": Output((), float, cf("1", "sum of |kt - kt'|")),
        "clearness": Output((), float, cf("1", "sum of kt")),
    }
    return map_stations(_solar_time_differences, records, ["ghi"], outputs)


def solar_time_mabe(sums: xr.Dataset) -> float | None:
    """MABE = 100 mean|kt - kt'| / mean(kt) over all stations; None if no interval is all sunlit."""
    clearness = float(sums["clearness"].sum())
    return 100 * float(sums["difference"].sum()) / clearness if clearness > 0 else None


def _solar_time_differences(sun: Sun, ghi: np.ndarray) -> dict[str, np.ndarray]:
    usable = (sun.sunlit > 0.999) & np.isfinite(ghi)
    usable[:, [0, -1]] = False
    at = np.flatnonzero(usable)
    start = np.take(sun.hour_angle, at) * (DAY / sun.axis.step / (2 * np.pi)) - 0.5  # steps
    lag = start - np.rint(start)  # of the clock interval behind the nearest solar one, in steps
    neighbour, overlap = at - np.sign(lag).astype(np.int8), np.abs(lag)

    def in_solar_interval(values: np.ndarray) -> np.ndarray:
        own = np.take(values, at)
        return own + overlap * (np.take(values, neighbour) - own)

    clearness = np.take(ghi, at) / np.take(sun.extraterrestrial, at)
    solar_clearness = in_solar_interval(ghi) / in_solar_interval(sun.extraterrestrial)
    difference = np.abs(clearness - solar_clearness)
    clearness[np.isnan(difference)] = np.nan
    stations = np.searchsorted(at, ghi.shape[1] * np.arange(1, len(ghi)))
    return {
        name: np.array([np.nansum(part) for part in np.split(values, stations)])
        for name, values in (("difference", difference), ("clearness", clearness))
    }
