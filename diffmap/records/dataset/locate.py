"""Group the series that were found in the files by station, and give each station its place.

An `Extent` is one series in one file, with the `Site` (id, name, coordinates) that the file gives
it. A station table, and then --lat, --lon and --elevation, prevail over what the files say.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import isnan

import pandas as pd

from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.core.globe import wrapped
from diffmap.records.dataset.scan import Extent
from diffmap.records.match_stations import FAR_DEGREES, PERIOD, StationLookup, check_site
from diffmap.records.readings import Site

Located = list[tuple[Site, list[Extent]]]
"""Each station, with the parts of files that hold its readings."""


def locate_stations(extents: Sequence[Extent], table: pd.DataFrame | None, given: Site) -> Located:
    """The stations in order of id, each with its series. `given` holds --lat and the like."""
    network = _as_named(extents) if table is None else _as_listed(extents, StationLookup(table))
    if not (isnan(given.latitude) and isnan(given.elevation)):
        network = _placed(network, given)
    lost = {site.station: own for site, own in network if isnan(site.latitude + site.longitude)}
    if len(lost) == len(network):
        first = next(iter(lost.values()))[0]
        raise InputError(
            f"{first.job.file} does not say where its stations are ({listing(lost, 4)}). Pass "
            f"--stations FILE, or --lat and --lon for one station.{_column_hint(first)}"
        )
    # A table with no column named GHI is read as a column for each station. With no station table,
    # such a column can only have been placed as a single station's GHI.
    named = [site.station for site, own in network if own[0].site.from_header]
    if named and table is None:
        warn(f"The column '{named[0]}' was taken as GHI. Confirm it with --column ghi={named[0]}.")
    if lost:
        warn(f"Skipped for want of coordinates: {listing(lost)}. List them in --stations.")
    network = [(check_site(site), own) for site, own in network if site.station not in lost]
    return sorted(network, key=lambda entry: entry[0].station)


def _as_listed(extents: Sequence[Extent], lookup: StationLookup) -> Located:
    """Group the series by the row of the station table that each matches; skip the others."""
    groups = defaultdict(list)
    unlisted = []
    for extent in extents:
        file, named = extent.job.file, _named_by_file(extent)
        if station := lookup.find_site(extent.site, file) or lookup.find_site(named, file):
            groups[station].append(extent)
        else:
            unlisted.append(extent.site.station)
    without_ids = all(_named_by_file(extent).from_file_name for extent in extents)
    if without_ids and not groups and len(lookup.sites) == 1:
        _check_one_station(extents)
        (site,) = lookup.sites.values()
        return [(_combined(site, extents), list(extents))]
    lookup.report_unlisted(unlisted, bool(groups), _column_hint(extents[0]))
    if moved := [s for s, own in groups.items() if _far_apart(lookup.sites[s], own[-1].site)]:
        warn(
            f"The station table puts {listing(moved)} far from where the records' own coordinates "
            "do. The table is used: check its ids, and that no coordinates are swapped."
        )
    return [(_combined(lookup.sites[station], own), own) for station, own in groups.items()]


def _as_named(extents: Sequence[Extent]) -> Located:
    """Without a station table: group the series by the ids that their files give them."""
    groups = defaultdict(list)
    for extent in extents:
        groups[_id(extent.site)].append(extent)
    for station, own in groups.items():
        _check_one_place(station, own)
    by_file = {_id(_named_by_file(own[0])): own for own in groups.values()}
    named = by_file if len(by_file) == len(groups) else groups  # files may share a name
    return [(_combined(Site(station), own), own) for station, own in named.items()]


def _id(site: Site) -> str:
    """The id. If it is a file's name, less its dates: `Tainan_2019` is `Tainan`."""
    return PERIOD.sub("", site.station) if site.from_file_name else site.station


def _named_by_file(extent: Extent) -> Site:
    """The site with its file's name for an id, if the user reads that file as a plain table.

    A plain table of one station is named after its file. A user who states its units, stamp or
    GHI column expects that id, even if the file is also recognised as a service's format that
    has an id in its header.
    """
    source, file = extent.job.source, extent.job.file
    described = source.units or source.stamp or {"ghi", "sunshine"} & {*(source.columns or ())}
    alone_in_file = extent.site.fills_file
    if not (alone_in_file and described) or source.format:
        return extent.site
    name = f"{file.stem} {file.sheet or ''}".strip()
    return replace(extent.site, station=name, from_file_name=True)


def _check_one_place(station: str, extents: Sequence[Extent]) -> None:
    placed = [extent for extent in extents if not isnan(extent.site.latitude)]
    for one, other in pairwise(placed):
        if _far_apart(one.site, other.site):
            raise InputError(
                f"{one.job.file} and {other.job.file} both hold station {station}, at places far "
                "apart. Give the right place with --stations, or read the files separately."
            )


def _far_apart(one: Site, other: Site) -> bool:
    """Whether both places are known, and half a degree or more apart."""
    east = wrapped(one.longitude - other.longitude)
    return abs(one.latitude - other.latitude) > FAR_DEGREES or abs(east) > FAR_DEGREES


def _placed(network: Located, given: Site) -> Located:
    """Give --lat, --lon and --elevation to the one station that has no place, or the only one.

    Several ids, such as those of a file for each year, are merged if they can be one station's.
    """
    wanting = [entry for entry in network if isnan(entry[0].latitude)] or network
    extents = [extent for _, own in wanting for extent in own]
    if len(wanting) > 1:
        _check_one_station(extents)
    site = replace(given, station=wanting[0][0].station).filled_from(wanting[0][0])
    ids = {site.station for site, _ in wanting}
    return [(site, extents), *(entry for entry in network if entry[0].station not in ids)]


def _check_one_station(extents: Sequence[Extent]) -> None:
    """Refuse the series unless they can be one station's.

    Files of different names can, if they state no id or place and barely overlap in time.
    """
    for one, other in pairwise(sorted(extents, key=lambda extent: extent.first)):
        names = {PERIOD.sub("", extent.site.station) for extent in (one, other)}
        shorter = min(one.last - one.first, other.last - other.first)
        unnamed = all(e.site.from_file_name and isnan(e.site.latitude) for e in (one, other))
        if len(names) > 1 and (not unnamed or one.last - other.first > shorter / 2):
            ids = dict.fromkeys(extent.site.station for extent in extents)
            raise SettingsError(
                f"One place was given, but the records hold several stations: {listing(ids)}. "
                f"List them all in --stations FILE.{_column_hint(one)} To correct a satellite "
                "series by measurements at one place, use `diffmap adapt`."
            )


def _combined(site: Site, extents: Sequence[Extent]) -> Site:
    """Fill in what the site lacks, such as a name, from the latest file that states it."""
    for extent in sorted(extents, key=lambda extent: -extent.last):
        site = site.filled_from(extent.site)
    return site


def _column_hint(extent: Extent) -> str:
    """Advice for a table whose columns were read as stations, for want of one named GHI."""
    if not extent.site.from_header:
        return ""
    return " Each column was taken as a station; if one of them is GHI, pass --column ghi=NAME."
