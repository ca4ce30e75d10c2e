"""What a file's fields say that a place is, and above all whether it is forbidden."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

# Words that can only mean a forbidden place, and those that do where a field classifies it.
_PLAIN = (
    r"no ?(fly|flight|drone|overfl|uas|uav)\w*|no ?go( ?(zone|area)s?)?|nfzs?|off limits"
    r"|(do ?not|don t|never) ?(fly|enter|overfly)|keep ?(out|off|clear|away)\w*|proh?ibi\w+"
    r"|forbidden|exclusion\w*|(restricted|danger) ?(area|zone|airspace)s?|(geo|uas) ?zones?"
    r"|(flying|flights?|drones?) (is |are )?(not (allowed|permitted)|banned)"
    r"|\w*(flug|drohnen)verbot\w*|sperr(gebiet|zone)\w*|verbo[dt]en|interdi(t|ction)\w*|vietat\w+"
    r"|divieto|zakaz\w*|\w*forbud\w*|lentokielto\w*"
    r"|\w*(禁飞|禁飛|飛行禁止|비행 ?금지|запрет|бесполет)\w*"
)
_CLASSED = (
    rf"{_PLAIN}|restricted|restriction|danger\w*|hazard\w*|obstacle|avoid|exclude\w*"
    r"|req authori[sz]ation|tfr|ctr|frz"
)
_SAYS_PLAINLY, _SAYS_OF_ITS_CLASS = (re.compile(rf"\b({p})\b") for p in (_PLAIN, _CLASSED))
_IS_ONLY_A_CLASS = re.compile(rf"(is ?)?({_CLASSED})s?")
_DENIED = re.compile(r"\b(no|not|none|non) (restrict|prohibit|danger|hazard|obstacle)\w*")
_CLASSIFYING = re.compile(r"kind|\w*(type|class|category|restriction|status)|layer|zone|sym|tags")
_PERMITS = re.compile(r"((fly|flying|flights?|drones?) ?(allowed|permitted))|can ?fly|flyable")
# A title with one of these is of a mission that also has zones, or that keeps clear of some.
_OF_MORE = re.compile(
    r"\b(with|without|and|plus|avoid\w*|a?round|near|outside|sites|waypoints|mission|route|plan"
    r"|survey)\b"
)
_WORK = ("base", "home", "station", "charger", "site", "waypoint", "via", "route", "area", "line")
_OTHER = ("geofence", "rover stop")
_MOST_CHARS = 20_000  # of a value: KML keeps a whole table of attributes in a description
TITLE = "the title above it"  # a field of our own
YES, NO = (
    ("true", "yes", "y", "1", "1.0", "x", "ja", "oui"),
    ("false", "no", "n", "0", "0.0", "nein", "non"),
)


@lru_cache(maxsize=1024)
def _words(text: str) -> str:
    """Without accents, and apart where they are run together, as in `NoFlyZone1`."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", text)
    return re.sub(r"[\W_]+", " ", apart).strip().lower()


def is_forbidden(fields: Mapping[str, Any]) -> bool:
    return mark_of(fields) is not None


def mark_of(fields: Mapping[str, Any]) -> str | None:
    """The key whose value marks it as forbidden. A `kind` that is one of ours has the last word."""
    if (kind := _words(str(fields.get("kind"))[:100])) in (*_WORK, *_OTHER):
        return None
    if kind in ("zone", "airspace"):
        return "kind"
    return next((key for key, value in fields.items() if _marks(key, value)), None)


def _marks(key: str, value: Any) -> bool:
    if value is None or isinstance(value, float):
        return False
    name, said = _words(key[:100]), _words(str(value)[:_MOST_CHARS])
    if key == TITLE:
        return True
    if said in (*YES, *NO):
        return bool((_IS_ONLY_A_CLASS if said in YES else _PERMITS).fullmatch(name))
    if (name, said) == ("restriction", "conditional") or (name == "bufferzone" and said):
        return True
    pattern = _SAYS_OF_ITS_CLASS if _CLASSIFYING.fullmatch(name.replace(" ", "")) else _SAYS_PLAINLY
    return bool(pattern.search(_DENIED.sub("", said)))


def titled(title: Any, *, is_a_folder: bool = False) -> dict[str, str]:
    """The field that a file's name, a title or a heading gives all below it, if it forbids them."""
    said = _DENIED.sub("", _words(str(title or "")[:500]))
    is_of_zones = _SAYS_PLAINLY.search(said) and (is_a_folder or not _OF_MORE.search(said))
    return {TITLE: str(title)} if is_of_zones or _IS_ONLY_A_CLASS.fullmatch(said) else {}
