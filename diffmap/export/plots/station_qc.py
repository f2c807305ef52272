"""A picture of each station: its readings by day and hour, its clear-sky index, and its gain."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from diffmap.core.globe import wrapped
from diffmap.core.origin import Origin
from diffmap.core.variables import DAY, Z90
from diffmap.export.plots.station_canvas import (
    BLUE,
    GAINS,
    GREY,
    HIGHEST_GAIN,
    HOURS,
    LEFT,
    LEVELS,
    LIGHT,
    LOWEST_GAIN,
    MASKED,
    PAPER,
    RED,
    SPAN,
    StationAxes,
    as_png,
    axes_of,
    shades,
    write,
)
from diffmap.quality import Diagnosis
from diffmap.quality.clear_sky_index import period_of, season_of
from diffmap.solar import Sun, TimeAxis, time_axis
from diffmap.solar.days import solar_dates


class _Mark(NamedTuple):
    """A finding, with its times in days from the first solar date."""

    check: str
    action: str
    gain: float
    shift_minutes: float
    start: float
    end: float


@dataclass(frozen=True)
class _Station:
    """What one picture shows besides the readings."""

    title: str
    latitude: float
    longitude: float
    peak: np.ndarray
    expected: np.ndarray
    gain: np.ndarray
    gain_sd: np.ndarray
    in_shade: np.ndarray  # on (period, season, hour)
    period_starts: np.ndarray
    marks: list[_Mark]


def station_pictures(records: xr.Dataset, diagnosis: Diagnosis) -> Delayed:
    """Each station's picture of the records as read: PNG bytes by id, yet to be computed."""
    import dask.array as da

    axis, ghi = time_axis(records), records["ghi"].transpose("station", "time").data
    ghi = ghi.rechunk({1: -1}) if isinstance(ghi, da.Array) else da.from_array(ghi, (1, -1))
    stations = list(_stations(records, diagnosis))
    name = f"pictures-{tokenize(ghi.name, diagnosis.findings, [s.title for s in stations])}"
    tasks: dict[Any, Any] = {
        (name, block): (partial(_pictures, axis, stations[first:stop]), (ghi.name, block, 0))
        for block, (first, stop) in enumerate(pairwise(np.cumsum([0, *ghi.chunks[0]])))
    }
    tasks[name] = (partial(_by_id, records["station"].values), list(tasks))
    return Delayed(name, HighLevelGraph.from_collections(name, tasks, [ghi]), layer=name)


def _by_id(ids: np.ndarray, blocks: list[list[bytes]]) -> dict[str, bytes]:
    return dict(zip(ids, chain.from_iterable(blocks), strict=True))


def _stations(records: xr.Dataset, diagnosis: Diagnosis) -> Iterator[_Station]:
    marks = _marks(diagnosis.findings, solar_dates(time_axis(records))[0])
    peak, expected = (diagnosis.levels[name].values for name in ("peak", "expected"))
    gain, sd, lost = (diagnosis.gains[name].values for name in ("gain", "sd", "lost_index"))
    starts = diagnosis.gains["period"].values.astype("datetime64[D]")
    rows = diagnosis.levels.indexes["station"].get_indexer(records["station"].values)
    columns = (records[name].values for name in ("station", "name", "latitude", "longitude"))
    simulated = "SIMULATED records: " if Origin.of(records).simulated else ""
    for row, id_, name, latitude, east in zip(rows, *columns, strict=True):
        longitude = wrapped(east)
        title = simulated + _title(id_, name, latitude, longitude)
        series = peak[row], expected[row], gain[row], sd[row], lost[row] > 0, starts
        yield _Station(title, latitude, longitude, *series, marks[id_])


def _marks(findings: pd.DataFrame, first_date: np.datetime64) -> dict[str, list[_Mark]]:
    findings = findings[findings["check"] != "shade"]  # it has no period: see _draw_readings
    days = {n: (findings[n] - first_date) / np.timedelta64(1, "D") for n in ("start", "end")}
    marks = defaultdict(list)
    for station, *mark in findings.assign(**days)[["station", *_Mark._fields]].to_numpy():
        marks[station].append(_Mark(*mark))
    return marks


def _title(id_: str, name: object, latitude: float, longitude: float) -> str:
    """The font has Latin letters only, so accents go and other scripts are left out."""
    text = f"{id_} {name}" if isinstance(name, str) and name != id_ else id_
    text = " ".join(unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().split())
    north, east = "NS"[int(latitude < 0)], "EW"[int(longitude < 0)]
    return f"{text[:40]}  ({abs(latitude):.2f} {north}, {abs(longitude):.2f} {east})"


def _pictures(axis: TimeAxis, stations: list[_Station], ghi: np.ndarray) -> list[bytes]:
    axes = axes_of(axis)
    dates = TimeAxis(int(axes.dates[0].astype(int)) * DAY, DAY, axes.dates.size)
    sun = Sun(dates, [station.latitude for station in stations], np.zeros(len(stations)))
    noon = 0.5 - sun.hour_angle[0, axes.columns] / (2 * np.pi)
    pictures = []
    for station, readings, daylight in zip(stations, ghi, sun.sunset / np.pi, strict=True):
        canvas = axes.blank.copy()
        plot = canvas[:, LEFT : LEFT + SPAN]
        write(plot, station.title, 0, 4, size=15)
        _draw_readings(plot[HOURS], axes, axis, station, readings)
        _draw_sun(plot[HOURS], noon, daylight[axes.columns] / 2)
        _draw_levels(plot, axes, station)
        _draw_marks(plot, axes, station)
        _draw_gain(plot, axes, station)
        pictures.append(as_png(canvas))
    return pictures


def _draw_readings(
    panel: np.ndarray, axes: StationAxes, axis: TimeAxis, station: _Station, ghi: np.ndarray
) -> None:
    """Each pixel shows the reading at its mean solar time; a long record shows a sample of days."""
    midnight = int(axes.dates[0].astype(int)) * DAY - station.longitude * DAY / 360
    seconds = midnight - axis.start + (np.arange(len(panel)) + 0.5) * DAY / len(panel)
    slots, rows = np.unique((seconds // axis.step).astype(int), return_inverse=True)
    places = slots[:, None] + axes.columns * (DAY // axis.step)
    shown = np.where((places >= 0) & (places < ghi.size), ghi.take(places, mode="clip"), np.nan)
    panel[:] = shades(shown)[rows]
    if station.in_shade.any():
        hours = station.in_shade.shape[-1]
        middles = (slots[rows] + 0.5) * axis.step + axis.start - midnight  # since solar midnight
        hour = (middles * hours // DAY).astype(int).clip(0, hours - 1)
        dates = axes.dates[axes.columns]
        period = period_of(dates, station.period_starts)
        hidden = station.in_shade[period, season_of(dates), hour[:, None]]
        panel[::3, ::3][hidden[::3, ::3]] = PAPER


def _draw_sun(panel: np.ndarray, noon: np.ndarray, half: np.ndarray) -> None:
    """Lines at sunrise and sunset, which show up a wrong clock. Times are in fractions of a day."""
    x = np.flatnonzero((half > 0) & (half < 0.48))
    for edge in (noon - half, noon + half):
        panel[(edge[x] * len(panel)).astype(int), x] = BLUE


def _draw_levels(plot: np.ndarray, axes: StationAxes, station: _Station) -> None:
    days = np.flatnonzero(np.isfinite(station.peak))
    x, y = axes.x(days + 0.5), axes.y(np.exp(station.peak[days], dtype=np.float32))
    plot[y, x] = GREY
    if days.size < 4000:  # larger dots would blot out a long record
        right = np.minimum(x + 1, SPAN - 1)
        plot[y + 1, x] = plot[y, right] = plot[y + 1, right] = GREY
    plot[axes.y(np.exp(station.expected[axes.months])), np.arange(SPAN)] = BLUE


def _draw_gain(plot: np.ndarray, axes: StationAxes, station: _Station) -> None:
    x = np.flatnonzero(np.isfinite(station.gain[axes.months]))
    gain, reach = station.gain[axes.months[x]], Z90 * station.gain_sd[axes.months[x]]
    top, y, bottom = (axes.y_of_gain(gain + side * reach) for side in (1, 0, -1))
    rows = np.arange(GAINS.start, GAINS.stop)[:, None]
    plot[GAINS, x] = np.where((rows >= top) & (rows <= bottom + 1), LIGHT, plot[GAINS, x])
    plot[axes.y_of_gain(np.array(1)), ::3] = GREY
    plot[y, x] = plot[y + 1, x] = np.where((gain < LOWEST_GAIN) | (gain > HIGHEST_GAIN), RED, BLUE)


def _draw_marks(plot: np.ndarray, axes: StationAxes, station: _Station) -> None:
    spans = np.array([(mark.start, mark.end) for mark in station.marks]) + station.longitude / 360
    labels = []
    for mark, (left, right) in zip(station.marks, axes.x(spans).tolist(), strict=True):
        x = np.arange(left, min(max(right + 1, left + 2), SPAN))
        if mark.action == "masked":
            plot[MASKED, x] = RED
        elif mark.action == "dropped":
            write(plot, "DROPPED", SPAN, 4, size=15, right=True, colour=RED)
        elif mark.check == "clock":
            plot[HOURS][:4, x] = RED
            labels.append((HOURS.start + 4, left, f"clock {mark.shift_minutes:+.0f} min", mark))
        elif np.isfinite(mark.gain):
            y = axes.y(mark.gain * np.exp(station.expected[axes.months[x]]))
            plot[y, x] = plot[y + 1, x] = RED
            labels.append((LEVELS.start + 4, left, f"{mark.gain - 1:+.0%}", mark))
        elif mark.check != "conflict":
            plot[LEVELS][:4, x] = RED
            what = "wrong units" if mark.check == "units" else "failed"
            labels.append((LEVELS.start + 4, left, what, mark))
    free: dict[int, int] = {}  # on each line, where the next label may begin
    for line, left, what, mark in labels:
        text = f"{what} {mark.action}"
        if (left := min(left, SPAN - 6 * len(text))) >= free.get(line, 0):
            free[line] = write(plot, text, left, line, colour=RED) + 6
