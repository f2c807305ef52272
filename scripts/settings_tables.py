"""Write the manual's tables of settings and defaults from the fields of `Study` and `Criteria`.

python scripts/settings_tables.py
"""

import re
from dataclasses import asdict
from pathlib import Path

from diffmap.siting.costs import Costs
from diffmap.siting.criteria import Criteria
from diffmap.siting.plots import PlotSearch
from diffmap.study.commands.site import PLANT_SITES
from diffmap.study.config.study import KEYS, Study, description_of, flag_of

DOCS = Path(__file__).parents[1] / "docs"
_GENERATED = re.compile(r"(<!-- written by scripts/settings_tables\.py -->\n\n)(?:\|.*\n)+")
# A description states its default for `--help`; the manual states it in the table of defaults.
_STATED_DEFAULT = re.compile(r" Default: (.+?)\.(?= Repeatable|$)")
_MARKED_DEFAULT = re.compile(r"(`[^`]+`) \(default(?:\)|; (.+?)\))")


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    flags, others = [("Flag", "Meaning")], [("Key", "Meaning")]
    for key in KEYS:
        if flag := flag_of(key):
            flags.append((f"`{_spelling(key)} {flag.metavar}".strip() + "`", _meaning(key)))
        else:
            others.append((f"`{key}`", _meaning(key)))
    tables = {DOCS / "commands.md": [flags, _defaults()], DOCS / "catalog.md": [others]}
    return {page: _with_tables(page, rows) for page, rows in tables.items()}


def _spelling(key: str) -> str:
    return "--" + key.replace("_", "-")


def _meaning(key: str) -> str:
    """A setting's description without its default."""
    text = _STATED_DEFAULT.sub("", description_of(key))
    text = _MARKED_DEFAULT.sub(lambda m: f"{m[1]} ({m[2]})" if m[2] else m[1], text)
    return text.removesuffix(".")


def _default(key: str) -> str | None:
    """The field's own default, or else the one that its description states in words."""
    if value := Study.model_fields[key].default:
        return f"`{value}`"
    found = _STATED_DEFAULT.search(description_of(key)) or _MARKED_DEFAULT.search(
        description_of(key)
    )
    return found[1] if found else None


def _defaults() -> list[tuple[str, str]]:
    rows = [("Flag", "Default")]
    rows += [(f"`{_spelling(key)}`", value) for key in KEYS if (value := _default(key))]
    siting = asdict(Criteria()) | {"sites": PlotSearch.sites, "spacing": PlotSearch.spacing}
    siting |= {"plant_sites": PLANT_SITES, "connection_cost": Costs.connection_cost}
    siting |= {"fixed_charge_rate": Costs.fixed_charge_rate}
    return rows + [(f"`site {_spelling(key)}`", f"{v:g}") for key, v in siting.items() if v]


def _markdown(rows: list[tuple[str, str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|---|---|", *lines[1:], ""])


def _with_tables(page: Path, tables: list[list[tuple[str, str]]]) -> str:
    text = page.read_text(encoding="utf-8")
    if len(_GENERATED.findall(text)) != len(tables):
        raise SystemExit(f"{page} must hold {len(tables)} table(s) below this script's comment.")
    remaining = iter(tables)
    return _GENERATED.sub(lambda found: found[1] + _markdown(next(remaining)), text)


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
