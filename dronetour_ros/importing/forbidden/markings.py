"""What a file's fields say that a place is, and above all whether it is forbidden."""

from __future__ import annotations

import html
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
# As all that a cell says. Among other words they are ordinary, as in Avoid Bay.
_SAYS_IT_ALONE = re.compile(r"avoid( (this|the))?( (area|zone|place))?|restricted|tfr|frz")
_ON_THE_GROUND = r"parking|smoking|swimming|fishing|hunting|camping|dogs|fires?|parken|rauchen"
# Phrases that hold such a word and forbid no flight. "Stay outside the NFZ" is not one of them.
_DENIED = re.compile(
    r"\b(no|not|none|non) (restrict|prohibit|danger|hazard|obstacle)\w*|\bno flights? yet\b"
    rf"|^({_ON_THE_GROUND}) (is |are )?(prohibited|forbidden|verboten)\b"
    rf"|^(just |well )?(outside( of)?|not (in|inside|within)) (the|an?|any) ({_PLAIN})\b"
)
_CLASSIFYING = re.compile(r"kind|\w*(type|class|category|restriction|status)|layer|zone|sym|tags")
_PERMITS = re.compile(
    r"(is ?)?((fly|flying|flights?|drones?|uav|uas) ?)?(allowed|permitted)|(can ?)?fly|flyable"
    r"|drones?|(allow|permit) ?(fly|flying|flights?|drones?)"
)
_TAG = re.compile(r"</?[A-Za-z][^<>]*>")
_TABLE_ROW = re.compile(r"<t[dh]\b[^<>]*>([^<>]*)</t[dh]>\s*<td\b[^<>]*>([^<>]*)</td>", re.I)
_STYLE_TAG = re.compile(r"</?(b|i|u|em|strong|span|font)\b[^<>]*>", re.I)
_LABELLED = re.compile(r"^([^:=\n]{1,40})[:=](.*)$", re.MULTILINE)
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
    if value is None or (isinstance(value, float) and value not in (0, 1)):
        return False
    if key == TITLE:
        return True
    text = str(int(value) if isinstance(value, float) else value)[:_MOST_CHARS]
    if isinstance(value, dict):  # such as OpenStreetMap's tags
        inner = [(str(name), str(said)[:_MOST_CHARS]) for name, said in value.items()]
    else:
        inner = _within(key, text)
    return any(_says(name, said) for name, said in ((key, text), *inner))


def _within(key: str, text: str) -> list[tuple[str, str]]:
    """A description without its HTML, and the fields that it lists in a table or line by line."""
    if not re.search("[<&:=]", text):
        return []
    text = _STYLE_TAG.sub("", text)
    plain = html.unescape(_TAG.sub("\n", text))
    rows = [(html.unescape(name), html.unescape(said)) for name, said in _TABLE_ROW.findall(text)]
    return [(key, plain), *rows, *_LABELLED.findall(plain)]


def _says(key: str, text: str) -> bool:
    name, said = _words(key[:100]), _words(text)
    if said in (*YES, *NO):
        return bool((_IS_ONLY_A_CLASS if said in YES else _PERMITS).fullmatch(name))
    if (name, said) == ("restriction", "conditional") or (name == "bufferzone" and said):
        return True
    if _SAYS_IT_ALONE.fullmatch(said) and "access" not in name:  # which is that on the ground
        return True
    pattern = _SAYS_OF_ITS_CLASS if _CLASSIFYING.fullmatch(name.replace(" ", "")) else _SAYS_PLAINLY
    return bool(pattern.search(_DENIED.sub("", said)))


def titled(title: Any, *, is_a_folder: bool = False) -> dict[str, str]:
    """The field that a file's name, a title or a heading gives all below it, if it forbids them."""
    said = _DENIED.sub("", _words(str(title or "")[:500]))
    is_of_zones = _SAYS_PLAINLY.search(said) and (is_a_folder or not _OF_MORE.search(said))
    return {TITLE: str(title)} if is_of_zones or _IS_ONLY_A_CLASS.fullmatch(said) else {}
