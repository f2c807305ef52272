"""What a table states about itself: its units, time zone, stamp and station.

Each is sought in the columns' names, such as `GHI (W/m2)` or `time_end_utc`, and in the lines
above the header. A stated unit is either applied or refused as unknown, and never ignored.
"""

from collections.abc import Mapping
from dataclasses import replace

from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Unstated
from diffmap.records.parse import headers
from diffmap.records.parse.stations import parse_coordinate
from diffmap.records.parse.units import (
    UNITS,
    Unit,
    find_unit,
    is_short_for,
    unknown_unit,
)
from diffmap.records.readings import Site
from diffmap.records.tables.preamble import Preamble
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import (
    TimeColumns,
)

PLACE = ("latitude", "longitude", "elevation")


def with_stated_unit(table: Table, ghi: int, usual: Conventions) -> Conventions:
    """The conventions with the unit that the file gives its GHI, in place of its format's."""
    text, evidence = _statement(table, ghi, of_ghi=True)
    if unit := find_unit(text):
        return replace(usual, units=unit, evidence={**usual.evidence, "units": evidence})
    label = unknown_unit(text)
    if label is None or is_short_for(label, usual.units):
        return usual
    if not table.document.source.units:
        raise Unstated(
            f"{table.document.file}: the unit '{label}' of the column '{table.names[ghi]}' is not "
            f"one that diffmap knows. Pass --units ({', '.join(UNITS)}, or a multiple such as "
            "'0.1 W/m2'), or choose another column with --column ghi=NAME.",
            ("units",),
        )
    return replace(usual, units=None)


def own_units(
    table: Table, columns: Mapping[str, int], stated: Unit | None
) -> dict[str, Unit | None]:
    """The units of DHI and DNI where they differ from GHI's; None for one that is not known."""
    units: dict[str, Unit | None] = {}
    for role in (role for role in ("dhi", "dni") if role in columns):
        text, _ = _statement(table, columns[role], of_ghi=False)
        unit, label = find_unit(text), unknown_unit(text)
        if unit and unit != stated:
            units[role] = unit
        elif label and not is_short_for(label, stated):
            if label == unknown_unit(_statement(table, columns["ghi"], of_ghi=True)[0]):
                continue
            units[role] = None
            table.document.note(
                f"the column '{table.names[columns[role]]}' was not used, as diffmap does not know "
                f"its unit '{label}'."
            )
    return units


def _statement(table: Table, column: int, of_ghi: bool) -> tuple[str, str]:
    """The text that states a column's unit, and where it stands. Both are empty if none does."""
    name = table.names[column]
    if find_unit(name) or unknown_unit(name):
        return name, f"the header says '{name}'"
    line = Preamble(table.layout.preamble).unit_line(name, of_ghi)
    return (line, f"a line above the header says '{line[:90]}'") if line else ("", "")


def stated_clock(table: Table, times: TimeColumns, usual: Conventions) -> Conventions:
    """Add the zone and stamp: from the columns' names, else `usual`, else the lines above."""
    names = [table.names[column] for column in times.all]
    above = Preamble(table.layout.preamble)
    facts: dict = {}
    evidence = dict(usual.evidence)
    for key, in_names, in_lines in (
        ("timezone", headers.stated_zone(names), above.zone),
        ("stamp", headers.stated_stamp(names), above.stamp),
    ):
        if in_names is not None:
            facts[key], evidence[key] = in_names, f"the header says '{', '.join(names)}'"
        elif getattr(usual, key) is None and (found := in_lines()):
            facts[key], evidence[key] = found[0], f"a line above the header says '{found[1][:90]}'"
    return replace(usual, **facts, evidence=evidence)


def wide_conventions(table: Table, times: TimeColumns) -> Conventions:
    """The unit, zone and stamp of a wide table, where only the lines above can give the unit."""
    line = Preamble(table.layout.preamble).unit_line("ghi") or ""
    evidence = {"units": f"a line above the header says '{line[:90]}'"}
    return stated_clock(table, times, Conventions(find_unit(line), evidence=evidence))


def site_of(table: Table) -> Site:
    """The station as the file's name and the lines above the header give it."""
    file = table.document.file
    facts = Preamble(table.layout.preamble).site()
    place: dict = {}
    for role in facts.keys() & set(PLACE):
        try:
            place[role] = parse_coordinate(role, *facts[role])
        except ValueError as error:
            table.document.note(f"the {role} above the header was not used: {error}.")
    station = f"{file.stem} {file.sheet}" if file.sheet else file.stem
    return Site(station, facts.get("name", ("",))[0], **place, from_file_name=True)
