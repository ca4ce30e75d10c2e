"""A file's text made safe to print, and the wording of notes."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

ABOVE_GROUND = (
    "Its heights are above the ground, but the cruise is level and does not follow the ground. "
    "Check that altitude_m clears it."
)
UNUSED_HEIGHTS = "Its heights are not used: they are above sea level, or do not say above what."
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


def printable(text: object) -> str:
    """One line, with nothing in it that a terminal or a YAML reader would act on."""
    letters = (
        letter if letter.isprintable() or letter in "\u200c\u200d" else " "  # joiners spell words
        for letter in unicodedata.normalize("NFC", _COLOUR_CODE.sub("", str(text)))
    )
    return " ".join("".join(letters).split())


def text_of(value: Any) -> Any:
    """Some standards give a name once for each language."""
    first = value[0] if isinstance(value, list) and value else value
    return first.get("text") if isinstance(first, dict) else first


def counted(count: int, noun: str) -> str:
    """`noun` marks its plural ending, as in "point(s) on a line"."""
    return f"{count} {noun.replace('(s)', '' if count == 1 else 's')}"


def some(words: Iterable[object], most: int = 5) -> str:
    shown = [str(word)[:80] for word in dict.fromkeys(words)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")
