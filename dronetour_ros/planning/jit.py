"""How the planner's kernels are compiled and cached."""

from __future__ import annotations

import hashlib
import os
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
_HERE = Path(__file__).parent


def _cache_folder() -> Path:
    # numba notices an edit to a kernel's own file only, not to the kernels that it calls,
    # so the folder is named after all of them.
    sources = (path.read_bytes() for path in sorted(_HERE.rglob("*.py")))
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sources:
        if b"@kernel" in source or b"@inline" in source:
            digest.update(source)
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dronetour"
    root = _HERE / "__pycache__" if os.access(_HERE, os.W_OK) else home
    return Path(_config.CACHE_DIR or root) / f"kernels-{digest.hexdigest()[:16]}"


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
