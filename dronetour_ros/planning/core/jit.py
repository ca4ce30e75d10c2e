"""How the planner's kernels are compiled and cached."""

from __future__ import annotations

import hashlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# numba compiles a routine again for each constant passed to it, unless the constant is cast.
int64: Any = np.int64
flag: Any = np.bool_

_config: Any = numba.config
_njit: Any = numba.njit
_PACKAGE = Path(__file__).parents[2]
_COMPILED = re.compile(r"^@(kernel|routine|inline)$", re.MULTILINE)
_IMPORTED = re.compile(r"\bdronetour_ros\.([\w.]+)")


def kernel_sources(package: Path) -> list[Path]:
    """The modules that hold compiled code, and all that they import from the package."""
    planning = (package / "planning").rglob("*.py")
    waiting = [path for path in planning if _COMPILED.search(path.read_text("utf-8"))]
    found: set[Path] = set()
    while waiting:
        if (path := waiting.pop()) in found:
            continue
        found.add(path)
        for name in _IMPORTED.findall(path.read_text("utf-8")):
            target = package / name.replace(".", "/")
            module = target.with_suffix(".py")
            waiting += [module] if module.is_file() else target.glob("*.py")
    return sorted(found)


def cache_key(package: Path) -> str:
    """A digest of all that compiled code depends on.

    numba notices an edit to a kernel's own file only. It misses one to a routine that the kernel
    calls, to a constant that it has frozen, or to the order of a named tuple's fields.
    """
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for path in kernel_sources(package):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _cache_folder() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dronetour"
    planning = _PACKAGE / "planning"
    root = planning / "__pycache__" if os.access(planning, os.W_OK) else home
    return Path(_config.CACHE_DIR or root) / f"kernels-{cache_key(_PACKAGE)}"


CACHE_FOLDER = _cache_folder()


def _compile(function: FunctionT, **options: bool) -> FunctionT:
    # Kernels allocate nothing, so reference counting is off: it would cost more than their work.
    previous, _config.CACHE_DIR = _config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        return _njit(nogil=True, _nrt=False, error_model="numpy", **options)(function)
    finally:
        _config.CACHE_DIR = previous


def kernel(function: FunctionT) -> FunctionT:
    """A compiled function that Python calls."""
    return _compile(function, cache=True)


def routine(function: FunctionT) -> FunctionT:
    """A compiled function that only other compiled functions call."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inline(function: FunctionT) -> FunctionT:
    """A routine that is short or hot enough to be copied into its callers."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
