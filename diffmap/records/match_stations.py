"""Matching the stations of records to a station table."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from diffmap.core.errors import InputError, listing, warn
from diffmap.records.files.find import File
from diffmap.records.parse.headers import fold, role_of
from diffmap.records.readings import Site

FAR_DEGREES = 0.5  # two positions of one station that differ by more cannot both be right
PERIOD = re.compile(r"([-_ .]+\(?(19|20)\d\d([-_]?\d\d){0,2}\)?)+$")
"""The years or dates that end a file's name."""


class StationLookup:
    """A station table, in which ids are found in spite of lost zeros or another letter case."""

    def __init__(self, table: pd.DataFrame) -> None:
        columns = table[["name", "latitude", "longitude", "elevation"]]
        self.sites = {row[0]: Site(*row) for row in columns.itertuples(name=None)}
        self._by_id = _unique((_loose(station), station) for station in self.sites)
        self._by_name = _unique((_loose(s.name), s.station) for s in self.sites.values() if s.name)

    def find(self, text: str) -> str | None:
        """The id of the station with this id or name."""
        key = _loose(text)
        return text if text in self.sites else self._by_id.get(key) or self._by_name.get(key)

    def find_site(self, site: Site, file: File) -> str | None:
        """The listed id of the station whose series this is, or None.

        A series that is only named after its file also matches a station whose id or name is part
        of that file's name, as in `ghi_Den_Helder_2019.csv`, or is its folder's name.
        """
        whole_name = (file.stem, PERIOD.sub("", file.stem))
        if not site.from_file_name:
            texts = (site.station, *whole_name) if site.fills_file else (site.station,)
            return next(filter(None, map(self.find, texts)), None)
        bare = PERIOD.sub("", site.station)
        for text in (site.station, file.sheet or "", bare, *whole_name):
            if found := self.find(text):
                return found
        for word, number in re.findall(r"([^\W\d_]+)[-_ ]?(\d+)", site.station):
            if (role_of(word) or ("",))[0] == "station" and (found := self.find(number)):
                return found
        # Elsewhere in a name, one or two digits are as likely to be a month or a version.
        parts = [p for p in re.findall(r"[^\W_]+", bare) if not re.fullmatch(r"\d\d?", p)]
        # Of the runs of words that name a station, "Den Helder" prevails over "Helder" within it.
        spans = [(i, j) for j in range(len(parts) + 1) for i in range(j)]
        hits = {(i, j): hit for i, j in spans if (hit := self.find(" ".join(parts[i:j])))}
        longest = {
            hit
            for (i, j), hit in hits.items()
            if not any(a <= i and j <= b and (a, b) != (i, j) for a, b in hits)
        }
        folder = file.path.parent.name.rpartition("=")[2]  # Parquet's partitions are station=ID
        return longest.pop() if len(longest) == 1 else self.find(folder)

    def find_all(self, ids: Iterable[str]) -> dict[str, str]:
        """The listed id of each of these stations. Those that the table lacks are reported."""
        hits = {own: self.find(own) for own in ids}
        self.report_unlisted((own for own, hit in hits.items() if not hit), any(hits.values()))
        return {own: hit for own, hit in hits.items() if hit}

    def report_unlisted(self, unlisted: Iterable[str], any_listed: bool, hint: str = "") -> None:
        """Warn of the stations that `find` could not match. It is an error if it matched none."""
        ids = sorted(set(unlisted))
        for name in [name for name in ids if _loose(name) in self._by_name]:
            namesakes = [s.station for s in self.sites.values() if _loose(s.name) == _loose(name)]
            warn(
                f"Skipped {name}: the station table gives that name to {listing(namesakes)}. "
                "Remove or rename the rows that are not meant."
            )
        if not any_listed:
            raise InputError(
                f"None of the records' stations ({listing(ids)}) is in the station table. Check "
                f"--stations, or name the column of ids with --column station=NAME.{hint}"
            )
        if absent := [name for name in ids if _loose(name) not in self._by_name]:
            warn(
                f"Skipped {len(absent)} station(s) that the station table lacks: {listing(absent)}."
            )


def check_site(site: Site) -> Site:
    """The site with its longitude within 180 degrees, or an error if it is nowhere on Earth."""
    if abs(site.latitude) > 90 or site.longitude < -180 or site.longitude > 360:
        swapped = abs(site.longitude) <= 90 and abs(site.latitude) <= 180
        raise InputError(
            f"Station {site.station} has latitude {site.latitude:g} and longitude "
            f"{site.longitude:g}. {'They look swapped.' if swapped else 'Give them in degrees.'}"
        )
    return replace(site, longitude=site.longitude - 360) if site.longitude > 180 else site


def _loose(text: str) -> str:
    """An id or a name without case, accents, kinds of dash or leading zeros."""
    text = re.sub(r"[\s_–-]+", " ", fold(text)).strip()
    return re.sub(r"^0+(?=\d)", "", text)


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str | None]:
    """A look-up that gives None for a key that several stations share."""
    found: dict[str, str | None] = {}
    for key, station in pairs:
        found[key] = None if key in found else station
    return found
