"""Reading a file by its format's description.

A description lists products: the layouts in which a service writes its files, such as hourly and
daily. A file is read in four steps.

1. Find the first product whose columns of GHI and time are in the file, or failing that, of
   sunshine and time. A file may hold several such tables, one below the other or side by side.
2. Read each table's rows with the product's unit, time zone and stamp.
3. Give each station its position, from the file's header or the provider's list of stations.
4. Correct the times where the provider's stamps are known to be off.

A plain table is the last description tried. It names no column and no convention, so these come
from the usual names of columns, the lines above the header and the user's flags.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from diffmap.core.errors import listing
from diffmap.core.lazy import lazy
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.formats.described import times
from diffmap.records.formats.described.description import (
    FormatDescription,
    Product,
    parse_description,
    parse_products,
)
from diffmap.records.formats.described.facts import Facts, placed, shows, stations_beside
from diffmap.records.formats.described.layout import product_layout, sections, station_columns
from diffmap.records.formats.described.names import matching
from diffmap.records.formats.described.table import ProductTable
from diffmap.records.parse import headers
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables import plain
from diffmap.records.tables.long import SITE_ROLES, read_rows, value_columns
from diffmap.records.tables.stated import site_of
from diffmap.records.tables.time_columns import TIME_ROLES, TimeColumns
from diffmap.records.tables.wide import read_wide

_HEAD_BYTES = 2**14


@dataclass(frozen=True)
class DescribedFormat:
    """The reader of one format. `entry` is its description, as written in YAML or a catalog."""

    name: str
    entry: Mapping[str, Any]
    # A user's function that makes a table of a file that is none.
    to_table: Callable[[bytes], pd.DataFrame] | None = field(default=None, repr=False)
    token: str = ""  # a hash of `to_table`, for the keys of cached files
    built_in: bool = False

    @lazy
    def description(self) -> FormatDescription:
        """The keys by which a file is recognised as being of this format."""
        return parse_description(self.name, self.entry)

    @lazy
    def products(self) -> list[Product]:
        """The format's layouts. They are parsed only once a file is recognised, to save time."""
        return parse_products(self.name, self.entry)

    def detect(self, document: Document) -> bool:
        """Whether this format should read the file, or say why it holds no records."""
        description = self.description
        if self.to_table:
            head = document.data[:_HEAD_BYTES].decode(errors="replace")
            return shows(description.recognise, f"{head}\n{document.file.path.name}")
        if self._is_station_list(document):
            return True
        if not shows(description.recognise, _head_and_name(document)):
            return False
        if any(self._products_in(document)):
            return True
        if self._table_with_users_columns(document):
            return True
        return bool(description.otherwise) and not plain.has_ghi(document)

    def read(self, document: Document) -> list[StationReadings]:
        """The readings of the first product of which the file has rows."""
        if self.to_table:
            frame = self.to_table(document.data)
            keep_index = not isinstance(frame.index, pd.RangeIndex)
            text = frame.to_csv(index=keep_index, lineterminator="\n").encode()
            vars(document).update(vars(document.with_text(text)))
        elif self._is_station_list(document):
            raise plain.station_table_error(document)
        if self.name == PLAIN_TABLE.name:
            return self._read_plain(document, self.products[0], Facts("", {}, []))
        has_header = False
        for tables in self._products_in(document):
            found = []
            for table, time_columns in tables:
                has_header = True
                found += self._read_first_filled_ghi(table, time_columns)
                document.units = table.document.units if table.main == "ghi" else document.units
            if found:
                return _mark_sole_station(table, found)
        if has_header:
            return []
        if other := self._table_with_users_columns(document):
            found = self._read_plain(other.document, _stations_only(other.product), other.facts)
            return _mark_sole_station(other, found)
        raise OtherContent(f"{document.file} {self.description.otherwise or self._wrong_layout()}")

    def _products_in(self, document: Document) -> Iterator[list[tuple[ProductTable, TimeColumns]]]:
        """The readable tables of each product that the file has, those with GHI first.

        Sunshine alone does not count if the file has GHI under a name that no product knows.
        """
        sunshine_alone = []
        for product in self.products:
            tables = list(_readable_tables(document, product))
            if any(table.main == "ghi" for table, _ in tables):
                yield tables
            elif tables:
                sunshine_alone.append(tables)
        if sunshine_alone and not plain.has_ghi(document):
            yield from sunshine_alone

    def _table_with_users_columns(self, document: Document) -> ProductTable | None:
        """The file's table, if --column names a time or a GHI that the description does not."""
        if not document.source.columns:
            return None
        tables = (table for product in self.products for table in _tables(document, product))
        return next((table for table in tables if not _describes_users_columns(table)), None)

    def _read_plain(
        self, document: Document, product: Product, facts: Facts
    ) -> list[StationReadings]:
        """The readings under a product that names no GHI. Only such a table may be a wide one."""
        table = ProductTable(document, plain.find_table(document).layout, product, facts)
        time_columns = plain.require_records(table)
        if not table.main:
            found = read_wide(table, time_columns, _site(table, from_preamble=True))
            return self._with_positions(table, found)
        plain.note_unused(table)
        return self._read_table(table, time_columns)

    def _read_first_filled_ghi(
        self, table: ProductTable, time_columns: TimeColumns
    ) -> list[StationReadings]:
        """The readings. If GHI is blank throughout, the description's next column of it is read."""
        found = self._read_table(table, time_columns)
        blank = table.main == "ghi" and all(np.isnan(one.values["ghi"]).all() for one in found)
        if blank and (other := table.next_ghi()):
            return self._read_first_filled_ghi(other, time_columns)
        table.note_doubts()
        if not self.built_in:  # a service's downloads hold whichever columns were ordered
            table.note_absent_columns()
        return found

    def _read_table(self, table: ProductTable, time_columns: TimeColumns) -> list[StationReadings]:
        """Steps 2 to 4, for a table with a column of GHI or of sunshine."""
        document, product, source = table.document, table.product, table.document.source
        is_general = product.usual_names or not self.description.recognise
        if times.bear_own_date(table) and source.stamp not in (None, "start"):
            document.note(
                f"--stamp {source.stamp} was not applied, as each row bears its own date."
            )
            document.source = replace(source, stamp=None)
        found = read_rows(
            table,
            time_columns,
            value_columns(table),
            times.conventions_of(table, time_columns),
            _site(table, from_preamble=is_general and not product.header),
            labels=table.unit_labels(),
            stamped=times.stamped,
        )
        document.source = source
        return [times.corrected(table, one) for one in self._with_positions(table, found)]

    def _with_positions(
        self, table: ProductTable, found: list[StationReadings]
    ) -> list[StationReadings]:
        """The readings with their stations' positions, and ids as the service writes them."""
        document = table.document
        found = [part for one in found for part in placed(document, one, table.facts.places)]
        if any(isnan(one.site.latitude) for one in found):
            listed = stations_beside(document, self.description.station_lists)
            found = [part for one in found for part in placed(document, one, listed)]
        return [_with_services_id(table, one) for one in found]

    def _is_station_list(self, document: Document) -> bool:
        lists = self.description.station_lists
        return any(kind.recognise and shows(kind.recognise, document.head) for kind in lists)

    def _wrong_layout(self) -> str:
        names = dict.fromkeys(name for p in self.products for name in p.columns.get("ghi", ())[:1])
        ghi = f" with GHI in {listing(names)}" if names else ""
        return f"is not laid out as {self.name} files are{ghi}. Check --format, or leave it out."


PLAIN_TABLE = DescribedFormat("table", {"usual_names": True}, built_in=True)


def _readable_tables(
    document: Document, product: Product
) -> Iterator[tuple[ProductTable, TimeColumns]]:
    """Step 1: the file's tables that have this product's readings, with the columns of time."""
    for table in _tables(document, product):
        if _describes_users_columns(table) and (time_columns := times.time_columns(table)):
            yield table, time_columns


def _tables(document: Document, product: Product) -> Iterator[ProductTable]:
    """The file's tables with this product's readings: one, or one for each section or station."""
    if not shows(product.recognise, _head_and_name(document)):
        return
    for section, lines_cut_out in sections(document, product):
        layout = product_layout(section, product)
        if layout is None:
            continue
        facts = Facts.of(section, layout, product)
        layout = replace(layout, first_line=layout.first_line + lines_cut_out)
        groups: Mapping = (product.stations_above and station_columns(layout)) or {None: None}
        for station, among in groups.items():
            own = replace(facts, common=facts.common | {"station": station}) if station else facts
            table = ProductTable(section, layout, product, own, among)
            if table.main:
                yield table


def _describes_users_columns(table: ProductTable) -> bool:
    """Whether the product's conventions hold for the columns that --column names.

    Its stamp and zone hold only for its own columns of time: TIMESTAMP_END must not inherit the
    stamp of TIMESTAMP_START. Likewise, a unit that it fixes holds only for its own columns of GHI.
    """
    product = table.product
    if product.ignore_flags or product.usual_names:
        return True
    roles = [*TIME_ROLES, "ghi"] if product.units else TIME_ROLES
    patterns = (pattern for role in roles for pattern in product.columns.get(role, ()))
    known = {column for pattern in patterns for column in matching(table.names, [pattern])}
    return all(table.stated[role][0] in known for role in roles if role in table.stated)


def _stations_only(product: Product) -> Product:
    """A plain table's product, with what this one says of the stations but not of the readings."""
    return replace(
        PLAIN_TABLE.products[0],
        columns={role: names for role, names in product.columns.items() if role in SITE_ROLES},
        station_id=product.station_id,
        modelled=product.modelled,
        sea_level_pressure=product.sea_level_pressure,
        whole_utc_hours=product.whole_utc_hours,
    )


def _site(table: ProductTable, from_preamble: bool) -> Site:
    """The station, as far as it is known outside the rows.

    With `from_preamble`, lines such as `Latitude: 23.5` count, though no pattern describes them.
    """
    site, product = table.facts.site(table.document), table.product
    site = site.filled_from(site_of(table)) if from_preamble else site
    return replace(site, modelled=product.modelled, sea_level=product.sea_level_pressure)


def _head_and_name(document: Document) -> str:
    """The text in which `recognise` looks: the start of the file, and its name as a last line."""
    return f"{document.head}\n{document.file.path.name}"


def _mark_sole_station(table: ProductTable, found: list[StationReadings]) -> list[StationReadings]:
    """Let a station table list a file's only station under the file's name as well as its id.

    That is how the station would be named if the file were read as a plain table. It is not so
    if a column of a usual name gives the station.
    """
    usual = headers.candidates(table.layout.names, table.document.source.columns or {})
    several = len({one.site.station for one in found}) > 1
    if several or table.product.ignore_flags or usual.keys() & {"station", "name"}:
        return found
    return [replace(one, site=replace(one.site, fills_file=True)) for one in found]


def _with_services_id(table: ProductTable, readings: StationReadings) -> StationReadings:
    """The id by the product's template, which restores the zeros that a spreadsheet drops."""
    site, template = readings.site, table.product.station_id
    if template is None or site.from_file_name:
        return readings
    station = template.format(file=table.document.file.stem, station=site.station)
    return replace(readings, site=replace(site, station=station))
