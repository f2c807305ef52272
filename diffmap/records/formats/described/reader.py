"""A described format as a reader: which of its products a file is, and that file's readings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from diffmap.core.errors import listing
from diffmap.core.lazy import lazy
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.formats import plain
from diffmap.records.formats.described import times
from diffmap.records.formats.described.description import (
    Description,
    Product,
    parse_description,
    parse_products,
)
from diffmap.records.formats.described.facts import Facts, placed, shows, stations_beside
from diffmap.records.formats.described.layout import (
    moved_down,
    product_layout,
    sections,
    station_columns,
    with_text,
)
from diffmap.records.formats.described.names import matching
from diffmap.records.formats.described.table import ProductTable
from diffmap.records.parse import headers
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.long import SITE_ROLES, read_rows, value_columns
from diffmap.records.tables.time_columns import TIME_ROLES, TimeColumns

ToTable = Callable[[bytes], pd.DataFrame]
_HEAD_BYTES = 2**14


@dataclass(frozen=True)
class DescribedFormat:
    """`entry` is the description as it was written. `to_table` turns other files into a table."""

    name: str
    entry: Mapping[str, Any]
    to_table: ToTable | None = field(default=None, repr=False)
    token: str = ""  # differs whenever `to_table` does
    built_in: bool = False

    @lazy
    def description(self) -> Description:
        """What is needed to tell whether a file is of this format."""
        return parse_description(self.name, self.entry)

    @lazy
    def products(self) -> list[Product]:
        """The rest, which is parsed only once a file is."""
        return parse_products(self.name, self.entry)

    def detect(self, document: Document) -> bool:
        """Whether the file shows the format's patterns, and has the columns of some product."""
        description = self.description
        if self.to_table:
            head = document.data[:_HEAD_BYTES].decode(errors="replace")
            return shows(description.recognise, f"{head}\n{document.file.path.name}")
        if self._is_station_list(document):
            return True
        if not shows(description.recognise, _top(document)):
            return False
        if any(True for product in self.products for _ in _fits(document, product)):
            return True
        if self._with_other_columns(document):
            return True
        return bool(description.otherwise) and not _has_other_ghi(document)

    def read(self, document: Document) -> list[StationReadings]:
        """The readings of the first product that the file has rows of."""
        if self.to_table:
            frame = self.to_table(document.data)
            keep_index = not isinstance(frame.index, pd.RangeIndex)
            text = frame.to_csv(index=keep_index, lineterminator="\n").encode()
            vars(document).update(vars(with_text(document, text)))
        elif self._is_station_list(document):
            raise OtherContent(
                f"{document.file} is a station table, not records. Pass it with --stations.", True
            )
        fitted = False
        for product in self.products:
            found = []
            for table, columns in _fits(document, product):
                fitted = True
                found += self._first_filled(table, columns)
                document.units = table.document.units
            if found:
                return _marked_if_alone(table, found)
        if fitted:
            return []
        if other := self._with_other_columns(document):
            return _marked_if_alone(other, self._as_plain_table(other))
        raise OtherContent(f"{document.file} {self.description.otherwise or self._lack()}")

    def _with_other_columns(self, document: Document) -> ProductTable | None:
        """The file's table, if the user names a time or a GHI that the description does not."""
        if not document.source.columns:
            return None
        tables = (table for product in self.products for table in _tables(document, product))
        return next((table for table in tables if not _heeds_user(table)), None)

    def _as_plain_table(self, table: ProductTable) -> list[StationReadings]:
        """Readings by the user's conventions, of the station that the format would give."""
        document, source = table.document, table.document.source
        own = {role: table.roles[role] for role in SITE_ROLES if role in table.roles}
        named = {r: table.label(c) for r, c in own.items() if c < len(table.layout.names)}
        document.source = replace(source, columns={**named, **(source.columns or {})})
        found = plain.read(document)
        document.source = source
        site = _site(table)
        sites = (
            site.filled_from(one.site)
            if one.site.from_file_name
            else replace(one.site, modelled=site.modelled)
            for one in found
        )
        return self._placed(
            table, [replace(one, site=s) for one, s in zip(found, sites, strict=True)]
        )

    def _first_filled(self, table: ProductTable, columns: TimeColumns) -> list[StationReadings]:
        """The readings, from the next column of GHI if the first is blank throughout."""
        found = self._readings(table, columns)
        if all(np.isnan(one.values["ghi"]).all() for one in found) and (other := table.next_ghi()):
            return self._first_filled(other, columns)
        table.note_doubts()
        if not self.built_in:  # a service's downloads hold whichever columns were ordered
            table.note_absent_columns()
        return found

    def _readings(self, table: ProductTable, columns: TimeColumns) -> list[StationReadings]:
        document, product = table.document, table.product
        site = _site(table)
        if not product.header and (product.usual_names or not self.description.recognise):
            site = site.filled_from(plain.site_of(table))
        source = document.source
        if times.bear_own_date(table) and source.stamp not in (None, "start"):
            document.note(
                f"--stamp {source.stamp} was not applied, as each row bears its own date."
            )
            document.source = replace(source, stamp=None)
        found = read_rows(
            table,
            columns,
            value_columns(table),
            times.conventions_of(table, columns),
            site,
            labels={k: u if isinstance(u, str) else "" for k, u in product.weather_units.items()},
            stamped=times.stamped,
        )
        document.source = source
        return [times.corrected(table, one) for one in self._placed(table, found)]

    def _placed(self, table: ProductTable, found: list[StationReadings]) -> list[StationReadings]:
        """The readings with their stations' places, and ids as the service writes them."""
        document = table.document
        found = [part for one in found for part in placed(document, one, table.facts.places)]
        if any(isnan(one.site.latitude) for one in found):
            listed = stations_beside(document, self.description.station_lists)
            found = [part for one in found for part in placed(document, one, listed)]
        return [_renamed(table, one) for one in found]

    def _is_station_list(self, document: Document) -> bool:
        lists = self.description.station_lists
        return any(kind.recognise and shows(kind.recognise, document.head) for kind in lists)

    def _lack(self) -> str:
        names = dict.fromkeys(name for p in self.products for name in p.columns.get("ghi", ())[:1])
        ghi = f" with GHI in {listing(names)}" if names else ""
        return f"is not laid out as {self.name} files are{ghi}. Check --format, or leave it out."


def _fits(document: Document, product: Product) -> Iterator[tuple[ProductTable, TimeColumns]]:
    """The file's tables that this product reads, with their columns of time."""
    for table in _tables(document, product):
        if _heeds_user(table) and (columns := times.time_columns(table)):
            yield table, columns


def _tables(document: Document, product: Product) -> Iterator[ProductTable]:
    """The file's tables with this product's GHI: one, or one for each section or station."""
    if not shows(product.recognise, _top(document)):
        return
    for part, lines_above in sections(document, product):
        layout = product_layout(part, product)
        if layout is None:
            continue
        facts = Facts.of(part, layout, product)
        groups: Mapping = (product.stations_above and station_columns(layout)) or {None: None}
        for station, among in groups.items():
            own = replace(facts, common=facts.common | {"station": station}) if station else facts
            table = ProductTable(part, moved_down(layout, lines_above), product, own, among)
            if "ghi" in table.roles:
                yield table


def _site(table: ProductTable) -> Site:
    product = table.product
    site = table.facts.site(table.document)
    return replace(site, modelled=product.modelled, sea_level=product.sea_level_pressure)


def _heeds_user(table: ProductTable) -> bool:
    """Whether the product's conventions hold for the columns that the user names.

    They say nothing of another column of time, or of another GHI unless units come with its name.
    """
    product = table.product
    if product.ignore_flags or product.usual_names:
        return True
    roles = [*TIME_ROLES, "ghi"] if product.units else TIME_ROLES
    patterns = (pattern for role in roles for pattern in product.columns.get(role, ()))
    known = {column for pattern in patterns for column in matching(table.names, [pattern])}
    return all(table.stated[role][0] in known for role in roles if role in table.stated)


def _top(document: Document) -> str:
    return f"{document.head}\n{document.file.path.name}"


def _has_other_ghi(document: Document) -> bool:
    """Whether the file could be read as a plain table, by a usual name or the user's."""
    try:
        return "ghi" in plain.find_table(document).candidates
    except OtherContent:
        return False


def _marked_if_alone(table: ProductTable, found: list[StationReadings]) -> list[StationReadings]:
    """Mark a file's only station, if as a plain table the file would give it its own name."""
    usual = headers.candidates(table.layout.names, table.document.source.columns or {})
    several = len({one.site.station for one in found}) > 1
    if several or table.product.ignore_flags or usual.keys() & {"station", "name"}:
        return found
    return [replace(one, site=replace(one.site, fills_file=True)) for one in found]


def _renamed(table: ProductTable, readings: StationReadings) -> StationReadings:
    site, template = readings.site, table.product.station_id
    if template is None or site.from_file_name:
        return readings
    station = template.format(file=table.document.file.stem, station=site.station)
    return replace(readings, site=replace(site, station=station))
