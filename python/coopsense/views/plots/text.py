# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' titles and names, made safe to draw with Matplotlib."""

import unicodedata
from functools import lru_cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

UNDECODED_BYTES = range(0xDC80, 0xDD00)  # how Python holds a file name that is not UTF-8


def drawable(text: str) -> str:
    r"""`text`, with an escape for each character that is not text or that no font here has.

    >>> print(drawable("caf\udce9\a costs $5"))
    caf\xe9\x07 costs \$5
    """
    # Between two dollar signs, Matplotlib would read text as a formula.
    return "".join(map(_character, text)).replace("$", r"\$")


def font_families(text: str) -> list[str]:
    """The usual font, and then those that the characters of `text` need."""
    extra = {_family_with(character) for character in set(text) - {"\n"}}
    return [*FontProperties().get_family(), *sorted(filter(None, extra))]


def _character(character: str) -> str:
    if character == "\n":
        return character
    if character == "\t" or unicodedata.category(character) == "Zs":
        return " "
    if ord(character) in UNDECODED_BYTES:
        return f"\\x{ord(character) & 0xFF:02x}"
    if character.isprintable() and _family_with(character) is not None:
        return character
    return character.encode("unicode_escape").decode()


@lru_cache(maxsize=4096)
def _family_with(character: str) -> str | None:
    """Empty if the usual font has the character, and None if no font has."""
    if _has(findfont(FontProperties()), character):
        return ""
    for font in sorted(fontManager.ttflist, key=lambda font: font.name):
        plain = (font.style, font.weight) == ("normal", 400)
        # The "Last Resort" font has a placeholder for everything.
        if plain and not font.name.startswith("Last Resort") and _has(font.fname, character):
            return str(font.name)
    return None


def _has(font_file: str, character: str) -> bool:
    try:
        return bool(get_font(font_file).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # a font that has been removed since Matplotlib listed it
        return False
