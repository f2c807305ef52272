"""Units of radiation, however they are spelled."""

import re
import unicodedata
from dataclasses import dataclass, field

from diffmap.core.errors import SettingsError
from diffmap.core.variables import DAY, HOUR

UNITS = ("W/m2", "Wh/m2", "kWh/m2", "kJ/m2", "MJ/m2", "J/cm2", "langley")

_WATTS = {"w": 1.0, "watt": 1.0, "kw": 1e3}
_JOULES = {
    **dict.fromkeys(("j", "joule", "ws"), 1.0),
    **{"kj": 1e3, "mj": 1e6, "wh": 3.6e3, "whr": 3.6e3, "kwh": 3.6e6, "kwhr": 3.6e6, "cal": 4.184},
}
_LANGLEY = 41_840.0  # J/m2: a calorie on a square centimetre
_METRE = r"c?m(?:et(?:er|re))?"
UNIT_PATTERN = re.compile(
    r"(?:(?<=[(\[])\s*(?P<scale>\d+(?:[.,]\d+)?)\s*)?(?<![a-z])"
    r"(?:(?P<amount>k?w[ .·-]?hr?|w[ .·]?s|kw|watts?|w|joules?|[mk]?j|cal)[\s_/.*·-]*(?:per[\s_]*)?"
    rf"(?P<area>{_METRE}[\s_^*]*[-−]?2|sq(?:\.|uare)? ?{_METRE}|c?m ?sq\.?|m\*m|qm)"
    r"|(?:(?<=[(\[_])|(?=langleys|\w+/(?:d|h|min)))(?:langleys?|ly)(?![a-z]))"  # also a town
    r"(?:[\s_/.*·]+(?:per[\s_]*)?"
    r"(?P<per>day|d[ií]a|jour|d|hour|hr|h|min(?<=/min))(?![a-z])(?:\^?[-−]1)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    """So many joules a square metre in so many seconds; in the interval if `seconds` is None."""

    name: str = field(compare=False)
    joules: float
    seconds: int | None

    def to_watts(self, step: float) -> float:
        """The factor that gives mean W/m2 over an interval of `step` seconds."""
        return self.joules / (self.seconds or step)


def find_unit(text: str) -> Unit | None:
    """The unit of radiation that a header or an attribute states, if any."""
    match = UNIT_PATTERN.search(unicodedata.normalize("NFKC", text))
    if not match:
        return None
    scale = float((match["scale"] or "1").replace(",", "."))
    seconds = {"d": DAY, "j": DAY, "h": HOUR, "m": 60}.get((match["per"] or "")[:1].lower())
    if not match["amount"]:
        return Unit(match[0].strip(), scale * _LANGLEY, seconds)
    amount = re.sub(r"\W|(?<=[te])s$", "", match["amount"].lower())
    scale *= 1e4 if "cm" in match["area"].lower() else 1
    if amount in _WATTS:
        return Unit(match[0].strip(), scale * _WATTS[amount], 1)
    return Unit(match[0].strip(), scale * _JOULES[amount], seconds)


def parse_unit(text: str) -> Unit:
    """The unit that the user named."""
    bracketed = unicodedata.normalize("NFKC", f"({text.strip()})")
    unit = find_unit(bracketed)
    if unit is None or UNIT_PATTERN.sub("", bracketed) != "()":
        raise SettingsError(f"Unknown --units '{text}'. Choose from: {', '.join(UNITS)}.")
    return unit
