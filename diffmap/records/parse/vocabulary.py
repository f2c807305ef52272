"""The usual names of columns, months and missing values. `vocabulary.yaml` explains each list."""

from pathlib import Path

from diffmap.core.safe_yaml import packaged_yaml

_WORDS = packaged_yaml(Path(__file__).with_suffix(".yaml"))

COLUMN_NAMES = _WORDS["column_names"]
FILLERS = _WORDS["fillers"]
TOTAL_WORDS = _WORDS["total_words"]
SIDE_WORDS = _WORDS["side_words"]
ZONE_WORDS = _WORDS["zone_words"]
ZONE_HOURS = _WORDS["zone_hours"]
ZONE_LABELS = _WORDS["zone_labels"]
UNIT_LABELS = _WORDS["unit_labels"]
HINTS = _WORDS["hints"]
STAMP_WORDS = _WORDS["stamp_words"]
MONTH_PREFIXES = _WORDS["month_prefixes"]
MISSING_WORDS = _WORDS["missing_words"]
PLACE_NAME_LETTERS = _WORDS["place_name_letters"]
SAM_FACTS = _WORDS["sam_facts"]
SAM_COLUMNS = _WORDS["sam_columns"]
