"""Proposing the roles of a table's columns where their names do not give them.

The time is in the columns that give the steadiest stamps (`times`), and GHI is the column that
behaves most like it (`irradiance`). If stamps repeat, a key column tells their rows apart: it holds
either the station, or the quantity, which --where then selects.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from diffmap.core.errors import InputError, listing
from diffmap.core.variables import DAY
from diffmap.records.conventions.intervals import spacing
from diffmap.records.conventions.values import blank_codes
from diffmap.records.files.document import Document, Unstated
from diffmap.records.inspection.daylight import Sample
from diffmap.records.inspection.irradiance import FoundRoles, choose_irradiance
from diffmap.records.inspection.proposal import Answer
from diffmap.records.inspection.times import Timing, find_timing
from diffmap.records.parse.headers import hints_at
from diffmap.records.readings import Site
from diffmap.records.tables.long import by_station, site_columns
from diffmap.records.tables.plain import find_table
from diffmap.records.tables.stated import site_of
from diffmap.records.tables.table import PARQUET_MARK, Table
from diffmap.records.tables.time_columns import find_time_columns

Locate = Callable[[Site], Site]
"""Gives a site the position that the user's flags or station table have for it."""

_SAMPLE_BYTES = 2**23
_MOST_GROUPS = 30  # examined, of the rows that share a station or a quantity
_FEWEST_ROWS = 12  # other columns can give as many steady stamps by chance
_WIDE = 0.8  # if this share of several columns follows the sun, each is a station


@dataclass
class ColumnProposal:
    """The roles that must be stated, the rows to read, and why."""

    roles: dict[str, str] = field(default_factory=dict)
    evidence: list[str] = field(default_factory=list)
    sure: bool = True
    others: dict[str, Answer] = field(default_factory=dict)  # on `where` and `date_order`

    @property
    def fields(self) -> dict[str, Any]:
        """The fields of a `Source` that read the file as proposed."""
        needed = {"columns": self.roles} | {key: one.value for key, one in self.others.items()}
        return {key: value for key, value in needed.items() if value}

    @property
    def answers(self) -> dict[str, Answer]:
        """The evidence by subject. The caller adds the columns, once it has read the file."""
        own = {"columns": Answer(None, " ".join(self.evidence), self.sure)} if self.evidence else {}
        return own | self.others

    def add(self, evidence: str, sure: bool, **roles: str) -> None:
        self.roles |= roles
        self.evidence.append(evidence)
        self.sure &= sure


class _Series(NamedTuple):
    """A column, or its rows that have one value in the key column."""

    column: int
    key: str | None
    values: np.ndarray


def propose_columns(document: Document, locate: Locate) -> ColumnProposal | None:
    """The proposal from a table's first rows; None if no columns tell the time."""
    table = _first_rows(document)
    numbers = _numbers(table)
    found = find_timing(table, numbers)
    if found is None:
        return None
    timing, rival = found
    proposal = ColumnProposal()
    _add_time(proposal, table, timing, rival)

    try:
        described = site_columns(table)
    except Unstated:
        described = {}
    rows = np.flatnonzero(~np.isnan(timing.stamps.wall))
    key = None if "station" in described else _key_column(table, timing, rows)
    if key is not None and _names_stations(table, key, locate):
        label, described["station"], key = table.label(key), key, None
        proposal.add(f"'{label}' holds the ids of the station table.", True, station=label)
    sites = by_station(table, described, rows, site_of(table), timing.stamps)
    site, rows = max(
        ((locate(site), own) for site, own in sites),
        key=lambda pair: (not isnan(pair[0].latitude), pair[1].size),
    )

    taken = {*timing.columns.all, *described.values(), *table.candidates.get("sunshine", ())}
    free = {column: values for column, values in numbers.items() if column not in taken}
    series, choice = _irradiance(table, timing.stamps.wall, rows, free, key, site)
    if choice and (choice.sure or table.main != "sunshine" or _is_hinted(table, series, choice)):
        _add_irradiance(proposal, table, series, choice, key, placed=not isnan(site.latitude))
    elif _named_ghi(table) is None and table.main != "sunshine":
        proposal.add("No column behaves like GHI.", False)
    return proposal


def _is_hinted(table: Table, series: list[_Series], choice: FoundRoles) -> bool:
    """Whether the name of the column that is proposed as GHI suggests it too."""
    return hints_at("ghi", table.names[series[choice.roles["ghi"]].column])


def _add_time(proposal: ColumnProposal, table: Table, timing: Timing, rival: Timing | None) -> None:
    def told(one: Timing) -> str:
        first = np.datetime64(int(np.nanmin(one.stamps.wall)), "s").item()
        labels = listing(repr(table.label(column)) for column in one.columns.all)
        return f"stamps run steadily from {first:%Y-%m-%d %H:%M} in {labels}"

    if find_time_columns(table) != timing.columns:  # their names do not lead to them
        roles = {role: table.label(column) for role, column in timing.columns.roles.items()}
        evidence = f"{told(timing)}." + (f" But {told(rival)} as well." if rival else "")
        proposal.add(evidence, not rival and timing.score >= _FEWEST_ROWS, **roles)
    if timing.date_order:
        why = "the days then follow one another." if timing.order_is_sure else "it could be either."
        proposal.others["date_order"] = Answer(timing.date_order, why, timing.order_is_sure)


def _add_irradiance(
    proposal: ColumnProposal,
    table: Table,
    series: list[_Series],
    choice: FoundRoles,
    key: int | None,
    placed: bool,
) -> None:
    """Propose GHI, DHI and DNI. With no position, many sunlit series are taken for stations."""
    ghi = series[choice.roles["ghi"]]
    alike = [n for n, one in enumerate(series) if key is None or one.column == ghi.column]
    all_sunlit = len(alike) > 1 and np.isin(alike, choice.sunlit).mean() >= _WIDE
    are_stations = all_sunlit and not placed and len(choice.roles) == 1
    if are_stations and key is None and _named_ghi(table) is None:
        proposal.add("Every column follows the sun, so each is taken for a station's GHI.", False)
        return
    own = {role: series[n].column for role, n in choice.roles.items() if series[n].key == ghi.key}
    new = {role: table.label(c) for role, c in own.items() if table.candidates.get(role) != [c]}
    if new:
        proposal.add(choice.evidence, choice.sure, **new)
    if key is not None:
        label = table.label(key)
        apart = f"'{label}' tells rows of one time apart"
        if are_stations:
            proposal.add(f"{apart}, and is taken for the station.", False, station=label)
        else:
            why = f"{apart}, and these are GHI's."
            proposal.others["where"] = Answer({label: ghi.key}, why, choice.sure)


def _first_rows(document: Document) -> Table:
    """The top of the table, with every column loaded as text."""
    top = Document(document.file, document.source)
    vars(top)["data"] = document.data
    if not document.data.startswith(PARQUET_MARK):
        top = top.with_text(document.text[: document.text.find(b"\n", _SAMPLE_BYTES) + 1 or None])
    table = find_table(top)
    table.load(range(len(table.names)))
    return table


def _numbers(table: Table) -> dict[int, np.ndarray]:
    numbers = {}
    for column in range(len(table.names)):
        with suppress(InputError):  # words or dates
            if np.isfinite(values := table.numbers(column, float, coded=True)).any():
                numbers[column] = values
    return numbers


def _key_column(table: Table, timing: Timing, rows: np.ndarray) -> int | None:
    """Where stamps repeat, the column with the fewest values that tells their rows apart."""
    _, stamp = np.unique(timing.stamps.wall[rows], return_inverse=True)
    if stamp.max() + 1 > 0.9 * rows.size:
        return None
    sizes = {}
    for column in set(range(len(table.names))) - set(timing.columns.all):
        codes = table.text(column).dictionary_encode().indices.to_numpy()[rows].astype(np.int64)
        distinct = np.unique(codes).size
        is_coarse = distinct < rows.size / 4
        if is_coarse and np.unique(codes * rows.size + stamp).size > 0.98 * rows.size:
            sizes[column] = distinct
    return min(sizes, key=sizes.__getitem__, default=None)


def _names_stations(table: Table, key: int, locate: Locate) -> bool:
    sites = (locate(Site(cell)) for cell in table.text(key).unique().to_pylist()[:_MOST_GROUPS])
    return len({site.latitude for site in sites if not isnan(site.latitude)}) > 1


def _named_ghi(table: Table) -> int | None:
    try:
        return table.column("ghi")
    except Unstated:  # two have its name, and the sun must choose
        return None


def _irradiance(
    table: Table,
    wall: np.ndarray,
    rows: np.ndarray,
    numbers: dict[int, np.ndarray],
    key: int | None,
    site: Site,
) -> tuple[list[_Series], FoundRoles | None]:
    """The station's columns of numbers, for each value of the key, and the roles among them."""
    named = _named_ghi(table)
    groups: dict[str | None, np.ndarray] = {None: np.ones(rows.size, bool)}
    if key is not None:
        cells = np.array(table.text(key).take(rows).to_pylist())
        groups = {str(cell): cells == cell for cell in list(dict.fromkeys(cells))[:_MOST_GROUPS]}
        numbers = {c: v for c, v in numbers.items() if c != key and named in (None, c)}
    series = [
        _Series(column, cell, blank_codes(np.where(own, values[rows], np.nan)))
        for cell, own in groups.items()
        for column, values in numbers.items()
    ]
    step = int(spacing(wall[rows]) or 0)
    step = min((s for s in range(1, DAY + 1) if DAY % s == 0), key=lambda s: abs(s - step))
    if not series or rows.size < 2:
        return series, None
    names = [table.label(one.column) + f" where {one.key}" * bool(one.key) for one in series]
    sample = Sample.of(wall[rows], step, np.stack([one.values for one in series]))
    given = [n for n, one in enumerate(series) if one.column == named and key is None]
    site = replace(site, elevation=0.0) if isnan(site.elevation) else site
    return series, choose_irradiance(sample, step, names, site, next(iter(given), None))
