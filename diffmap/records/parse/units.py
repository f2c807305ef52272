"""Units of radiation, however they are spelled."""

import re
import unicodedata
from dataclasses import dataclass, field

from diffmap.core.errors import SettingsError
from diffmap.core.variables import DAY, HOUR

UNITS = ("W/m2", "Wh/m2", "kWh/m2", "kJ/m2", "MJ/m2", "J/cm2", "langley")

_JOULES = {"j": 1.0, "ws": 1.0, "wh": 3.6e3, "cal": 4.184}  # and "w", in a second
_LANGLEY = 41_840.0  # J/m2: a calorie on a square centimetre
_METRE = r"c?m(?:et(?:er|re)s?)?"
_WATT = r"w(?:atts?)?"
_AMOUNT = (
    # A lone m is mega before joules, and milli before watts on a square centimetre.
    rf"(?:(?P<kilo>k(?:ilo)?[ -]?)|(?P<mega>mega[ -]?|m(?=j)|(?<=[(\[])m (?=j))"
    r"|(?P<milli>m(?=wh?r?[ /]*cm)))?"
    rf"(?:(?P<wh>{_WATT}[ .·*-]?h(?:ou)?r?s?)|(?P<ws>w[ .·]?s)|(?P<w>{_WATT})"
    r"|(?P<j>j(?:oules?)?)|(?P<cal>cal))"
)
UNIT_PATTERN = re.compile(
    r"(?:(?:(?<=[(\[])|(?<=\bin )|(?<![\w.,])(?=0[.,]\d))\s*(?P<scale>\d+(?:[.,]\d+)?)\s*)?"
    rf"(?<![a-zμ])(?:(?P<amount>{_AMOUNT})[\s_/.*·-]*(?:per[\s_]*)?"
    rf"(?P<area>{_METRE}[\s_^*]*[-−]?[2²]|sq(?:\.|uare)? ?{_METRE}|c?m ?sq\.?|m\*m|qm)"
    r"|(?:(?<=[(\[_])|(?=langleys|\w+/(?:d|h|min)))(?:langleys?|ly)(?![a-z]))"  # also a town
    r"(?:[\s_/.*·]+(?:per[\s_]*)?(?P<per>day|d[ií]a|jour|d|hour|hr|h|min(?<=/min)"
    r"|(?<=/)s(?:ec)?|s(?=\^?[-−]1))(?![a-z])(?:\^?[-−]1)?)?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[(\[]([^()[\]]+)[)\]]")
# Beside a unit, these change its size in a way that only the file's maker is sure of.
_FACTOR_BEFORE = re.compile(
    r"(?:\b10 ?(?:\^|\*\*)[-−]?\d|\b1e[-+]?\d|\b1/10+|(?:\bx|[×*]) ?10+"
    r"|\b(?:milli|micro|tenths?|hundredths?|dixi[eè]mes?)(?: of| de)?(?: a)?)[\s)\](\[-]*$",
    re.IGNORECASE,
)
_FACTOR_AFTER = re.compile(
    r"[\s)\](\[,]*[x×*/] ?(?:10+|0[.,]0*1)(?![\d.]| ?(?:min|mn|s\b))", re.IGNORECASE
)
_OF_RADIATION = re.compile(
    r"(?:^|[\d ])(?:[kmμu]? ?(?:w(?:atts?)?(?:-?hr?)?|j(?:oules?)?|cal)|btu)(?:$|[/.·*]| c?m\b)",
    re.IGNORECASE,
)
_OF_OTHER_THINGS = re.compile(
    r"[mμu]?v(?:olts?)?|ma|%|(?:deg|°) ?[cfk]?|degrees|celsius|kelvin|k?lu?x|[mμu]?mols?\b.*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    """A unit as `joules` per m2 in `seconds`: W/m2 is (1, 1).

    `seconds` is None for a total over the record's own interval: Wh/m2 is (3600, None).
    """

    name: str = field(compare=False)
    joules: float
    seconds: int | None

    def to_watts(self, step: float) -> float:
        """The factor that gives mean W/m2 over an interval of `step` seconds."""
        return self.joules / (self.seconds or step)


def find_unit(text: str) -> Unit | None:
    """The unit of radiation that a header or an attribute states, if all of it is understood."""
    match = UNIT_PATTERN.search(unicodedata.normalize("NFKC", text))
    if not match or _with_factor(match):
        return None
    scale = float((match["scale"] or "1").replace(",", "."))
    seconds = {"d": DAY, "j": DAY, "h": HOUR, "m": 60, "s": 1}.get((match["per"] or "")[:1].lower())
    if not match["amount"]:
        return Unit(match[0].strip(), scale * _LANGLEY, seconds)
    scale *= 1e3 if match["kilo"] else 1e6 if match["mega"] else 1e-3 if match["milli"] else 1
    scale *= 1e4 if "cm" in match["area"].lower() else 1
    if match["w"]:
        return Unit(match[0].strip(), scale, 1)
    joules = next(joules for amount, joules in _JOULES.items() if match[amount])
    return Unit(match[0].strip(), scale * joules, seconds)


def unknown_unit(text: str) -> str | None:
    """What a header gives as its unit, if `find_unit` cannot read that: `BTU/ft2`, `MJ`, `mV`."""
    text = unicodedata.normalize("NFKC", text)
    if match := UNIT_PATTERN.search(text):
        return _with_factor(match)
    labels = (label.strip() for label in _BRACKETED.findall(text))
    units = (u for u in labels if _OF_RADIATION.search(u) or _OF_OTHER_THINGS.fullmatch(u))
    return next(units, None)


def is_short_for(label: str, unit: Unit | None) -> bool:
    """Whether a label is this unit with its square metre left out or garbled: `MJ/hr`, `kJ/m?`."""
    amount = re.sub(r"/(m?([^\x00-\x7f]|\?).*|m|hr?|d|day)$", "", label)
    return unit is not None and find_unit(f"({amount}/m2)") == unit


def measures_something_else(name: str) -> bool:
    """Whether a column's unit is that of a voltage, a temperature or visible light."""
    return bool(_OF_OTHER_THINGS.fullmatch(unknown_unit(name) or ""))


def _with_factor(unit: re.Match[str]) -> str | None:
    """The unit and the factor beside it, as in `MJ/m2 x 100`, which may multiply or divide."""
    text = unit.string
    before = _FACTOR_BEFORE.search(text, 0, unit.start())
    after = _FACTOR_AFTER.match(text, unit.end())
    return text[(before or unit).start() : (after or unit).end()] if before or after else None


def parse_unit(text: str) -> Unit:
    """The unit that the user named."""
    bracketed = unicodedata.normalize("NFKC", f"({text.strip()})")
    unit = find_unit(bracketed)
    if unit is None or UNIT_PATTERN.sub("", bracketed) != "()":
        raise SettingsError(f"Unknown --units '{text}'. Choose from: {', '.join(UNITS)}.")
    return unit
