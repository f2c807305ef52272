"""Write a first catalog for a folder of data."""

import os
import re
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from diffmap.core.errors import InputError, OutputError, listing
from diffmap.export.staging import staged_file
from diffmap.records.inspection.folder import inspect_folder
from diffmap.records.inspection.proposal import command_line
from diffmap.study.commands.init_text import CatalogText
from diffmap.study.config.catalog import CATALOG_NAME

_FEWEST_TO_MAP = 3  # stations


@dataclass(frozen=True)
class NewCatalog:
    """What `init_catalog` wrote.

    Attributes
    ----------
    path
        The catalog file.
    study
        The name of its one study.
    found
        What the folder holds, in a line each.
    to_state
        What the files do not state, which the user must fill in.
    command
        What to run next.
    to_check
        What the sun suggests only weakly, with the evidence.
    """

    path: Path
    study: str
    found: list[str]
    to_state: list[str]
    command: str
    to_check: list[str] = field(default_factory=list)


def init_catalog(folder: str | Path, *, out: str | Path | None = None) -> NewCatalog:
    """Describe a folder of data in a commented catalog of one study: `diffmap init`.

    Parameters
    ----------
    folder
        Records, with any station table, DEM and boundary. It is only read.
    out
        The catalog to write. Default: `data_catalog.yaml` in the working folder, or the study's
        name if that is taken. No file is ever replaced.

    Returns
    -------
    NewCatalog
        The file, what it lists and what it lacks.
    """
    folder = Path(os.path.abspath(Path(folder).expanduser()))  # noqa: PTH100 (keeps links' names)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds your records.")
    wanted = Path(out) / CATALOG_NAME if out and Path(out).is_dir() else Path(out) if out else None
    if wanted and os.path.lexists(wanted):
        raise OutputError(f"{wanted} exists and is left as it is. Give another name with -o.")
    if wanted and wanted.suffix.lower() not in (".yaml", ".yml"):
        raise OutputError(f"A catalog's name ends in .yaml: pass -o {wanted}.yaml.")

    contents = inspect_folder(folder)
    if not contents.records and not contents.monthly_tables:
        reasons = listing(contents.not_understood.values(), 2)
        raise InputError(
            f"{folder} holds no records of global radiation that diffmap can read. "
            + (reasons or "docs/records.md lists the formats.")
        )
    study = re.sub(r"[\W_]+", "-", folder.name.lower()).strip("-") or "study"
    draft = CatalogText(
        contents, folder, study, home=(wanted or Path(CATALOG_NAME)).resolve().parent
    )
    path = wanted or _free_name(study, draft.text)
    if not path.exists():
        with staged_file(path) as temporary:
            temporary.write_text(draft.text, encoding="utf-8")

    verb = "climate" if 0 < draft.stations < _FEWEST_TO_MAP else "run"
    name = study if path == Path(CATALOG_NAME) else str(path)
    words = ["diffmap", verb, name, "-o", f"{study}-{'maps' if verb == 'run' else verb}"]
    return NewCatalog(path, study, draft.found, draft.to_state, command_line(words), draft.to_check)


def _free_name(study: str, text: str) -> Path:
    """The first name that is unused, or that holds this very text from an earlier call."""
    for number in count():
        path = Path([CATALOG_NAME, f"{study}.yaml", f"{study}-{number}.yaml"][min(number, 2)])
        if not os.path.lexists(path):
            break
        if path.is_file() and path.read_text(encoding="utf-8", errors="replace") == text:
            break
    return path
