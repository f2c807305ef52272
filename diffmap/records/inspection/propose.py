"""What `diffmap inspect` does: propose the flags under which a file is read rightly.

1. If the columns' names do not give their roles, find those from the cells (`columns`).
2. Read the file with placeholders for the unit, zone and stamp that it does not state.
3. Choose the unit under which the brightest readings match a clear sky (`daylight`).
4. Choose the zone and stamp under which dawn and dusk match the sun's (`clock`).

What the file does state is checked in the same way.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import tzinfo
from functools import partial
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from diffmap.core.errors import DiffmapError, InputError
from diffmap.core.variables import DAY, HOUR, SUNSHINE
from diffmap.records.conventions.sunshine import RELATIVE
from diffmap.records.dataset.cache import ParsedFile, ReadJob
from diffmap.records.files.document import Document, OtherContent, UnnamedColumns, Unstated
from diffmap.records.files.find import File
from diffmap.records.inspection.clock import ClockFit, hours_off, zones_near
from diffmap.records.inspection.columns import propose_columns
from diffmap.records.inspection.daylight import Daylight, Sample, confirm_units, propose_units
from diffmap.records.inspection.proposal import Answer, Proposal, command_line
from diffmap.records.match_stations import StationLookup
from diffmap.records.parse.timezones import fixed_zone, standard_offset, zone_text
from diffmap.records.parse.units import Unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.source import Source

STAND_INS = {"units": "W/m2", "timezone": "UTC", "stamp": "start"}
_MOST_FILES, _MOST_BYTES = 12, 2**25  # that are read, beyond the first
_MOST_SERIES = 12
_CLOCKS_TRIED = 3
_NO_POSITION = "pass --lat and --lon, or --stations, so that the sun can tell."


@dataclass(frozen=True)
class Positions:
    """Where the user says that the stations are."""

    given: Site
    lookup: StationLookup | None = None

    @classmethod
    def of(cls, given: Site, table: pd.DataFrame | None) -> "Positions":
        """From `--lat` and the like, and a station table."""
        return cls(given, None if table is None else StationLookup(table))

    def locate(self, file: File, site: Site) -> Site:
        """The site with the position that a run would use."""
        if self.lookup:
            listed = self.lookup.find_site(site, file)
            only = len(self.lookup.sites) == 1 and site.from_file_name
            if listed or only:
                site = self.lookup.sites[listed or next(iter(self.lookup.sites))].filled_from(site)
        return replace(self.given, station=site.station).filled_from(site)


@dataclass(frozen=True)
class Trial:
    """A file as read with placeholders. `open` names the conventions that it does not state."""

    document: Document
    parsed: ParsedFile
    open: tuple[str, ...]


def propose_first(jobs: Sequence[ReadJob], places: Positions) -> Proposal:
    """The proposal for the first file that holds records."""
    refusals = []
    for number, job in enumerate(jobs):
        try:
            return propose([other for other in jobs[number:] if other.source == job.source], places)
        except OtherContent as other:
            refusals.append(other)
    raise refusals[0]


def propose(jobs: Sequence[ReadJob], places: Positions) -> Proposal:
    """How to read the first file. Others that lack the same things add to the evidence."""
    job = jobs[0]
    trial, source, answers = _with_columns(job, places)
    trials = [trial, *_alike(trial, [replace(other, source=source) for other in jobs[1:]])]
    series = _placed_first(trials, places)
    if not series:
        raise InputError(f"{job.file} has no readings to go by.")
    if not np.isfinite(series[0].values.get("ghi", np.nan)).any() and _has_sunshine(series[0]):
        return _for_sunshine(job, trial, source, series[0], answers)
    series = [one for one in series if "ghi" in one.values]
    step = series[0].step
    lights = [
        Daylight.of(Sample.of(one.starts, step, one.values["ghi"][np.newaxis]), 0, one.site)
        for one in series
    ]
    stated = _stated(trial, series[0])
    if "columns" in answers:
        answers["columns"] = replace(answers["columns"], value=stated["columns"].value)
    answers = stated | answers
    if "units" in trial.open:
        answers["units"] = propose_units(lights, step)
    elif answers["units"].value:
        answers["units"] = confirm_units(answers["units"], lights, step)
    job = replace(job, source=replace(source, **_settled(trial, answers, "units")))
    if trial.parsed.format == "netcdf" and not source.timezone and hours_off(lights):
        # CF times are UTC, but some files hold local time. Only --format lets --timezone prevail.
        job = replace(job, source=replace(job.source, format="netcdf"))
        parsed = replace(trial.parsed, notes=[])  # they are about the clock that is now replaced
        trial = replace(trial, parsed=parsed, open=(*trial.open, "timezone"))
    answers |= _clock(job, trial, series[0], lights, answers)
    if not answers["columns"].sure:
        for key in (key for key in trial.open if answers[key].sure):
            condition = f"{answers[key].evidence} That holds if the columns are the right ones."
            answers[key] = Answer(answers[key].value, condition, False)
    source = replace(job.source, **_settled(trial, answers, "timezone", "stamp"))
    return Proposal(str(job.file), answers, settings_of(source), tuple(trial.parsed.notes))


def _has_sunshine(readings: StationReadings) -> bool:
    return bool(readings.values.keys() & {SUNSHINE, RELATIVE})


def _for_sunshine(
    job: ReadJob, trial: Trial, source: Source, readings: StationReadings, found: dict[str, Answer]
) -> Proposal:
    """The proposal for sunshine alone, which the checks of GHI against the sun cannot serve."""
    answers = _stated(trial, readings) | {k: v for k, v in found.items() if k != "columns"}
    answers["units"] = Answer(None, "it has sunshine and no GHI, so no unit of radiation counts.")
    for key in {"timezone", "stamp"} & set(trial.open):
        answers[key] = Answer(None, "it is not stated, and sunshine does not show it.", False)
    return Proposal(str(job.file), answers, settings_of(source), tuple(trial.parsed.notes))


def try_reading(job: ReadJob, earlier: Document | None = None) -> Trial:
    """Read a file with placeholders for any unit, zone and stamp that it does not state."""
    stand_ins: dict = {}
    while True:
        source = replace(job.source, **stand_ins)
        document = _reopened(job, source, earlier, trial="timezone" in stand_ins)
        try:
            return Trial(document, replace(job, source=source).parse(document), tuple(stand_ins))
        except Unstated as error:
            if not error.keys or not set(error.keys) <= STAND_INS.keys() - stand_ins.keys():
                raise
            stand_ins |= {key: STAND_INS[key] for key in error.keys}
            earlier = document


def _reopened(job: ReadJob, source: Source, earlier: Document | None, trial: bool) -> Document:
    """A fresh document, which is spared unpacking the file again."""
    document = Document(job.file, source, trial=trial)
    if earlier and "data" in vars(earlier):
        vars(document)["data"] = earlier.data
    return document


def _with_columns(job: ReadJob, places: Positions) -> tuple[Trial, Source, dict[str, Answer]]:
    """Step 1: the file as read, its source with any --column and --where, and the evidence."""
    document = Document(job.file, job.source)
    locate = partial(places.locate, job.file)
    found = None
    try:
        trial = try_reading(job)
    except InputError as error:
        holds_no_records = isinstance(error, OtherContent) and type(error) is not UnnamedColumns
        if job.file.store or holds_no_records:
            raise
        with suppress(InputError):
            found = propose_columns(document, locate)
        if not (found and found.fields):
            raise
    else:
        sites = [one.site for one in trial.parsed.series]
        listed = places.lookup and any(
            site.from_header and places.lookup.find_site(site, job.file) for site in sites
        )
        has_hour_columns = "columns" not in trial.document.understood
        if trial.parsed.format != "table" or listed or has_hour_columns:
            return trial, job.source, {}
        document = trial.document
        with suppress(InputError):
            found = propose_columns(_reopened(job, job.source, document, False), locate)
        if not (found and found.fields):
            return trial, job.source, found.answers if found else {}
    merged: dict[str, Any] = {
        key: {**value, **(getattr(job.source, key) or {})} if isinstance(value, dict) else value
        for key, value in found.fields.items()
    }
    source = replace(job.source, **merged)
    return try_reading(replace(job, source=source), document), source, found.answers


def _alike(first: Trial, jobs: Sequence[ReadJob]) -> list[Trial]:
    """A spread of the other files that have the same format and leave the same things unstated."""
    trials, size = [], 0
    for job in jobs[:: -(-len(jobs) // _MOST_FILES) or 1]:
        if (size := size + (job.file.member or job.file).size) > _MOST_BYTES:
            break
        with suppress(InputError):
            trial = try_reading(job)
            if (trial.parsed.format, trial.open) == (first.parsed.format, first.open):
                trials.append(trial)
    return trials


def _placed_first(trials: Sequence[Trial], places: Positions) -> list[StationReadings]:
    """The series to compare with the sun: the fullest of one step, with a position if any has."""
    series = [
        replace(one, site=places.locate(trial.document.file, one.site))
        for trial in trials
        for one in trial.parsed.series
    ]
    series = [one for one in series if one.step == series[0].step]
    series = [one for one in series if not isnan(one.site.latitude)] or series[:2]
    series.sort(key=lambda one: -np.isfinite(one.values.get("ghi", np.nan)).sum())
    return series[:_MOST_SERIES]


def _stated(trial: Trial, readings: StationReadings) -> dict[str, Answer]:
    """The answers that the file, its format or the user already gives."""
    document, name, site = trial.document, trial.parsed.format, readings.site
    recognised = "no known format fits it" if name == "table" else "it is recognised by its content"
    is_wide = any(one.site.from_header for one in trial.parsed.series)
    columns = document.understood.get("columns") or {name: name for name in readings.values}
    answers = {
        "format": Answer(name, "it was given." if document.source.format else f"{recognised}."),
        "columns": Answer(
            dict(columns),
            ("they have usual names, or were given." if name == "table" else "the format has them.")
            + " Each other column is a station's GHI." * is_wide,
        ),
    }
    unneeded = {
        "units": "the format's reader gives W/m2.",
        "timezone": "the stamps carry their own offset from UTC.",
        "stamp": "each row names its own interval.",
    }
    for key, otherwise in unneeded.items():
        value = document.understood.get(key)
        text = value.name if isinstance(value, Unit) else value
        text = zone_text(value) if isinstance(value, tzinfo) else text
        answers[key] = Answer(text, f"{document.evidence[key]}." if value else otherwise)
    answers["step"] = Answer(readings.step, "the usual time between the rows, in seconds.")
    place = {key: getattr(site, key) for key in ("latitude", "longitude", "elevation")}
    place = {key: float(value) for key, value in place.items() if not isnan(value)}
    answers["position"] = Answer(None, "the file gives none: " + _NO_POSITION, False)
    if "latitude" in place:
        answers["position"] = Answer(place, f"that of the station '{site.station}'.")
    return answers


def _clock(
    job: ReadJob,
    trial: Trial,
    readings: StationReadings,
    lights: Sequence[Daylight],
    stated: dict[str, Answer],
) -> dict[str, Answer]:
    """The zone and the stamp: proposed where they are open, and otherwise checked."""
    unknown = [key for key in ("timezone", "stamp") if key in trial.open]
    if not lights[0].placed:
        return dict.fromkeys(unknown, Answer(None, f"it is not stated: {_NO_POSITION}", False))
    lights = [light for light in lights if len(light.lags)]
    if not lights:
        return {key: _usual(key, readings) for key in unknown}
    edges = int(readings.starts[0]), int(readings.starts[-1])
    fit = ClockFit(lights, readings.step, edges, "timezone" in unknown, "stamp" in unknown)
    if not unknown:
        return {key: fit.confirm(stated[key]) for key in ("timezone", "stamp")}
    for candidate in fit.candidates[:_CLOCKS_TRIED]:
        answers = fit.answers(candidate)
        source = replace(job.source, **_settled(trial, answers, *unknown))
        with suppress(Unstated):  # the stamps skip or repeat an hour that this zone does not
            replace(job, source=source).parse(_reopened(job, source, trial.document, False))
            return answers
    doubt = " But the stamps skip or repeat an hour that this zone does not explain."
    answers = fit.answers(fit.candidates[0])
    return {key: Answer(one.value, one.evidence + doubt, False) for key, one in answers.items()}


def _usual(key: str, readings: StationReadings) -> Answer:
    """What services mostly do, for rows that show no dawn and dusk."""
    cause = "daily rows do not show it" if readings.step == DAY else "no whole day shows the sun"
    if key == "stamp":
        return Answer("end", f"{cause}. Most loggers stamp the end.", False)
    nearest = zones_near(readings.site.latitude, readings.site.longitude)[0]
    zone = fixed_zone(standard_offset(nearest, int(readings.starts[0])) / HOUR)
    return Answer(zone_text(zone), f"{cause}. This is standard time in {nearest}, nearby.", False)


def _settled(trial: Trial, answers: dict[str, Answer], *keys: str) -> dict[str, Any]:
    """The proposed values of those keys that the file leaves unstated."""
    return {key: answers[key].value for key in keys if key in trial.open}


def settings_of(source: Source) -> dict[str, Any]:
    """A source's fields under the names of a study's keys."""
    stated = {field.name: getattr(source, field.name) for field in fields(source)[1:]}
    return {"column" if key == "columns" else key: value for key, value in stated.items() if value}


def add_proposal(error: DiffmapError, jobs: Sequence[ReadJob], places: Positions) -> None:
    """Add to the message how the file that it names could be read, if inspection finds a way."""
    message = str(error)
    named = [job for job in jobs if str(job.file) in message]
    first = min(
        named, key=lambda job: (message.index(str(job.file)), -len(str(job.file))), default=None
    )
    if (first := first or next(iter(jobs), None)) is None:
        return
    others = [job for job in jobs if job is not first and job.source == first.source]
    try:
        proposal = propose([first, *others], places)
    except Exception:  # whatever stops the inspection must not hide the refusal itself
        return
    given = settings_of(first.source)
    new = [key for key, value in proposal.settings.items() if value != given.get(key)]
    if new or (proposal.answers["position"].value is None and "--lat" not in message):
        error.args = (f"{message}\n{_advice(proposal, new)}",)


def _advice(proposal: Proposal, new: list[str]) -> str:
    subjects = {"columns" if key == "column" else key for key in new} | set(proposal.weak)
    lines = [f"  {key}: {proposal.evidence(key)}" for key in proposal.answers if key in subjects]
    if not new:
        return "\n".join(["It also needs:", *lines])
    start = f"`diffmap inspect` proposes, for {proposal.file}:"
    return "\n".join([start, f"  {command_line(proposal.flags)}", "on this evidence:", *lines])
