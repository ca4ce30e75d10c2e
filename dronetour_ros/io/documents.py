"""YAML or JSON text to plain dicts, lists and scalars."""

from __future__ import annotations

import json
import re
from typing import Any

import yaml

from dronetour_ros.errors import InputError

MAX_DEPTH = 32
MAX_YAML_VALUES = 500_000  # aliases counted as expanded

_BaseLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MERGE = "tag:yaml.org,2002:merge"
_QUOTED_FIRST_KEY = re.compile(r'\s*\{\s*"')
_FENCED = re.compile(r"\s*```\w*[ \t]*(\r?\n.*\n)```\s*", re.DOTALL)


def one_line(text: str) -> str:
    """Anyone's text, with nothing in it that a terminal or a YAML reader would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


class _TextLoader(_BaseLoader):
    """A YAML loader.

    Leaves scalars as text for the schema to convert.

    YAML 1.1 would read the bearing 045 as octal 37, and a site named `no` as false.
    """

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen: set[str] = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _MERGE:
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_TextLoader.add_implicit_resolver(
    "tag:yaml.org,2002:null", re.compile(r"^(?:~|null|)$"), ["~", "n", ""]
)
_TextLoader.add_implicit_resolver(_MERGE, re.compile(r"^<<$"), ["<"])


def parse_document(text: str, source: str) -> dict[str, Any]:
    """The mapping that `text` holds. `source` names it in messages."""
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if fenced := _FENCED.fullmatch(text):  # copied from Markdown, with its fence
        text = fenced[1]
    try:
        document = _parse(text, source)
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply.") from None
    if document is None:
        raise InputError(f"{source}: is empty.")
    if not isinstance(document, dict):
        raise InputError(f"{source}: must hold keys with values (`key: value`), in YAML or JSON.")
    return document


def _parse(text: str, source: str) -> Any:
    if not text.lstrip().startswith("{"):
        return _parse_yaml(text, source)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise InputError(f"{source}: '{key}' is given twice. Keep one.")
            mapping[key] = value
        return mapping

    try:
        return json.loads(text, object_pairs_hook=unique)
    except ValueError as error:
        not_json = InputError(f"{source}: is not valid JSON: {error}.")
    if len(text) > 2**20:  # too long to be YAML in braces
        raise not_json
    try:
        return _parse_yaml(text, source)
    except InputError:
        if _QUOTED_FIRST_KEY.match(text):
            raise not_json from None
        raise


def _parse_yaml(text: str, source: str) -> Any:
    # Web pages and word processors turn spaces into no-break spaces.
    text = text.replace("\u00a0", " ")
    try:
        _check_size(text, source)
        return yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.splitlines()[line : line + 1])
        remedy = "Use spaces, not tabs." if tabbed else "Mend the YAML there."
        raise InputError(f"{source}: line {line + 1}: {error.problem}. {remedy}") from None
    except (yaml.YAMLError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{source}: is not YAML or JSON text: {reason}.") from None


def _check_size(text: str, source: str) -> None:
    """Refuse deep nesting and alias bombs before anything is built from them."""
    total = 0
    sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _TextLoader):
        if isinstance(event, yaml.AliasEvent):
            total += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor] = total - before
        total += 1
        if len(open_collections) > MAX_DEPTH:
            raise InputError(f"{source}: is nested deeper than {MAX_DEPTH} levels.")
        if total > MAX_YAML_VALUES:
            raise InputError(f"{source}: holds more than the limit of {MAX_YAML_VALUES} values.")
