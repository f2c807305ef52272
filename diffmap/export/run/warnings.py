"""The one ranking of a run's warnings, which the terminal and the report both show."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from diffmap.core.caveat import STATIONS, Caveat, Gravity
from diffmap.core.errors import Noted, listing

COLUMNS = ["gravity", "finding", "effect", "action", "command", "stations", "message"]
UNRANKED = "unranked"  # of an earlier release, which kept only the message
OPERATOR = "operator"  # about the inputs or settings, with no wording for a reader
_DECISIVE = [Gravity.WHOLE_MAP, Gravity.SOME_PLACES, UNRANKED]
_ORDER = [*_DECISIVE, OPERATOR, Gravity.MINOR]
_NAMED = 3  # stations in a finding


def warnings_table(noted: Noted, stations: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each warning, the gravest first. `stations` has `name` and `used` by id."""
    names = {} if stations is None else stations["name"].to_dict()
    unused = set() if stations is None else set(stations.index[~stations["used"]])
    rows = []
    for message, caveat in noted.items():
        row = dict.fromkeys(COLUMNS, "") | {"gravity": OPERATOR, "message": message}
        if caveat:
            caveat = _as_mapped(caveat, unused)
            ids = list(dict.fromkeys(map(str, caveat.stations)))
            named = listing((_name(key, names) for key in ids), _NAMED)
            row |= {
                "gravity": caveat.gravity.value,
                "finding": caveat.finding.replace(STATIONS, named),
                "effect": caveat.effect,
                "action": caveat.action,
                "command": caveat.command,
                "stations": "; ".join(ids),
            }
        rows.append(row)
    return ranked([pd.DataFrame(rows, columns=COLUMNS)])


def unranked_table(messages: Iterable[str]) -> pd.DataFrame:
    """The same table for a folder that kept only the messages. Any of them may be grave."""
    rows = [{"gravity": UNRANKED, "finding": text, "message": text} for text in messages]
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object).fillna("")


def ranked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """These tables as one, the gravest first, with each warning once."""
    table = pd.concat([table[COLUMNS].astype(object) for table in tables]).drop_duplicates()
    order = {gravity: rank for rank, gravity in enumerate(_ORDER)}
    return table.sort_values(
        "gravity", key=lambda gravity: gravity.map(order), kind="stable", ignore_index=True
    )


def decisive(table: pd.DataFrame) -> pd.DataFrame:
    """The warnings that can change a decision."""
    return table[table["gravity"].isin(_DECISIVE)]


def _as_mapped(caveat: Caveat, unused: set[str]) -> Caveat:
    """A fault at a station that the maps leave out cannot spoil them."""
    if caveat.gravity != Gravity.SOME_PLACES or STATIONS not in caveat.finding:
        return caveat
    if used := [station for station in caveat.stations if station not in unused]:
        return replace(caveat, stations=used)
    return replace(caveat, gravity=Gravity.MINOR, effect="The maps do not use them.", action="")


def _name(station: str, names: Mapping[str, str]) -> str:
    name = names.get(station) or station
    return f"station {name}" if name == station and any(map(str.isdigit, name)) else name
