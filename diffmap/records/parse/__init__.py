"""From the text of a cell or a header to a number, a time, a unit or a role."""

from pathlib import Path

from diffmap.core.safe_yaml import packaged_yaml

VOCABULARY = packaged_yaml(Path(__file__).with_name("vocabulary.yaml"))
"""The usual names of columns, months and missing values. The file explains each list."""
