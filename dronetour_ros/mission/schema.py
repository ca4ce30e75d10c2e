"""The base of every file's schema, and messages that name file, field and remedy."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from dronetour_ros.errors import InputError
from dronetour_ros.io.key_advice import key_advice
from dronetour_ros.io.times import EXAMPLE, parse_moment

MAX_PROBLEMS_SHOWN = 5


def not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value.replace("\u2212", "-") if isinstance(value, str) else value


def _moment(value: Any) -> datetime:
    if not isinstance(value, str | datetime):
        raise ValueError(f"must be an ISO time, such as {EXAMPLE}, not {value!r:.40}")
    return parse_moment(value if isinstance(value, str) else value.isoformat())


def _printable(name: str) -> str:
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in name):
        raise ValueError("must be one line of text, without control characters")
    return name


Number = Annotated[float, BeforeValidator(not_a_flag)]
Count = Annotated[int, BeforeValidator(not_a_flag), Field(ge=1)]
Positive = Annotated[Number, Field(ge=1e-3, le=1e9)]
NonNegative = Annotated[Number, Field(ge=0, le=1e9)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
MAX_MISSION_S = 366 * 86_400.0
Seconds = Annotated[Number, Field(ge=0, le=MAX_MISSION_S)]


class Record(BaseModel):
    """The base of every record that a user's file holds.

    Immutable, finite, and strict about keys: a misspelt one is never ignored.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = list(cls.model_fields)
            for key in data:
                if key not in known:
                    raise ValueError(
                        f"unknown key '{key}'. {key_advice(str(key), data[key], known)}"
                    )
        return data


RecordT = TypeVar("RecordT", bound=BaseModel)


def validate(schema: type[RecordT], document: Any, source: str) -> RecordT:
    """`document` as a `schema`, or an InputError that lists what is wrong with it."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        problems = error.errors()
    # A list whose only entries are wrong is also reported as too short.
    problems = [p for p in problems if p["type"] != "too_short"] or problems
    lines = [_describe(problem, document, source) for problem in problems[:MAX_PROBLEMS_SHOWN]]
    if len(problems) > len(lines):
        lines.append(f"... and {len(problems) - len(lines)} more.")
    raise InputError("\n".join(lines))


def _describe(problem: Any, document: Any, source: str) -> str:
    field = _field_path(problem["loc"], document, missing=problem["type"] == "missing")
    remedy = _remedy(problem)
    return f"{source}: {field}{': ' if field else ''}{remedy}{'' if remedy[-1] in '.?' else '.'}"


def _field_path(location: tuple[Any, ...], document: Any, *, missing: bool) -> str:
    """Such as `sites[2] (gate).lat`. Steps that the file does not have are pydantic's own."""
    path, here = "", document
    for position, step in enumerate(location):
        if isinstance(step, int) and isinstance(here, list) and step < len(here):
            here = here[step]
            name = here.get("name") if isinstance(here, dict) else None
            shown = isinstance(name, str) and name and name.isprintable()
            path += f"[{step}]" + (f" ({str(name)[:40]})" if shown else "")
        elif isinstance(here, dict) and step in here:
            path, here = f"{path}.{step}", here[step]
        elif missing and position == len(location) - 1:
            path += f".{step}"
    return path.lstrip(".")


def _remedy(problem: Any) -> str:
    kind, given, limits = problem["type"], problem["input"], problem.get("ctx", {})
    shown = "nothing" if given is None else repr(given)[:60]
    if kind == "missing":
        return "is missing. Add it"
    if kind == "value_error":
        return str(limits["error"])
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f"must be keys with values, not {shown}"
    if kind in ("tuple_type", "list_type"):
        return f"must be a list, not {shown}"
    if kind in ("float_parsing", "float_type"):
        return f"must be a plain number with a decimal point and no unit, not {shown}"
    if kind == "string_too_short":
        return "is empty. Fill it in"
    if kind == "too_short":
        return f"has {limits['actual_length']} entries; it needs at least {limits['min_length']}"
    if kind == "too_long":
        return f"has more than the limit of {limits['max_length']} entries"
    remedy = f"{problem['msg'].replace('Input should', 'must')}, not {shown}"
    if limits.get("le") == 1:
        remedy += ". It is a fraction: write 20% as 0.2"
    return remedy
