"""From a file's bytes to text, JSON or XML, reading nothing else on the way."""

from __future__ import annotations

import codecs
import io
import json
import lzma
import re
import zipfile
import zlib
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.io.files import sniff_encoding

MAX_FILE_BYTES = 32 * 2**20
MAX_XML_DEPTH = 100
MAX_XML_ELEMENTS = 1_000_000
WORKBOOK = "is a spreadsheet's own file, which cannot be read. Save the sheet as CSV (UTF-8)."
WINDOWS = "cp1252"
BOUNDED_METHODS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED  # zipfile has no bound for the others
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.-]+)")
_FENCED = re.compile(r"```\w*[ \t]*(\r?\n.*\n)```", re.DOTALL)


def check_size(data: bytes, what: str = "is") -> bytes:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{what} larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return data


def unzip_kml(data: bytes, found: Findings) -> list[bytes]:
    """A KMZ's main document, and with DJI's its waylines too."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            if "content.xml" in names or any(name.startswith("xl/") for name in names):
                raise InputError(WORKBOOK)
            inside = [n for n in names if n.lower().endswith(".kml") and "__MACOSX" not in n]
            waylines = [n for n in names if n.lower().endswith(".wpml") and "__MACOSX" not in n]
            if not (inside or waylines):
                raise InputError(
                    "is a zip archive with no KML or shapefile in it. Unpack it first."
                )
            found.left_out["further KML file(s) in the archive"] += len(inside[1:] + waylines[1:])
            main = [n for n in inside if n == "doc.kml" or n.endswith("template.kml")]
            documents = []
            for name in (main or inside)[:1] + waylines[:1]:
                if archive.getinfo(name).compress_type not in BOUNDED_METHODS:
                    raise InputError("is not compressed as a KMZ is. Unpack it first.")
                with archive.open(name) as stream:
                    documents.append(
                        check_size(stream.read(MAX_FILE_BYTES + 1), "unpacks to a file")
                    )
            return documents
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError):
        raise InputError("is a damaged or locked archive. Save it again.") from None


def _encoding(data: bytes, fallback: str | None) -> str:
    """What the file says of itself comes first, since one `fallback` may serve many files."""
    marked = sniff_encoding(data)
    if marked != "utf-8-sig" or data.startswith(codecs.BOM_UTF8):
        return marked
    # A declaration that can be read byte by byte is not in the UTF-16 that it may claim.
    if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    is_utf8 = data.decode(errors="ignore").encode() == data
    return marked if is_utf8 else fallback or marked


def assumed_encoding(data: bytes, found: Findings) -> str | None:
    """For text that is not Unicode and names no encoding, as Excel saves it on Windows."""
    if _encoding(data, WINDOWS) == _encoding(data, None):
        return None
    found.remark(
        f"It is not UTF-8, and is read as {WINDOWS}. Only names depend on that: if they look "
        "wrong, give --encoding."
    )
    return WINDOWS


def decode(data: bytes, encoding: str | None) -> str:
    chosen = _encoding(data, encoding)
    try:
        text = data.decode(chosen)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {chosen.removesuffix('-sig').upper()} text (byte "
            f"0x{error.object[error.start]:02x}). Save the file as UTF-8, or name its encoding, "
            "as in `dronetour import --encoding cp932`."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"the encoding {chosen!r:.40} is unknown. Try one like cp1252.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    fenced = _FENCED.fullmatch(text.strip())  # copied from Markdown
    return fenced[1] if fenced else text


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}. Mend it, or save it again.") from None
    except RecursionError:
        raise InputError("is nested too deeply.") from None


def parse_xml(text: str) -> Element:
    """The root, with namespaces taken off the tags, since files in use get them wrong."""
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
    depth = count = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            count += event == "start"
            if depth > MAX_XML_DEPTH or count > MAX_XML_ELEMENTS:
                raise InputError(
                    f"is beyond the limit of {MAX_XML_ELEMENTS} elements, {MAX_XML_DEPTH} deep."
                )
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError("defines XML entities, which are not read. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise InputError(
            f"line {error.position[0] + blank_lines} is not valid XML: "
            f"{str(error).partition(':')[0]}. Mend it, or save it again."
        ) from None
    return element


def listed(value: Any, where: str) -> list[Any]:
    """A JSON list, which may be absent."""
    if not isinstance(value, list | None):
        raise InputError(f"{where}: must be a list, not {value!r:.40}. Save the file again.")
    return value or []


def keyed(value: Any, where: str) -> dict[str, Any]:
    """A JSON object, which may be absent."""
    if not isinstance(value, dict | None):
        raise InputError(f"{where}: must be an object, not {value!r:.40}. Save the file again.")
    return value or {}
