"""Reading text as people save it, writing atomically, and finding the files we install."""

from __future__ import annotations

import codecs
import os
import uuid
from pathlib import Path

from dronetour_ros.errors import InputError

MAX_TEXT_BYTES = 8 * 2**20

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def sniff_encoding(head: bytes) -> str:
    """The Unicode encoding that a file's first bytes show; UTF-8 when they show none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[1] == head[3] == 0 and head[0] and head[2]:
        return "utf-16-le"
    if len(head) >= 4 and head[0] == head[2] == 0 and head[1] and head[3]:
        return "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A text file's content. A legacy code page is refused, since its bytes do not say which."""
    try:
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes // 2**20} MiB.")
    try:
        return data.decode(sniff_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line} is not UTF-8 text (byte 0x{error.object[error.start]:02x}), "
            "and the file does not say which encoding it has. Save it as UTF-8."
        ) from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whatever happens on the way."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            path.write_bytes(data)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. Choose another path."
        ) from None


def installed_file(relative: str) -> Path:
    """A file of `examples`, `config` or `launch`, in a checkout, a venv or a colcon prefix."""
    package = Path(__file__).resolve().parents[1]
    roots = [folder / "share" / package.name for folder in package.parents]
    if (package.parent / "package.xml").is_file():
        roots.insert(0, package.parent)
    for root in roots:
        if (root / relative).exists():
            return root / relative
    raise InputError(f"{relative} is missing from this install of dronetour. Install it again.")
