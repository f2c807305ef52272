"""Which letters this computer's fonts can print."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from diffmap.core.errors import listing, warn

_FALLBACKS = (
    *("Noto Sans CJK TC", "Noto Sans CJK JP", "Noto Sans CJK KR", "Microsoft JhengHei"),
    *("Malgun Gothic", "PingFang TC", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("WenQuanYi Zen Hei", "NanumGothic", "Droid Sans Fallback"),
)
_SCRIPTS = {"CJK": "Chinese", "HANGUL": "Korean", "HIRAGANA": "Japanese", "KATAKANA": "Japanese"}


@cache
def families() -> list[str]:
    """The fonts of the figures, in the order in which they are tried."""
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(family for family in _FALLBACKS if family in installed)]


def drawable(text: str) -> str:
    """Text without the characters that the figures' fonts lack, which would show as boxes."""
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families()]
    kept = (c if any(font.get_char_index(ord(c)) for font in fonts) else " " for c in text)
    return " ".join("".join(kept).split())


def warn_of_missing_fonts(texts: Iterable[str]) -> None:
    """Warn if a text has letters that no installed font has. QGIS takes any font that has them."""
    texts = list(dict.fromkeys(texts))
    missing = {letter for letter in set("".join(texts)) if letter.isalpha() and ord(letter) > 255}
    for path in font_manager.findSystemFonts() if missing else ():
        with suppress(OSError, RuntimeError):  # a file that FreeType cannot read
            font = FT2Font(path)
            if "lastresort" not in font.family_name.lower().replace(" ", ""):  # it has only boxes
                missing = {letter for letter in missing if not font.get_char_index(ord(letter))}
        if not missing:
            return
    if missing:
        words = {unicodedata.name(letter, "these").split()[0] for letter in missing}
        scripts = sorted({_SCRIPTS.get(word, word.capitalize()) for word in words})
        examples = listing((text for text in texts if missing & set(text)), 2)
        warn(
            f"No font on this computer has {listing(scripts)} letters, as in {examples}. QGIS will "
            "print them as boxes, and the figures leave them out. Install a font that has them, "
            "such as one of the Noto family."
        )
