"""What a warning means for those who rely on a run's maps, and how grave it is."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

STATIONS = "<stations>"
"""Stands in a caveat's finding for the names of its stations, which few stages know."""


class Gravity(StrEnum):
    """The ranks of warnings, the gravest first. All but `MINOR` can change a decision."""

    WHOLE_MAP = "whole map"
    SOME_PLACES = "some places"
    MINOR = "minor"  # it was dealt with, or the stated errors allow for it


@dataclass(frozen=True)
class Caveat:
    """A warning as the report words it: with no flag, file or column, and no station's id."""

    gravity: Gravity
    finding: str
    effect: str = ""  # what it probably does to the maps
    action: str = ""  # what the reader can do or ask for
    stations: Collection[str] = ()  # ids, the most affected first
    command: str = ""  # the action as the terminal words it, with its flags
    misread: bool = False  # an input may be wrong, so the terminal shows the warning at once
