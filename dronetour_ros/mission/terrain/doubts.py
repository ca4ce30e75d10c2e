"""Signs that elevation files do not hold the ground that they seem to."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from dronetour_ros.errors import InputError
from dronetour_ros.mission.terrain.grid import Floats

_WARNED_M, _REFUSED_M = 3.0, 20.0  # trees put up to that between two models; datums, more
_OTHER_MODEL_M = 10.0
_SHORE_M = 50.0  # no shore stands that much above its water at most of its first posts
_FEWEST_POSTS = 4


def compare(names: tuple[str, str], apart_m: Floats, *, are_twins: bool) -> str | None:
    """A warning or a refusal, by how far one file's heights are above the other's.

    Twins are as fine as each other and cover the same ground, so nothing says which counts.
    """
    if len(apart_m) < _FEWEST_POSTS:
        return None
    offset_m, most_m = float(np.median(apart_m)), float(np.abs(apart_m).max())
    said = (
        f"{names[0]} lies {abs(offset_m):.0f} m {'above' if offset_m > 0 else 'below'} {names[1]}"
    )
    if abs(offset_m) > _REFUSED_M:
        raise InputError(
            f"{said} where they overlap. Their heights may count from the ellipsoid in one and "
            "from sea level in the other, or one holds no heights. Convert one, or name one alone."
        )
    if are_twins and most_m > _OTHER_MODEL_M:
        raise InputError(
            f"{names[0]} and {names[1]} are two models of the same ground, up to {most_m:.0f} m "
            "apart. Name one alone: the surface model, if the other is of the bare earth."
        )
    if abs(offset_m) > _WARNED_M:
        return f"{said} where they overlap, so heights are that much out from one to the other."
    return None


def refuse_unmarked_voids(name: str, posts_m: Floats) -> None:
    """Posts of one value at or below 0, with cliffs round them, are no water."""
    for value_m in {0.0, float(np.nanmin(posts_m, initial=0.0))}:
        patches, count = ndimage.label(posts_m == value_m)
        rims = np.where((patches == 0) & ~np.isnan(posts_m), ndimage.grey_dilation(patches, 3), 0)
        if not (count and rims.any()):
            continue
        shore_m = np.max(ndimage.median(posts_m[rims > 0], rims[rims > 0], np.unique(rims)[1:]))
        if shore_m - value_m > _SHORE_M:
            raise InputError(
                f"{name}: has posts of exactly {value_m:g} amid ground of {shore_m:.0f} m, and "
                f"does not say what marks a void. If that does, say so with `gdal_edit -a_nodata "
                f"{value_m:g} FILE`. If it is water below cliffs, give -32768 instead."
            )
