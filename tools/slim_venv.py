"""Free the disk that this interpreter's virtual environment holds for nothing that dronetour runs.

`pip install --force-reinstall NAME` brings a package back whole.
"""

import hashlib
import os
import shutil
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

# pymavlink generates any other dialect from its XML when that is first asked for.
DIALECTS = {"__init__", "all", "ardupilotmega", "common"}
# Not numpy, some of whose releases import from their own tests.
WITH_OWN_TESTS = "matplotlib", "mpl_toolkits", "networkx", "numba", "scipy", "shapely"
WITH_C_SOURCES = "aiohttp", "fontTools", "lxml", "uvloop"
WORTH_LINKING_BYTES = 16_000


def unused(site: Path) -> Iterator[Path]:
    for package in WITH_OWN_TESTS:
        yield from (site / package).rglob("tests")
    for package in WITH_C_SOURCES:
        yield from (site / package).rglob("*.c")
    yield from (p for p in site.glob("pymavlink/dialects/v*/**/*.py") if p.stem not in DIALECTS)
    yield from site.glob("nicegui/**/*.map")


def link_twins(root: Path) -> None:
    """A wheel cannot hold a link, so ROS's hold each library up to three times."""
    first: dict[bytes, Path] = {}
    for path in sorted(root.rglob("*.so*")):
        if path.is_symlink() or not path.is_file() or path.stat().st_size < WORTH_LINKING_BYTES:
            continue
        twin = first.setdefault(hashlib.sha256(path.read_bytes()).digest(), path)
        if not twin.samefile(path):
            beside = path.with_name(f".{path.name}.link")
            os.link(twin, beside)
            beside.replace(path)


def main() -> None:
    if sys.prefix == sys.base_prefix:
        sys.exit("Run this with the Python of a virtual environment.")
    for path in list(unused(Path(sysconfig.get_path("purelib")))):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    link_twins(Path(sys.prefix))


if __name__ == "__main__":
    main()
