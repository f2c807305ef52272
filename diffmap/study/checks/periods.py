"""Warn where the stations' records cover other years than the map claims, and by how much."""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.normals import normals
from diffmap.climate.station_months import pooled
from diffmap.core.errors import listing, warn

NOTABLE_SHIFT = 0.03  # of a station's annual DNI
_MOSTLY = 0.8  # the share of the period's months, above which a record counts as complete


def check_equal_periods(months: pd.DataFrame, places: xr.Dataset) -> None:
    """Warn of stations whose own years were brighter or duller than the network's whole period."""
    dated = months[
        (months["window"] == "daylight") & months["ghi"].notna() & months["year"].notna()
    ]
    counts = dated.drop_duplicates(["station", "year", "month"]).groupby("station").size()
    period = len(dated.drop_duplicates(["year", "month"]))
    if dated["year"].nunique() < 2 or (counts >= _MOSTLY * period).all():
        return
    own, normal = pooled(dated, places), normals(dated, places)
    seen = own["dni"].notnull()
    shift = own["dni"].sum("month") / normal["dni"].where(seen).sum("month", min_count=1) - 1
    shift = shift.sel(window="daylight").to_series()
    sure = shift.abs() > np.maximum(NOTABLE_SHIFT, normal["annual_dni_period_sd"].fillna(0).values)
    shift = shift[sure & (counts.reindex(shift.index) < _MOSTLY * period)]
    if len(shift):
        worst = shift.sort_values(key=abs, ascending=False)
        warn(
            f"The records cover unequal periods. At {len(shift)} of {len(counts)} stations, the "
            f"years on record put DNI over {NOTABLE_SHIFT:.0%} from its mean for "
            f"{dated['year'].min():.0f}-{dated['year'].max():.0f}: "
            f"{listing((f'{name} ({share:+.0%})' for name, share in worst.items()), 4)}. "
            "A map takes that for a difference between places. --climate normal mends it."
        )


def check_period_observed(months: pd.DataFrame, years: tuple[int, int] | None) -> None:
    """Warn if much of a normal's period was seen by no station at all."""
    dated = months[months["ghi"].notna() & months["year"].notna()]
    if years is None or dated.empty:
        return
    share = len(dated.drop_duplicates(["year", "month"])) / (12 * (years[1] - years[0] + 1))
    if share < _MOSTLY:
        warn(
            f"No station has data for {1 - share:.0%} of the months of {years[0]}-{years[1]}. The "
            "normals take those months to be like the rest. Add records, or narrow --years."
        )
