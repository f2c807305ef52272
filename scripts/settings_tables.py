"""Write the manual's tables of settings from the fields of `Study`.

python scripts/settings_tables.py
"""

import re
from pathlib import Path

from diffmap.study.config.study import KEYS, description_of, flag_of

DOCS = Path(__file__).parents[1] / "docs"
_GENERATED = re.compile(r"(<!-- written by scripts/settings_tables\.py -->\n\n)(?:\|.*\n)+")


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    flags, others = [], []
    for key in KEYS:
        meaning = description_of(key).removesuffix(".").replace("|", "\\|")
        if flag := flag_of(key):
            usage = f"--{key.replace('_', '-')} {flag.metavar}".strip()
            flags.append(f"| `{usage}` | {meaning} |")
        else:
            others.append(f"| `{key}` | {meaning} |")
    return {
        DOCS / "commands.md": _with_table(DOCS / "commands.md", "Flag", flags),
        DOCS / "catalog.md": _with_table(DOCS / "catalog.md", "Key", others),
    }


def _with_table(page: Path, heading: str, rows: list[str]) -> str:
    table = "\n".join([f"| {heading} | Meaning |", "|---|---|", *rows, ""])
    text, count = _GENERATED.subn(lambda found: found[1] + table, page.read_text(encoding="utf-8"))
    if count != 1:
        raise SystemExit(f"{page} must hold one table below this script's comment.")
    return text


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
