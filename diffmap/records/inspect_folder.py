"""What a folder holds, for someone who is about to describe a study of it."""

import os
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from diffmap.core.errors import InputError
from diffmap.core.progress import track
from diffmap.records.dataset.read_job import ParsedFile, ReadJob
from diffmap.records.dataset.scan import candidate_files
from diffmap.records.files.document import Document, OtherContent, Unstated
from diffmap.records.files.find import File, find_files, may_hold_records
from diffmap.records.match_stations import StationLookup
from diffmap.records.monthly_table import read_monthly_document
from diffmap.records.parse.units import UNITS, parse_unit
from diffmap.records.readings import Site
from diffmap.records.source import Source
from diffmap.records.station_table import VECTOR_SUFFIXES, read_station_document, read_stations

_RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".hgt")
_STAND_INS = {"units": "W/m2", "timezone": "UTC", "stamp": "start", "date_order": "dmy"}


@dataclass
class RecordGroup:
    """Files of one format that leave the same things unstated.

    `needs` holds any of `units, timezone, stamp, date_order, columns, stations`. `likely` suggests
    an answer for some, and `detail` says what is wrong with the columns.
    """

    format: str
    needs: tuple[str, ...]
    paths: list[Path] = field(default_factory=list)
    stations: list[str] = field(default_factory=list)
    likely: dict[str, str] = field(default_factory=dict)
    detail: str = ""


@dataclass
class FolderContents:
    """A folder's files by kind. The station table that fits the records best comes first."""

    records: list[RecordGroup] = field(default_factory=list)
    station_tables: list[Path] = field(default_factory=list)
    monthly_tables: list[RecordGroup] = field(default_factory=list)
    dems: list[Path] = field(default_factory=list)
    boundaries: list[Path] = field(default_factory=list)
    not_understood: dict[Path, str] = field(default_factory=dict)


def inspect_folder(folder: str | os.PathLike[str]) -> FolderContents:
    """Sort the files in a folder and below it, and find what the user must still state."""
    inspection = _Inspection()
    for file in track(find_files(folder), "Inspecting files"):
        try:
            inspection.add(replace(file, named=False))
        except InputError as error:
            inspection.contents.not_understood[Path(file.url)] = str(error)
    return inspection.finished()


class _Inspection:
    def __init__(self) -> None:
        self.contents = FolderContents()
        self.groups: dict[tuple[str, tuple[str, ...]], RecordGroup] = {}
        self.units: dict[int, list[str]] = defaultdict(list)
        self.lookups: dict[Path, StationLookup] = {}
        self.sites: list[tuple[Site, File]] = []

    def add(self, file: File) -> None:
        path, suffix = Path(file.url), file.path.suffix.lower()
        if suffix in _RASTER_SUFFIXES:
            self.contents.dems.append(path)
        elif suffix in VECTOR_SUFFIXES:
            self._add_layer(path)
        elif may_hold_records(file):
            errors = [self._add_table(part) for part in candidate_files(Source(path))]
            if errors and all(errors):
                raise errors[0] or InputError()

    def finished(self) -> FolderContents:
        def listed(path: Path) -> tuple[int, int]:
            lookup = self.lookups[path]
            found = {lookup.find_site(site, file) for site, file in self.sites} - {None}
            return -len(found), len(lookup.sites)

        self.contents.station_tables = sorted(self.lookups, key=listed)
        self.contents.records = list(self.groups.values())
        for group in self.contents.records:
            group.stations = sorted(set(group.stations))
            if guesses := self.units[id(group)]:
                group.likely["units"] = max(guesses, key=guesses.count)
        return self.contents

    def _add_layer(self, path: Path) -> None:
        try:
            self.lookups[path] = StationLookup(read_stations(path))
        except OtherContent:
            self.contents.boundaries.append(path)

    def _add_table(self, file: File) -> InputError | None:
        """Add a file, a member or a sheet under its kind; if it is of none, say why."""
        try:
            self._add_records(file)
        except OtherContent as other:
            return None if self._add_monthly(file) or self._add_stations(file) else other
        return None

    def _add_records(self, file: File) -> None:
        reading, needs, detail = _read_anyhow(file)
        sites = [series.site for series in reading.series]
        if any(np.isnan(site.latitude) for site in sites):
            needs += ("stations",)
        group = self.groups.setdefault((reading.format, needs), RecordGroup(reading.format, needs))
        if Path(file.url) not in group.paths[-1:]:
            group.paths.append(Path(file.url))
        group.stations += [site.station for site in sites]
        group.detail = group.detail or detail
        self.sites += [(site, file) for site in sites]
        if "units" in needs:
            self.units[id(group)] += _likely_units(reading)

    def _add_monthly(self, file: File) -> bool:
        needs: tuple[str, ...] = ()
        try:
            read_monthly_document(Document(file, Source(file.url)))
        except Unstated as error:
            if "columns" in error.keys:
                return False
            needs = error.keys
        except OtherContent:
            return False
        self.contents.monthly_tables.append(RecordGroup("monthly", needs, [Path(file.url)]))
        return True

    def _add_stations(self, file: File) -> bool:
        try:
            table = read_station_document(Document(file, Source(file.url)))
        except OtherContent:
            return False
        self.lookups[Path(file.url)] = StationLookup(table)
        return True


def _read_anyhow(file: File) -> tuple[ParsedFile, tuple[str, ...], str]:
    """The file read with stand-ins for whatever it does not state, and the keys of those."""
    stand_ins: dict = {}
    while True:
        try:
            return (
                ReadJob(file, replace(Source(file.url), **stand_ins)).parse(),
                tuple(stand_ins),
                "",
            )
        except Unstated as error:
            if not set(error.keys) <= _STAND_INS.keys() - stand_ins.keys():
                return ParsedFile("table", [], []), (*stand_ins, *error.keys), str(error)
            stand_ins |= {key: _STAND_INS[key] for key in error.keys}
        except OtherContent:
            raise
        except InputError as error:  # such as daylight saving, which the stand-in zone lacks
            if not stand_ins:
                raise
            return ParsedFile("table", [], []), tuple(stand_ins), str(error)


def _likely_units(reading: ParsedFile) -> list[str]:
    """For each series, the unit in which its brightest readings are those of a clear sky."""
    guesses = []
    for series in reading.series[:50]:
        values = series.values["ghi"]
        if (values > 0).sum() >= 100:
            peak = np.nanquantile(values, 0.99)
            clear = 850 if series.step <= 3 * 3600 else 330
            ratios = {u: peak * parse_unit(u).to_watts(series.step) / clear for u in UNITS}
            guesses += [unit for unit, ratio in ratios.items() if 0.6 < ratio < 1.6][:1]
    return guesses
