"""CSV as people save it: any encoding and delimiter, a title on top, a decimal comma."""

from __future__ import annotations

import bz2
import csv
import gzip
import io
import lzma
import math
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from dronetour_ros.errors import InputError
from dronetour_ros.io.files import sniff_encoding

MAX_LINE_CHARS = 2**20
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\xfd7zXZ": lzma.open,
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
}
_SAMPLE_LINES = 200
_DELIMITERS = ",;\t| "
_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}
_SPACING = str.maketrans({"−": "-", **dict.fromkeys(" '’\u00a0\u202f\u2009")})
_DECIMAL = {
    mark: re.compile(
        rf"[-+]?(\d*|\d{{1,3}}(\{other}\d{{2,3}})*\{other}\d{{3}})(\{mark}\d*)?(e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class _UpToTheCut(io.RawIOBase):
    """A decompressed stream that ends quietly where its file was cut off."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._stream.read1(len(buffer))
        except EOFError:
            return 0
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedReader[Any]]:
    """A file's bytes, decompressed if they are xz, gzip or bzip2."""
    try:
        with path.open("rb") as stream:
            head = stream.peek(8)
            opener = next((o for magic, o in _OPENERS.items() if head.startswith(magic)), None)
            if opener is None:
                yield stream
                return
            with opener(stream) as inner:
                yield io.BufferedReader(_UpToTheCut(inner), 2**16)
    except (OSError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}. Check the file.") from None


@dataclass(frozen=True)
class Table:
    """A delimited text file, as a header and rows."""

    path: Path
    header: list[str]
    rows: Iterator[tuple[int, list[str]]]  # line number and cells; at least as many as the header
    decimal_mark: str | None  # None where the first rows do not show it
    title: tuple[str, ...] = ()  # the lines above the header
    delimiter: str = ","

    def number(self, cell: str, line: int, column: int) -> float:
        """The cell's value, or NaN where it is marked as empty."""
        text = _plain(cell)
        if text in _BLANKS or text.lstrip("+-") in ("nan", "inf", "infinity"):
            return math.nan
        if self.decimal_mark and (usual := _parse(text, self.decimal_mark)) is not None:
            return usual
        values = {_parse(text, mark) for mark in ".,"} - {None}
        where = f"{self.path}: line {line}, column {self.header[column]!r}: {cell[:40]!r}"
        if len(values) > 1:
            raise InputError(
                f"{where} could have a decimal mark or a thousands mark. "
                "Save the file with decimal points and without thousands marks."
            )
        value = values.pop() if values else None
        if value is None:
            raise InputError(f"{where} is not a number. Correct or empty it.")
        return value


@contextmanager
def open_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    *,
    lossy: bool = False,
    units_row: bool = False,
) -> Iterator[Table]:
    """Stream a table whose header is the first row that `is_header` accepts.

    Failing that it is the widest row near the top, so that the caller can say what it lacks.
    Text in a legacy code page is refused unless `lossy`, which suits tables of numbers.
    With `units_row`, units below the header join it in brackets.
    """
    with open_bytes(path) as stream:
        encoding = sniff_encoding(stream.peek(4)[:4])
        lines = _lines(path, io.TextIOWrapper(stream, encoding, "replace", newline=""), lossy)
        sample = list(islice(lines, _SAMPLE_LINES))
        start, delimiter = _find_header(path, sample, is_header)
        header = _split(sample[start], delimiter)
        if units_row and _is_units_row(sample[start + 1 : start + 3], delimiter):
            start += 1
            header = _with_units(header, _split(sample[start], delimiter))
        body = sample[start + 1 :]
        mark = _decimal_mark([cell for line in body for cell in _split(line, delimiter)], delimiter)
        rows = _rows(path, chain(body, lines), delimiter, header, start)
        yield Table(path, header, rows, mark, delimiter=delimiter)


def text_table(name: str, text: str, is_header: Callable[[list[str]], bool]) -> Table:
    """As `open_table`, from text. A row that begins with # is kept: a name may begin so."""
    path = Path(name)
    lines = _lines(path, io.StringIO(text, newline=""), lossy=True)
    sample = list(islice(lines, _SAMPLE_LINES))
    start, delimiter = _find_header(path, sample, is_header)
    header, body = _split(sample[start], delimiter), sample[start + 1 :]
    mark = _decimal_mark([cell for line in body for cell in _split(line, delimiter)], delimiter)
    rows = _rows(path, chain(body, lines), delimiter, header, start, comments=False)
    return Table(
        path, header, rows, mark, tuple(line.strip() for line in sample[:start]), delimiter
    )


def _lines(path: Path, text: IO[str], lossy: bool) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARS), ""), 1):
        if len(line) == MAX_LINE_CHARS:
            raise InputError(f"{path}: line {number} is longer than {MAX_LINE_CHARS} characters.")
        if not lossy and "\ufffd" in line:
            raise InputError(
                f"{path}: line {number} is not UTF-8 text, and the file does not say which "
                "encoding it has. Save it as UTF-8."
            )
        yield line.replace("\0", "").replace("\x1a", "")  # padding and DOS's end mark


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip().strip("\ufeff\u200b") for cell in cells]


def _find_header(
    path: Path, sample: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str]:
    if not any(line.strip() for line in sample):
        raise InputError(f"{path}: is empty.")
    for delimiters in (_DELIMITERS[:-1], " "):  # spaces last, since titles are full of them
        for index, line in enumerate(sample):
            for delimiter in sorted(delimiters, key=line.count, reverse=True):
                if delimiter in line and is_header(_split(line, delimiter)):
                    return index, delimiter
    places = [(index, mark) for index in range(min(len(sample), 20)) for mark in _DELIMITERS[:-1]]
    return max(places, key=lambda place: len(_split(sample[place[0]], place[1])))


def _is_units_row(lines: list[str], delimiter: str) -> bool:
    """Whether the first line has only short words, or nothing, above the second line's numbers."""
    if len(lines) < 2:
        return False
    pairs = zip(*(_split(line, delimiter) for line in lines), strict=False)
    above = [top for top, cell in pairs if re.fullmatch(r"[-+]?\d[\d.,]*", cell)]
    words = [top for top in above if top.lower() not in _BLANKS]
    return bool(words) and all(re.fullmatch(r"[^\d\s][^\s.,]{0,9}", word) for word in words)


def _with_units(header: list[str], units: list[str]) -> list[str]:
    units = [unit.strip("()[]") for unit in units] + [""] * len(header)
    pairs = zip(header, units, strict=False)
    return [name if unit.lower() in _BLANKS else f"{name} ({unit})" for name, unit in pairs]


def _rows(
    path: Path,
    lines: Iterator[str],
    delimiter: str,
    header: list[str],
    start: int,
    *,
    comments: bool = True,
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    width = len(header)
    try:
        for cells in reader:
            line = start + 1 + reader.line_num
            if not cells or cells == header or (comments and cells[0].startswith("#")):
                continue
            if not cells[0].strip() and not "".join(cells).strip():
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{path}: line {line} has {len(cells)} cells, but the header has {width}. "
                    f"Put quotes round any cell that holds a {delimiter!r}."
                )
            yield line, cells if len(cells) >= width else cells + [""] * (width - len(cells))
    except csv.Error as error:
        line = start + 1 + reader.line_num
        raise InputError(
            f"{path}: line {line}: {error}. Look for an unclosed quote, or save a shape "
            "that long as GeoJSON."
        ) from None


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().lower().translate(_SPACING)


def _parse(text: str, mark: str) -> float | None:
    if not _DECIMAL[mark].fullmatch(text) or re.match(r"[-+]?0\d*" + re.escape(_other(mark)), text):
        return None
    try:
        return float(text.replace(_other(mark), "").replace(mark, "."))
    except ValueError:
        return None


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The mark that the numbers show: 0,5 and 1.234,5 settle it, and 1,234 does not."""
    if not any("," in cell for cell in cells) and (delimiter != ";" or "." not in "".join(cells)):
        return "." if delimiter != ";" else None
    votes = {".": 0, ",": 0}
    for cell in cells:
        text = _plain(cell)
        marks = [mark for mark in votes if _parse(text, mark) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)
