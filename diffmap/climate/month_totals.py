"""From usable days to a whole month's totals, for one year or for several together."""

from collections.abc import Mapping

import numpy as np

from diffmap.core.variables import IRRADIANCE, MONTH_DAYS, cf

LEAST_DAYS = 10  # usable days, for a month to have a value
IN_STANDARD_YEAR = np.arange(31) < np.array(MONTH_DAYS)[:, None, None]  # (month, 1, day)

ATTRIBUTES = {
    "diffuse_fraction": cf("1", "diffuse fraction, weighted by GHI"),
    **{name: cf("kWh m-2", f"{name.upper()} in the month") for name in IRRADIANCE},
    "coverage": cf("1", "share of the window that was read"),
    "measured": cf("1", "share of GHI whose diffuse was measured"),
    "years": cf("1", "years of data behind the value"),
    "year": cf("1", "year of the typical month"),
    "fs": cf("1", "Finkelstein-Schafer statistic of the typical month"),
}


def by_month(values: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """(..., time) to (..., month, year, day of the month), padded with NaN."""
    months = dates.astype("datetime64[M]")
    year, month = np.divmod((months - months[0].astype("datetime64[Y]")).astype(int), 12)
    position = np.full((12, year[-1] + 1, 31), -1)  # of each day in `values`; -1 finds the padding
    position[month, year, (dates - months).astype(int)] = np.arange(dates.size)
    padding = np.full((*values.shape[:-1], 1), np.nan, np.float32)
    return np.concatenate([values, padding], axis=-1, dtype=np.float32).take(position, axis=-1)


def totals(
    days: Mapping[str, np.ndarray],
    extraterrestrial: np.ndarray,
    chosen: np.ndarray,
    *,
    by_year: bool = False,
) -> dict[str, np.ndarray]:
    """Monthly values on (station, window, month), and also by year if `by_year`.

    `days` are on (station, window, month, year, day). The other two have no window, and `chosen`
    marks the days that may count. Of those, the ones with a value are used:

        total = sum over the used days x the month's extraterrestrial irradiation / the used days'
    """
    over = (-1,) if by_year else (-2, -1)

    def total(values: np.ndarray, where: np.ndarray) -> np.ndarray:
        return np.where(where, values, 0).sum(axis=over, dtype=float)

    def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
        return above / np.where(below > 0, below, np.nan)

    used = np.isfinite(days["ghi"][:, 0]) & chosen
    sums = {name: total(days[name], used[:, None]) for name in (*IRRADIANCE, "measured")}
    years_used = used.any(axis=-1, keepdims=True)
    in_years_used = total(extraterrestrial, years_used & IN_STANDARD_YEAR)
    whole_month = ratio(in_years_used, years_used.sum(axis=over))
    scale = np.nan_to_num(ratio(whole_month, total(extraterrestrial, used)))  # 0 in polar night
    enough = np.where(used.sum(axis=over) >= LEAST_DAYS, 1, np.nan)[:, None]

    recorded = np.isfinite(days["coverage"]) & chosen[:, None]
    coverage = ratio(total(days["coverage"], recorded), recorded.sum(axis=over))
    return {
        **{name: sums[name] * scale[:, None] * enough for name in IRRADIANCE},
        "diffuse_fraction": ratio(sums["dhi"], sums["ghi"]) * enough,
        "measured": ratio(sums["measured"], sums["ghi"]) * enough,
        "coverage": np.nan_to_num(coverage),
    }
