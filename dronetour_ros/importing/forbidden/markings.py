"""What a file's fields say that a place is, and above all whether it is forbidden."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

# Words that can only mean a forbidden place, and those that do where a field classifies it.
_PLAIN = (
    r"no ?(fly|flight|drone|go)\w*|nfz|do ?not ?(fly|enter)|keep ?(out|off|clear)|prohibi\w+"
    r"|forbidden|exclusion\w*|restricted ?(area|zone|airspace)|danger ?(area|zone)|geo ?zone"
    r"|flugverbot\w*|sperr(gebiet|zone)|interdit\w*|vietat\w+"
)
_CLASSED = (
    rf"{_PLAIN}|restricted|restriction|danger\w*|hazard\w*|obstacle|avoid|exclude\w*"
    r"|req authori[sz]ation|tfr|ctr|frz"
)
_CLASSIFYING = re.compile(r"kind|\w*(type|class|category|restriction|status)|layer|zone|sym")
_DESCRIBING = ("name", "folder", "description", "desc", "comment", "cmt", "note", "notes")
_WORK = ("base", "home", "station", "charger", "site", "waypoint", "via", "route", "area", "line")
_OTHER = ("geofence", "rover stop")
YES, NO = (
    ("true", "yes", "y", "1", "1.0", "x", "ja", "oui"),
    ("false", "no", "n", "0", "0.0", "nein", "non"),
)


def _words(value: Any) -> str:
    plain = unicodedata.normalize("NFKD", str(value)[:500]).encode("ascii", "ignore").decode()
    return re.sub(r"[\W_]+", " ", plain).strip().lower()


def is_forbidden(fields: Mapping[str, Any]) -> bool:
    """A `kind` that is one of ours has the last word."""
    if _words(fields.get("kind")) in (*_WORK, *_OTHER):
        return False
    for key, value in fields.items():
        name, said = _words(key).replace(" ", ""), _words(value)
        if re.search(r"\b(no|not|none|non) (restrict|prohibit|danger|hazard|obstacle)", said):
            continue
        pattern = _CLASSED if _CLASSIFYING.fullmatch(name) else _PLAIN * (name in _DESCRIBING)
        if pattern and re.search(rf"\b({pattern})\b", said):
            return True
        if said in YES and re.fullmatch(rf"(is ?)?({_CLASSED})", _words(key)):
            return True
    return False
