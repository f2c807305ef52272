"""What was found in the sunshine, in the columns of tables/quality.csv."""

import numpy as np
import pandas as pd

from diffmap.climate.sunshine.pyranometers import SharedStep
from diffmap.core.caveat import STATIONS, Caveat, Gravity
from diffmap.core.errors import listing, warn

COLUMNS = ["station", "check", "start", "end", "intervals", "action", "detail", "gain"]
_NOTED_GAIN = 0.005


def of_left_out(rows: pd.DataFrame) -> pd.DataFrame:
    """The spells of impossible values and of dead recorders."""
    details = {
        "impossible": "sunshine that is negative, or longer than the day",
        "dead": "no sunshine, for longer than cloud explains or under a clear sky",
    }
    spells = (
        _spells(
            rows, rows[f"{kind}_days"] > 0, f"sunshine_{kind}", "masked", rows[f"{kind}_days"]
        ).assign(detail=detail)
        for kind, detail in details.items()
    )
    return pd.concat(spells)


def of_recorders(rows: pd.DataFrame) -> pd.DataFrame:
    """The periods that were rescaled, and the months that the neighbours contradict."""
    gain = rows["recorder_gain"].round(3)
    steps = _spells(rows, gain.where((gain - 1).abs() > _NOTED_GAIN, 0), "recorder", "rescaled")
    steps["detail"] = [
        f"the sunshine recorder reads {_amount(each)}, by the steps at the ends of this period"
        for each in steps["gain"]
    ]
    months = _spells(rows, rows["faulty"], "sunshine_outlier", "excluded")
    return pd.concat([steps, months.assign(detail="sunshine far from that of its neighbours")])


def of_shared_step(rows: pd.DataFrame, step: SharedStep) -> pd.DataFrame:
    """A row for each of a region's pyranometers that saw a step which is not the recorders'."""
    month = 12 * (rows["year"] - rows["year"].min()) + rows["month"] - 1
    seen = rows[rows["measured_ghi"].notna() & (month - step.month).between(0, 11)]
    detail = (
        f"the region's GHI steps by {-100 * step.size:+.0f} % against what its sunshine implies, "
        "and the sunshine does not show that the recorders changed"
    )
    spells = _spells(seen, seen["month"] > 0, "pyranometer_step", "reported")
    return spells.drop_duplicates("station").assign(detail=detail)


def of_disagreement(rows: pd.DataFrame, gain: pd.Series) -> pd.DataFrame:
    """The years in which a pyranometer reads `gain` times what sunshine implies; NaN in others."""
    side = np.sign(gain - 1).fillna(0)
    spells = _spells(rows, side, "against_sunshine", "reported", gain=gain)
    details = [
        f"GHI reads {_amount(each)} against the station's sunshine" for each in spells["gain"]
    ]
    return spells.assign(detail=details)


def warn_of(findings: pd.DataFrame) -> None:
    """One warning for each kind of finding that a user must not miss."""
    messages = {
        "recorder": ("The sunshine recorder's level steps at {}.", "The steps were taken out."),
        "sunshine_dead": (
            "The sunshine recorder was dead at times at {}.",
            "Those days were left out.",
        ),
        "against_sunshine": (
            "GHI and sunshine contradict each other in some years at {}.",
            "One of the two instruments was off.",
        ),
    }
    for check, (finding, effect) in messages.items():
        if stations := list(findings.loc[findings["check"] == check, "station"].unique()):
            warn(
                f"{finding.format(listing(stations))} {effect}",
                Caveat(Gravity.MINOR, finding.format(STATIONS), effect, stations=stations),
            )


def _amount(gain: float) -> str:
    return f"{100 * abs(gain - 1):.0f} % {'high' if gain > 1 else 'low'}"


def _spells(
    rows: pd.DataFrame,
    state: pd.Series,
    check: str,
    action: str,
    intervals: pd.Series | int = 1,
    gain: pd.Series | None = None,
) -> pd.DataFrame:
    """A row for each run of a station's rows in one `state` other than 0. The rows are in order."""
    start = pd.to_datetime(rows[["year", "month"]].assign(day=1), errors="coerce")
    if gain is None:
        gain = rows["recorder_gain"] if action == "rescaled" else pd.Series(np.nan, rows.index)
    table = rows[["station"]].assign(start=start, intervals=intervals, gain=gain)
    run = ((state != state.shift()) | (rows["station"] != rows["station"].shift())).cumsum()
    spells = (
        table[state != 0]
        .groupby(run)
        .agg(
            station=("station", "first"),
            start=("start", "min"),
            end=("start", "max"),
            intervals=("intervals", "sum"),
            gain=("gain", "median"),
        )
    )
    return spells.assign(end=spells["end"] + pd.offsets.MonthBegin(), check=check, action=action)
