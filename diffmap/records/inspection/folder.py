"""Sorting a folder into records, station tables, DEMs and boundaries, for `diffmap init`."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from diffmap.core.errors import InputError
from diffmap.core.progress import track
from diffmap.core.variables import DAY, SUNSHINE
from diffmap.records.conventions.sunshine import RELATIVE
from diffmap.records.dataset.cache import ReadJob, cache_for
from diffmap.records.dataset.scan import candidate_files
from diffmap.records.files.document import Document, OtherContent, UnnamedColumns, Unstated
from diffmap.records.files.find import File, find_files, may_hold_records
from diffmap.records.grids.combine import GridFile
from diffmap.records.grids.read import find_grids
from diffmap.records.inspection.layouts import layout_of
from diffmap.records.inspection.proposal import Proposal
from diffmap.records.inspection.propose import Positions, propose, try_reading
from diffmap.records.match_stations import PERIOD, StationLookup
from diffmap.records.monthly.months import month_columns
from diffmap.records.monthly_table import open_monthly_table, read_monthly_document
from diffmap.records.objects.variables import known_variables, time_coordinate
from diffmap.records.readings import Site
from diffmap.records.source import Source
from diffmap.records.station_table import read_station_document, read_stations
from diffmap.records.table_source import VECTOR_SUFFIXES
from diffmap.records.tables.plain import find_table

_RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".hgt")
_READ_IN_FULL = 20  # files of one layout; of any more, only the first lines are compared


@dataclass
class RecordGroup:
    """Files of one format and header that leave the same things unstated.

    `needs` holds any of `units, timezone, stamp, date_order, columns, stations`. `proposal` answers
    them as far as the sun can, and otherwise `detail` may say what is wrong or was assumed.
    `holds` has "ghi" and "sunshine", where the files have readings of them. `stations` may lack
    those of files that were only compared with the others, and then `all_stations` is false.
    """

    format: str
    needs: tuple[str, ...]
    paths: list[Path] = field(default_factory=list)
    stations: list[str] = field(default_factory=list)
    proposal: Proposal | None = None
    detail: str = ""
    files: list[File] = field(default_factory=list)
    holds: set[str] = field(default_factory=set)
    all_stations: bool = True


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
    """Sort the files in a folder and below it, and propose what they do not state."""
    inspection = _Inspection()
    files = find_files(folder)
    runs = [Path(file.url).parent for file in files if file.path.name == "run.json"]
    # A run's folder holds results, not data.
    files = [f for f in files if not any(map(Path(f.url).is_relative_to, runs))]
    for file in track(files, "Inspecting files"):
        try:
            inspection.add(replace(file, named=False))
        except InputError as error:
            inspection.contents.not_understood[Path(file.url)] = str(error)
    return inspection.finished()


class _Inspection:
    """Collects the files one by one, and at the end proposes flags for each group of records."""

    def __init__(self) -> None:
        self.contents = FolderContents()
        self.groups: dict[tuple, RecordGroup] = {}
        self.sunlit: dict[tuple[str, ...], bool] = {}  # by header
        self.lookups: dict[Path, StationLookup] = {}
        self.sites: list[tuple[Site, File]] = []
        # For each file read in full, by layout: its group, and whether its name is its station's.
        self.layouts: dict[object, list[tuple[RecordGroup | None, bool]]] = {}
        self.monthly: list[tuple[File, InputError]] = []  # unread, perhaps for want of stations

    def add(self, file: File) -> None:
        path, suffix = Path(file.url), file.path.suffix.lower()
        if suffix in _RASTER_SUFFIXES:
            self.contents.dems.append(path)
        elif suffix in VECTOR_SUFFIXES:
            self._add_layer(path)
        elif may_hold_records(file):
            layout = layout_of(file)
            earlier = self.layouts.setdefault(layout, []) if layout else []
            if not self._add_like(file, earlier):
                self._add_in_full(file, earlier)

    def finished(self) -> FolderContents:
        def listed(path: Path) -> tuple[int, int]:
            lookup = self.lookups[path]
            found = {lookup.find_site(site, file) for site, file in self.sites} - {None}
            return -len(found), len(lookup.sites)

        self.contents.station_tables = sorted(self.lookups, key=listed)
        for file, error in self.monthly:
            self._add_with_stations(file, error)
        self.contents.records = list(self.groups.values())
        lookup = next((self.lookups[path] for path in self.contents.station_tables), None)
        for group in self.contents.records:
            if set(group.needs) - {"stations"}:
                _propose_for(
                    group, Positions(Site(""), lookup if "stations" in group.needs else None)
                )
            group.stations = sorted(set(group.stations))
        return self.contents

    def _add_in_full(self, file: File, earlier: list[tuple[RecordGroup | None, bool]]) -> None:
        path, known_sites = Path(file.url), len(self.sites)
        errors = [self._add_table(part) for part in candidate_files(Source(path))]
        group = next((each for each in self.groups.values() if each.paths[-1:] == [path]), None)
        stations = {site.station for site, _ in self.sites[known_sites:]}
        earlier.append((group, stations == {_station_named_by(file)}))
        if errors and all(errors):
            raise errors[0] or InputError()

    def _add_like(self, file: File, earlier: list[tuple[RecordGroup | None, bool]]) -> bool:
        """Add a file unread, if enough of its layout were read and all fell into one group."""
        group = earlier[0][0] if len(earlier) >= _READ_IN_FULL else None
        if group is None or any(other is not group for other, _ in earlier):
            return False
        # Whether there are one, two or more stations decides what the catalog asks for.
        renamed = _station_named_by(file) != _station_named_by(group.files[-1])
        if renamed and len(set(group.stations)) < 3:
            return False
        group.paths.append(Path(file.url))
        group.files.append(file)
        if all(named for _, named in earlier):
            group.stations.append(_station_named_by(file))
        else:
            group.all_stations = False
        return True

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
            if self._add_monthly(file) or self._add_stations(file):
                return None
            if not (isinstance(other, UnnamedColumns) and self._follows_the_sun(file)):
                return other
            self._add_unread(file, ("columns",), str(other))
        return None

    def _add_records(self, file: File) -> None:
        if grids := find_grids([_job(file)], cache_for([])):
            self._add_grid(grids[0])
            return
        try:
            trial = try_reading(_job(file))
        except Unstated as error:
            self._add_unread(file, error.keys, str(error))
            return
        sites = [series.site for series in trial.parsed.series]
        needs = trial.open + ("stations",) * any(np.isnan(site.latitude) for site in sites)
        header = tuple(trial.document.understood.get("columns", {}).values()) if trial.open else ()
        holds = {
            SUNSHINE if name == RELATIVE else name
            for series in trial.parsed.series
            for name, values in series.values.items()
            if name in ("ghi", SUNSHINE, RELATIVE) and np.isfinite(values).any()
        }
        self._join(RecordGroup(trial.parsed.format, needs, holds=holds), header, file, sites)

    def _add_grid(self, grid: GridFile) -> None:
        new = RecordGroup("zarr" if grid.file.store else "netcdf", ())
        self._join(new, ("grid",), grid.file, [])
        if new.files:  # the first of its kind: the others have the same cells, or more of them
            main = next(iter(known_variables(grid.data, None).values()))
            new.stations = [f"cell {n}" for n in range(main.size // time_coordinate(main).size)]

    def _add_unread(self, file: File, needs: tuple[str, ...], why: str) -> None:
        group = RecordGroup("table", (*needs, "stations"), detail=why)
        self._join(group, _header(file), file, [])

    def _join(
        self, new: RecordGroup, header: tuple[str, ...], file: File, sites: list[Site]
    ) -> None:
        group = self.groups.setdefault((new.format, new.needs, header), new)
        if Path(file.url) not in group.paths[-1:]:
            group.paths.append(Path(file.url))
        group.files.append(file)
        group.holds |= new.holds
        group.stations += [site.station for site in sites]
        if all(site.from_header for site in sites):  # the columns may turn out to be no stations
            sites = [*sites, Site(file.stem, from_file_name=True)]
        self.sites += [(site, file) for site in sites]

    def _follows_the_sun(self, file: File) -> bool:
        """Whether columns without names show days and nights. It is tried once for each header."""
        header = _header(file)
        if header not in self.sunlit:
            self.sunlit[header] = False
            with suppress(InputError):
                self.sunlit[header] = (
                    propose([_job(file)], Positions(Site(""))).answers["step"].value < DAY
                )
        return self.sunlit[header]

    def _add_monthly(self, file: File) -> bool:
        try:
            group = _monthly_group(file, None)
        except InputError as error:
            self.monthly.append((file, error))
            return True
        self.contents.monthly_tables += filter(None, [group])
        return group is not None

    def _add_with_stations(self, file: File, error: InputError) -> None:
        """Add a monthly table that one of the station tables places, which then comes first."""
        tables = self.contents.station_tables
        for path in tables:
            with suppress(InputError):
                if group := _monthly_group(file, read_stations(path)):
                    self.contents.monthly_tables.append(group)
                    tables.sort(key=lambda other: not self.groups and other != path)
                    return
        self.contents.not_understood[Path(file.url)] = str(error)

    def _add_stations(self, file: File) -> bool:
        try:
            table = read_station_document(Document(file, Source(file.url)))
        except OtherContent:
            return False
        self.lookups[Path(file.url)] = StationLookup(table)
        return True


def _monthly_group(file: File, stations: pd.DataFrame | None) -> RecordGroup | None:
    """A table of monthly values, with what its reader had to assume; None for any other table."""
    document = Document(file, Source(file.url))
    group = RecordGroup("monthly", () if stations is None else ("stations",), [Path(file.url)])
    try:
        rows = read_monthly_document(document, stations)
    except Unstated as error:
        is_monthly = "columns" not in error.keys or month_columns(
            open_monthly_table(document).names
        )
        return (
            replace(group, needs=(*error.keys, *group.needs), detail=str(error))
            if is_monthly
            else None
        )
    except OtherContent:
        return None
    group.stations = rows["station"].unique().tolist()
    group.holds = {name for name in ("ghi", SUNSHINE) if rows[name].notna().any()}
    group.detail = " ".join(note[0].upper() + note[1:] for note in document.notes)
    return group


def _propose_for(group: RecordGroup, places: Positions) -> None:
    try:
        group.proposal = propose([_job(file) for file in group.files], places)
    except InputError as error:
        group.detail = str(error)
        return
    columns = group.proposal.answers["columns"].value
    if "ghi" in group.proposal.settings.get("column", ()) and "station" not in columns:
        group.stations = [_station_named_by(file) for file in group.files]
    if places.lookup is None and group.proposal.answers["position"].value:
        group.needs = tuple(need for need in group.needs if need != "stations")


def _station_named_by(file: File) -> str:
    return PERIOD.sub("", file.stem)


def _job(file: File) -> ReadJob:
    return ReadJob(file, Source(file.url))


def _header(file: File) -> tuple[str, ...]:
    try:
        return tuple(find_table(Document(file, Source(file.url))).names)
    except InputError:
        return ()
