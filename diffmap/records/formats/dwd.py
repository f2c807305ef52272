"""Germany's DWD: J/cm2 of global and measured diffuse radiation, by solar hour, 10 minutes or day.

An hourly stamp is the UTC end of an hour of true solar time, so it drifts through the year.
"""

import re
from dataclasses import replace
from datetime import UTC

import numpy as np

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document
from diffmap.records.files.find import File, find_files, zip_members
from diffmap.records.formats.plain import find_table
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.long import read_rows
from diffmap.records.tables.time_columns import TimeColumns

_PRODUCTS = {  # by the global column: the diffuse column, the stamp and the step
    "FG_LBERG": ("FD_LBERG", "end", HOUR),
    "GS_10": ("DS_10", "end", 600),
    "FG_STRAHL": ("FD_STRAHL", "start", DAY),
}
_UTC_SINCE = 946_684_800  # ten-minute stamps before the year 2000 are an hour ahead of UTC
_LISTED = re.compile(
    r"^(\d{5}) +\d{8} +\d{8} +(-?\d+) +([\d.]+) +([\d.]+) +(\S.*?)  ", re.MULTILINE
)
_SITED = re.compile(r"^ *(\d+); *(-?[\d.]+); *([\d.]+); *([\d.]+);.*;(.*?)\s*$", re.MULTILINE)


def detect(document: Document) -> bool:
    """The header has MESS_DATUM and one of DWD's names for global radiation."""
    head = document.head[:1000].upper()
    return "MESS_DATUM" in head and any(name in head for name in _PRODUCTS)


def read(document: Document) -> list[StationReadings]:
    """Read a product file, with coordinates from the metadata in its zip or its folder."""
    table = find_table(document)
    at = {name.upper(): column for column, name in enumerate(table.names)}
    product = next((name for name in _PRODUCTS if name in at), None)
    if product is None or "MESS_DATUM" not in at:
        raise document.error(f"DWD's columns MESS_DATUM and {' or '.join(_PRODUCTS)} are missing.")
    diffuse, stamp, step = _PRODUCTS[product]
    columns = {"ghi": at[product]} | ({"dhi": at[diffuse]} if diffuse in at else {})
    series = read_rows(
        table,
        TimeColumns((at["MESS_DATUM"],)),
        columns,
        Conventions(parse_unit("J/cm2"), UTC, stamp, step, "DWD"),
        Site(document.file.stem),
    )
    series = [replace(one, starts=_true_starts(one)) for one in series]
    known = _sites_beside(document)
    sites = (replace(one.site, station=one.site.station.zfill(5)) for one in series)
    return [
        replace(one, site=site.filled_from(known.get(site.station, site)))
        for one, site in zip(series, sites, strict=True)
    ]


def listed_sites(text: str) -> dict[str, Site]:
    """The stations in DWD's station list, or at their latest place in a `Geographie` file."""
    return {
        station.zfill(5): Site(station.zfill(5), name, float(north), float(east), float(height))
        for station, height, north, east, name in _LISTED.findall(text) + _SITED.findall(text)
    }


def _true_starts(series: StationReadings) -> np.ndarray:
    if series.step == HOUR:  # the stamp is cut down to a whole minute
        return series.starts + 30
    early = series.starts + series.step < _UTC_SINCE
    return series.starts - HOUR * early if series.step < HOUR else series.starts


def _sites_beside(document: Document) -> dict[str, Site]:
    file = document.file
    beside: list[File] = zip_members(replace(file, member=None)) if file.member else []
    if not any("Geographie" in other.path.name for other in beside):
        for pattern in ("*Beschreibung_Stationen*", "Metadaten_Geographie*"):
            try:
                beside += find_files(f"{file.url.rpartition('/')[0]}/{pattern}.txt")
            except InputError:
                continue  # then the user's station table must place it
    sites: dict[str, Site] = {}
    for other in beside:
        if re.search(r"(Geographie|Beschreibung_Stationen).*\.txt$", other.path.name):
            sites |= listed_sites(Document(other, document.source).text.decode())
    return sites
