"""The first pass over the files: which stations each holds, over what span and at what step.

The span of a packed or unsorted file is known only when all of it is parsed, so the scan parses
it in full. That also brings every fault to the user before the work starts. The readings stay in
the cache of the process that parsed them; only their extents come back.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from diffmap.core import progress
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.threads import active_client
from diffmap.records.conventions.axis import SeriesTiming
from diffmap.records.dataset.cache import FileCache, ReadJob
from diffmap.records.files.archives import archive_members
from diffmap.records.files.document import OtherContent
from diffmap.records.files.excel import sheets
from diffmap.records.files.find import File, find_files, may_hold_records
from diffmap.records.formats import cf
from diffmap.records.readings import Site
from diffmap.records.source import Source

_MOST_THREADS = 8
_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Extent(SeriesTiming):
    """What is known of one series without its readings."""

    job: ReadJob
    index: int  # among the series of its file
    site: Site
    variables: tuple[str, ...]
    units: str | None
    ghi_readings: int


@dataclass(frozen=True)
class FileScan:
    """One file's extents and warnings, or why it holds no records."""

    job: ReadJob
    extents: Sequence[Extent] = ()
    notes: Sequence[str] = ()
    other: OtherContent | None = None


def candidate_files(source: Source) -> list[File]:
    """The files, members of zips and sheets at a source that could hold records."""
    members = (m for file in find_files(source.path) for m in archive_members(file))
    parts = (sheet for member in members if may_hold_records(member) for sheet in sheets(member))
    return [piece for part in parts for piece in cf.pieces(part)]


def scan(sources: Sequence[tuple[Source, Sequence[ReadJob]]], cache: FileCache) -> list[Extent]:
    """The extent of every series in the sources' files, warning of whatever was passed over."""
    jobs = list({job.key: job for _, own in sources for job in own}.values())
    results = {}
    progress.report("Reading records", 0, len(jobs))
    for job, result in zip(jobs, _scans(jobs, cache), strict=True):
        results[job.key] = result
        progress.report("Reading records", len(results), len(jobs))
    for source, own in sources:
        others = [results[job.key].other for job in own]
        if all(others):
            reasons = "".join(f" {other}" for other in others[:3])
            where = "" if len(others) == 1 else f"There are no records in '{source.path}'."
            raise InputError((where + reasons).strip())
    _warn(list(results.values()))
    return [extent for result in results.values() for extent in result.extents]


def _scan_file(cache: FileCache, job: ReadJob) -> FileScan:
    """Read one file and describe it."""
    try:
        parsed = cache.read(job)
    except OtherContent as other:
        if job.file.named:
            raise
        # A new exception has no traceback, which would keep the file's bytes in memory.
        return FileScan(job, other=OtherContent(str(other), other.expected))
    starts, timing = None, {}
    extents = []
    for index, series in enumerate(parsed.series):
        if series.starts is not starts:  # the stations of a wide table share theirs
            starts, timing = series.starts, vars(SeriesTiming.of(series.starts, series.step, 0))
        present = (k for k, v in series.values.items() if k == "ghi" or not np.isnan(v).all())
        own: dict = timing | {"utc_offset": series.utc_offset, "variables": tuple(present)}
        own["ghi_readings"] = int(np.isfinite(series.values.get("ghi", np.nan)).sum())
        extents.append(Extent(job=job, index=index, site=series.site, units=parsed.units, **own))
    return FileScan(job, extents, parsed.notes)


def _scans(jobs: Sequence[ReadJob], cache: FileCache) -> Iterator[FileScan]:
    """Scan the files on the workers of an active dask Client, or else on threads."""
    scan_file = partial(_scan_file, cache)
    if client := active_client():
        futures = client.map(scan_file, jobs, pure=False)
        yield from (future.result() for future in futures)
        return
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        scans = pool.map(scan_file, jobs)
        import dask.array  # noqa: F401 (slow to import, so it loads while the threads parse)

        yield from scans
    finally:
        pool.shutdown(cancel_futures=True)


def _warn(results: Sequence[FileScan]) -> None:
    """Give each note once for all the files that have it, and name the files that were skipped."""
    files_by_note = defaultdict(list)
    for result in results:
        for note in result.notes:
            files_by_note[note].append(result.job.file)
    messages = [f"{listing(files, 2)}: {note}" for note, files in files_by_note.items()]
    for message in messages[:_MOST_WARNINGS]:
        warn(message)
    if rest := list(files_by_note.values())[_MOST_WARNINGS:]:
        files = dict.fromkeys(file for files in rest for file in files)
        warn(f"{len(rest)} more warnings concern {listing(files, 4)}. Open one alone to see them.")
    if skipped := [r for r in results if r.other and not r.other.expected]:
        names = listing((result.job.file for result in skipped), 4)
        warn(f"Skipped as holding no records: {names}. {skipped[0].other}")
