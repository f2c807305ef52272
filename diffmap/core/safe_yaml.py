"""Load a user's YAML, within limits that a few nested aliases cannot get round.

Nine aliases, each repeating the last ten times, fill 500 bytes and stand for a billion values.
"""

from pathlib import Path
from typing import Any

import yaml

MOST_VALUES = 1_000_000  # with every alias written out; a catalog of 50,000 downloads fits
DEEPEST = 50  # levels of lists and mappings
_CHARACTERS_A_VALUE = 100  # a longer text counts as several values


class TooLarge(yaml.MarkedYAMLError):
    """The file is beyond the limits."""


def packaged_yaml(path: Path) -> Any:
    """One of diffmap's own files, which needs no limits and so is read by the faster parser."""
    return yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def load_yaml(text: str | bytes, loader: Any = yaml.SafeLoader) -> Any:
    """As `yaml.load`, but a file beyond the limits raises `TooLarge`, and none of it is built."""
    total = 0
    sizes: dict[str | None, int] = {}  # how many values each anchor stands for
    opened: list[tuple[str | None, int]] = []  # each open collection's anchor, and the total then
    for event in yaml.parse(text, loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            sizes[event.anchor] = MOST_VALUES  # an alias inside it would repeat for ever
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // _CHARACTERS_A_VALUE
            total += sizes[event.anchor]
        elif isinstance(event, yaml.AliasEvent):
            total += sizes.get(event.anchor, 0)
        if total > MOST_VALUES or len(opened) > DEEPEST:
            problem = (
                f"with its aliases (*name) written out, it exceeds the limit of {MOST_VALUES:,} "
                f"values in {DEEPEST} levels"
            )
            mark: Any = event.start_mark
            raise TooLarge(problem=problem, problem_mark=mark)
    return yaml.load(text, loader)
