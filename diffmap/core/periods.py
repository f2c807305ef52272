"""The `period` of maps: "01" to "12" and "annual", which a month's number also selects."""

from numbers import Integral
from typing import Any

import pandas as pd
import xarray as xr

from diffmap.core.errors import SettingsError
from diffmap.core.variables import PERIODS


def period_coordinate() -> xr.Variable:
    """The coordinate, for a Dataset's constructor."""
    index = pd.Index(PERIODS, dtype=object)
    index.__class__ = _PeriodIndex
    return xr.Variable("period", index, {"long_name": "month, or the year"})


def period_label(period: int | str) -> str:
    """The label of a month's number, or a label as it is."""
    if (label := _label(period)) not in PERIODS:
        raise SettingsError(
            f"There is no period {period!r}. Give a month from 1 to 12, or 'annual'."
        )
    return label


def _label(key: Any) -> Any:
    return f"{int(key):02d}" if isinstance(key, Integral) else key


class _PeriodIndex(pd.Index):
    """xarray's `sel` asks the index itself. An index class of xarray's own would not align."""

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(_label(key))

    def get_indexer(self, target: Any, *args: Any, **kwargs: Any) -> Any:
        return super().get_indexer(pd.Index(map(_label, target), dtype=object), *args, **kwargs)
