"""The rows of the quality table, and the warnings that sum them up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import listing, warn
from diffmap.core.variables import DAY
from diffmap.quality.flags import Flag
from diffmap.quality.level.faults import LevelFault
from diffmap.quality.summary import Summary
from diffmap.solar import TimeAxis

_DETAILS = {
    Flag.LIMITS: "outside what the sun can give: too high, negative, or a sudden zero by day",
    Flag.SPIKE: "far above the clear sky and the readings on either side",
    Flag.STUCK: "the same value while the sun moved",
    Flag.NIGHT: "light while the sun was down",
    Flag.ZERO_DAY: "no light all day",
}
_LIGHT_AT_NIGHT = (
    "Most stations have light while the sun is down: --timezone or --stamp is probably wrong, "
    "or else the coordinates."
)


class Finding(NamedTuple):
    """A row of the table, with `start` and `end` still as indices on the time axis."""

    station: str
    check: str
    start: int
    end: int
    intervals: int
    action: str
    detail: str
    gain: float = np.nan
    shift_minutes: float = np.nan


class StationFindings:
    """Turns what was found at one station into findings."""

    def __init__(self, name: str, summary: Summary, axis: TimeAxis, sensors: str) -> None:
        self.name, self.summary, self.axis, self.sensors = name, summary, axis, sensors

    def flags(self, levels: list[Finding]) -> Iterator[Finding]:
        """One row for each episode of flagged readings, given the station's level findings."""
        lowered = [row for row in levels if row.action == "rescaled" and row.gain > 1]
        for bit, first, stop, count in self.summary.episodes:
            detail = _DETAILS[bit]
            if any(row.start < stop and first < row.end for row in lowered):
                detail += "; kept where rescaling makes them possible"
            yield Finding(self.name, str(bit.name).lower(), first, stop, count, "masked", detail)

    def clock(self) -> Iterator[Finding]:
        """One row for each stretch that is off the sun."""
        for first, stop, minutes in self.summary.shifts:
            way = "ahead of" if minutes > 0 else "behind"
            detail = f"the clock is {abs(minutes):.0f} minutes {way} the sun"
            row = self.period("clock", self._action("shifted"), detail, first, stop)
            yield row._replace(shift_minutes=minutes)

    def level(self, fault: LevelFault) -> Finding:
        """The row of a period when the sensor read too high or too low, or had failed."""
        if np.isnan(fault.gain):
            action = self._action("excluded")
            detail = "the sensor has failed: its readings are too dim or too erratic to rescale"
        else:
            action = self._action("rescaled")
            amount = f"{100 * abs(fault.gain - 1):.0f} % {'high' if fault.gain > 1 else 'low'}"
            others = ", its own history" * fault.own_past + ", its neighbours" * fault.neighbours
            detail = f"reads {amount} against the clear sky{others}"
        row = self.period("level", action, detail, fault.first, fault.stop)
        return row._replace(gain=fault.gain)

    def shade(self, hours: np.ndarray, loss: float) -> list[Finding]:
        """A row for the obstructed `hours`, on (period, season, hour), if they are restored."""
        if self.sensors != "calibrate" or not hours.any():
            return []
        detail = f"the sun is hidden at some hours, which takes {100 * loss:.1f} % of a clear day"
        an_hour = DAY // self.axis.step // hours.shape[-1]
        readings = np.stack([period.readings for period in self.summary.periods])
        count = an_hour * int(readings[hours].sum())
        return [self.period("shade", "restored", detail)._replace(intervals=count)]

    def period(
        self, check: str, action: str, detail: str, first: int = 0, stop: int | None = None
    ) -> Finding:
        """A row for days `first` up to `stop`, trimmed to the first and last with readings."""
        readings = self.summary.readings[first:stop]
        days = first + np.flatnonzero(readings)
        edges = (int(days[0]), int(days[-1]) + 1) if days.size else (first, first)
        indices = (self.summary.origin + day * (DAY // self.axis.step) for day in edges)
        start, end = (min(max(index, 0), self.axis.size) for index in indices)
        return Finding(self.name, check, start, end, int(readings.sum()), action, detail)

    def _action(self, correction: str) -> str:
        return {"report": "reported", "exclude": "excluded"}.get(self.sensors, correction)


def as_table(findings: list[Finding], axis: TimeAxis) -> pd.DataFrame:
    """The findings with their times in UTC; `end` is the end of the last interval."""
    kinds = {"start": int, "end": int, "intervals": int, "gain": float, "shift_minutes": float}
    table = pd.DataFrame(findings, columns=list(Finding._fields)).astype(kinds)
    for name in ("start", "end"):
        seconds = axis.start + axis.step * table[name].to_numpy()
        table[name] = seconds.astype("datetime64[s]").astype("datetime64[ns]")
    return table


def network_clock_message(summaries: list[Summary]) -> str:
    """What to say if most stations are off the sun together; empty if they are not."""
    shares, minutes = [], []
    for summary in summaries:
        if summary.readings.any():
            counts = [summary.readings[s.first : s.stop].sum() for s in summary.shifts]
            shares.append(sum(counts) / summary.readings.sum())
            if shares[-1] > 0.25:
                minutes.append(summary.shifts[int(np.argmax(counts))].minutes)
    if len(minutes) <= len(shares) / 2:
        dark = sum(map(_lit_at_night, summaries)) > len(shares) / 2
        return _LIGHT_AT_NIGHT if dark else ""
    usual = sorted(minutes)[len(minutes) // 2]
    who = "The station is" if len(shares) == 1 else f"{len(minutes)} of {len(shares)} stations are"
    fact = f"{who} about {abs(usual):.0f} minutes {'ahead of' if usual > 0 else 'behind'} the sun"
    if np.median(shares) > 0.8:
        return f"{fact}: --timezone or --stamp is probably wrong, or else the longitude."
    return (
        f"{fact} for part of the time. If that is daylight saving, --timezone is probably wrong: "
        "name the zone, such as Europe/Amsterdam. Otherwise check each source's --stamp."
    )


def _lit_at_night(summary: Summary) -> bool:
    """Whether most nights have light, which shows a wrong clock even without any dawns."""
    nights = sum(count for bit, _, _, count in summary.episodes if bit == Flag.NIGHT)
    return bool(nights > 0.5 * np.count_nonzero(summary.readings))


def warn_of(findings: pd.DataFrame, sensors: str) -> None:
    """One warning for each kind of finding that a user must not miss."""

    def stations(*checks: str) -> list[str]:
        return list(findings.loc[findings["check"].isin(checks), "station"].unique())

    if names := stations("conflict"):
        count = findings.loc[findings["check"] == "conflict", "intervals"].sum()
        warn(
            f"Overlapping files conflict in {count:,} intervals, at {listing(names)}. They are "
            "spliced, so a bias of either stays. To correct a satellite series by measurements, "
            "use `diffmap adapt`.",
            Caveat(
                Gravity.MINOR,
                "Overlapping records disagree at <stations>.",
                "They were joined, so a bias of either stays.",
                stations=names,
            ),
        )
    if names := stations("units"):
        warn(
            f"The units look wrong, or the sensor has failed, at {listing(names)}.",
            Caveat(
                Gravity.MINOR,
                "The sensor has failed, or its units are wrong, at <stations>.",
                "Those records were left out.",
                "Ask the weather service about them.",
                stations=names,
                misread=True,
            ),
        )
    if names := stations("level", "clock"):
        outcome = {
            "report": "were left as they are: `diffmap check` lists them, and in a study "
            "--sensors exclude or correct would treat them",
            "exclude": "were excluded; --sensors correct would keep and mend them",
        }.get(sensors, "were corrected where possible")
        warn(
            f"A sensor's level or clock is off at {listing(names)}. Those periods {outcome}.",
            _sensor_caveat(names, sensors),
        )
    if names := stations("shade"):
        warn(
            f"Something hides the sun at certain hours at {listing(names)}. The sunshine lost "
            "in those hours was estimated and put back.",
            Caveat(
                Gravity.MINOR,
                "Something hides the sun at certain hours at <stations>.",
                "The lost sunshine was estimated and put back.",
                "Clear the obstacle, or move the sensor.",
                stations=names,
            ),
        )
    if names := stations("coverage"):
        warn(
            f"Dropped {listing(names)}: too little is left after quality control.",
            Caveat(
                Gravity.MINOR,
                "Too few sound readings are left at <stations>.",
                "The maps do not use them.",
                stations=names,
            ),
        )


def _sensor_caveat(stations: list[str], sensors: str) -> Caveat:
    finding = "A sensor's level or clock was off for a time at <stations>."
    if sensors != "report":
        outcome = "left out" if sensors == "exclude" else "corrected where possible"
        effect = f"Those periods were {outcome}."
        return Caveat(Gravity.MINOR, finding, effect, "Service any that is still off.", stations)
    return Caveat(
        Gravity.SOME_PLACES,
        finding,
        "Those readings were kept, so the maps near them may be off.",
        "Ask for maps with those readings corrected.",
        stations,
        command="Pass --sensors correct.",
    )
