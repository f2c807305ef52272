"""Warn where the stations' records cover other years than the map claims, and by how much."""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.trend import own_years_shift
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import listing, warn
from diffmap.core.globe import halve, on_sphere

NOTABLE_SHIFT = 0.03  # of a station's annual DNI
_REGION = 50  # stations that are taken to share their weather
_MOSTLY = 0.8  # the share of the period's months, above which a record counts as complete


def check_equal_periods(months: pd.DataFrame, places: xr.Dataset) -> None:
    """Warn of stations whose own years were brighter or duller than the network's whole period."""
    dated = months[
        (months["window"] == "daylight") & months["ghi"].notna() & months["year"].notna()
    ]
    counts = dated.drop_duplicates(["station", "year", "month"]).groupby("station").size()
    period = len(dated.drop_duplicates(["year", "month"]))
    short = counts.index[counts < _MOSTLY * period]
    if dated["year"].nunique() < 2 or short.empty:
        return
    at = places.sel(station=counts.index.to_numpy())
    positions = np.nan_to_num(on_sphere(at["latitude"].values, at["longitude"].values))
    regions = (counts.index[rows] for rows in halve(positions, -(-len(counts) // _REGION)))
    shift = pd.concat(own_years_shift(dated[dated["station"].isin(ids)]) for ids in regions)
    shift = shift[(shift.abs() > NOTABLE_SHIFT) & shift.index.isin(short)]
    if len(shift):
        worst = shift.sort_values(key=abs, ascending=False)
        warn(
            f"The records cover unequal periods. At {len(shift)} of {len(counts)} stations, the "
            f"years on record put DNI over {NOTABLE_SHIFT:.0%} from its mean for "
            f"{dated['year'].min():.0f}-{dated['year'].max():.0f}: "
            f"{listing((f'{name} ({share:+.0%})' for name, share in worst.items()), 4)}. "
            "A map takes that for a difference between places. --climate normal mends it.",
            Caveat(
                Gravity.SOME_PLACES,
                "The records at <stations> cover unusually bright or dull years.",
                f"The direct sun near them is off by up to {abs(worst.iloc[0]):.0%}.",
                "Ask for maps with all stations brought to one period.",
                stations=list(worst.index),
                command="Pass --climate normal.",
            ),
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
            "normals take those months to be like the rest. Add records, or map fewer years.",
            Caveat(
                Gravity.WHOLE_MAP,
                f"No station has records for {1 - share:.0%} of {years[0]}-{years[1]}.",
                "The maps take that time to be like the rest.",
                "Read them as maps of the years on record.",
            ),
        )
