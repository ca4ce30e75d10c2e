"""One grid for a mission's area, from however many files."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from dronetour_ros.mission.geodesy import LocalFrame, Located
from dronetour_ros.mission.terrain.doubts import compare, refuse_unmarked_voids
from dronetour_ros.mission.terrain.files import Source
from dronetour_ros.mission.terrain.grid import (
    MAX_POSTS,
    Floats,
    TerrainGrid,
    bilinear,
    from_lattice,
    pack,
    to_lattice,
)

_POSTS_AT_A_TIME = 2_000_000
_MOST_PAIRS, _SAMPLES = 30, 64
_COARSE_M = 100.0
_UNDER_THE_SEA_M = -10.0

Ring = tuple[Floats, Floats]  # latitudes and longitudes round an area


class Mosaic:
    """The files that reach into an area, on the lattice of the finest.

    Where that one has no height, the next finest gives it.
    """

    def __init__(self, sources: Sequence[Source], ring: Ring) -> None:
        self._ring = ring
        self.sources = sorted((s for s in sources if _reaches(s, ring)), key=_spacing_m)

    def covers(self, place: Located) -> bool:
        return any(_within(s, *_to_posts(s, place.lat, place.lon)) for s in self.sources)

    def at_m(self, place: Located) -> float:
        column, row = map(float, _to_posts(self.sources[0], place.lat, place.lon))
        left, top = math.floor(column), math.floor(row)
        posts_m = self._read(range(top, top + 2), range(left, left + 2))
        return float(bilinear(posts_m, column - left, row - top))

    @property
    def posts(self) -> int:
        """How many there are to read."""
        return math.prod(map(len, self._window()))

    def grid(self, files: Sequence[str]) -> TerrainGrid:
        finest, (rows, columns) = self.sources[0], self._window()
        step = math.ceil(math.sqrt(self.posts / MAX_POSTS))
        highs_m, lows_m = (
            self._thinned(rows, columns, step) if step > 1 else (self._read(rows, columns), None)
        )
        if unsure := [source.name for source in self.sources if not source.marks_voids]:
            refuse_unmarked_voids(" or ".join(unsure[:3]), highs_m)
        a, b, c, d, e, f = finest.transform
        left, top = (axis.start - 0.5 * (step > 1) for axis in (columns, rows))
        origin = a * left + b * top + c, d * left + e * top + f
        return TerrainGrid(
            files=tuple(files),
            crs=finest.crs,
            transform=(a * step, b * step, origin[0], d * step, e * step, origin[1]),
            shape=highs_m.shape,
            heights=pack(highs_m),
            lows=None if lows_m is None else pack(lows_m),
            notes=(*self._disagreements()[:3], *self._notes(highs_m, step)),
        )

    def _notes(self, highs_m: Floats, step: int) -> tuple[str, ...]:
        feet = [source.name for source in self.sources if round(source.m_per_unit, 3) == 0.305]
        notes = [f"The heights of {name} are in feet, and were converted." for name in feet[:3]]
        if (spacing_m := _spacing_m(self.sources[-1])) > _COARSE_M:
            notes.append(
                f"The terrain has posts {spacing_m:.0f} m apart, and misses any hill between them."
            )
        if step > 1:
            notes.append(
                f"The terrain was thinned to posts {step * _spacing_m(self.sources[0]):.0f} m "
                "apart. altitude_m counts from the highest ground near each, and ceiling_m from "
                "the lowest."
            )
        if (highs_m < _UNDER_THE_SEA_M).any():
            notes.append(
                f"The terrain goes down to {np.nanmin(highs_m):.0f} m. If that is the floor of a "
                "sea or lake, the heights over the water are too low."
            )
        return tuple(notes)

    def _disagreements(self) -> list[str]:
        """Of the pairs of files that overlap most."""
        reaches = np.array([self._reach(source) for source in self.sources])
        starts, ends = reaches.min(axis=2), reaches.max(axis=2)
        firsts, seconds = np.triu_indices(len(self.sources), 1)
        lows = np.maximum(starts[firsts], starts[seconds])
        highs = np.minimum(ends[firsts], ends[seconds])
        shared, finest, notes = (highs - lows).clip(0).prod(axis=1), self.sources[0], []
        for pair in np.argsort(-shared)[: min(_MOST_PAIRS, np.count_nonzero(shared))]:
            one, other = self.sources[firsts[pair]], self.sources[seconds[pair]]
            columns, rows = np.linspace(lows[pair], highs[pair], _SAMPLES + 2)[1:-1].T
            lines = (from_lattice(finest.crs, finest.transform, columns, row) for row in rows[::4])
            apart_m = np.concatenate([_sampled(one, *at) - _sampled(other, *at) for at in lines])
            are_twins = math.isclose(_spacing_m(one), _spacing_m(other), rel_tol=0.01)
            are_twins &= 2 * shared[pair] > (ends - starts)[firsts[pair]].prod()
            names = one.name, other.name
            notes.append(compare(names, apart_m[~np.isnan(apart_m)], are_twins=are_twins))
        return list(filter(None, notes))

    def _window(self) -> tuple[range, range]:
        """Rows and columns: the area's, as far as any file goes."""
        finest = self.sources[0]
        wanted = _to_posts(finest, *self._ring)
        there = np.concatenate([self._reach(source) for source in self.sources], axis=1)
        columns, rows = (
            range(
                first := math.floor(max(a.min(), b.min())),
                max(math.ceil(min(a.max(), b.max())), first + 1) + 1,
            )
            for a, b in zip(wanted, there, strict=True)
        )
        return rows, columns

    def _reach(self, source: Source) -> Floats:
        """The outline of a file's part of the area, on the lattice."""
        columns, rows = _to_posts(source, *self._ring)
        columns, rows = columns.clip(0, source.shape[1] - 1), rows.clip(0, source.shape[0] - 1)
        places = from_lattice(source.crs, source.transform, columns, rows)
        return np.round(_to_posts(self.sources[0], *places), 6)

    def _read(self, rows: range, columns: range) -> Floats:
        finest, *others = self.sources
        posts_m = finest.read(rows, columns)
        if not others:
            return posts_m
        row, column = np.nonzero(np.isnan(posts_m))
        lat, lon = from_lattice(
            finest.crs, finest.transform, column + columns.start, row + rows.start
        )
        found_m = np.full(len(row), np.nan)
        for source in others:
            if (unknown := np.isnan(found_m)).any():
                found_m[unknown] = _sampled(source, lat[unknown], lon[unknown])
        posts_m[row, column] = found_m
        return posts_m

    def _thinned(self, rows: range, columns: range, step: int) -> tuple[Floats, Floats]:
        """A post at each corner of the blocks, as high as the highest of its four, and as low."""
        wide = math.ceil(len(columns) / step)
        strip = step * max(_POSTS_AT_A_TIME // (wide * step**2), 1)
        highs, lows = [], []
        for top in range(rows.start, rows.stop, strip):
            tall = math.ceil(min(strip, rows.stop - top) / step)
            within = (
                range(top, top + tall * step),
                range(columns.start, columns.start + wide * step),
            )
            blocks_m = self._read(*within).reshape(tall, step, wide, step)
            highs.append(blocks_m.max(axis=(1, 3)))
            lows.append(blocks_m.min(axis=(1, 3)))
        high_m, low_m = (np.pad(np.vstack(p), (0, 1), mode="edge") for p in (highs, lows))
        unknown = maximum_filter(np.isnan(high_m), 2, mode="nearest")
        high_m = maximum_filter(np.nan_to_num(high_m), 2, mode="nearest")
        low_m = minimum_filter(np.nan_to_num(low_m), 2, mode="nearest")
        return np.where(unknown, np.nan, high_m), np.where(unknown, np.nan, low_m)


def _to_posts(source: Source, lat: Floats | float, lon: Floats | float) -> tuple[Floats, Floats]:
    return to_lattice(source.crs, source.transform, source.shape, lat, lon)


def _within(source: Source, column: Floats, row: Floats) -> np.ndarray:
    """A pixel reaches half a step beyond its post."""
    tall, wide = source.shape
    return (column >= -0.5) & (column <= wide - 0.5) & (row >= -0.5) & (row <= tall - 0.5)


def _reaches(source: Source, ring: Ring) -> bool:
    columns, rows = _to_posts(source, *ring)
    if not np.isfinite([columns, rows]).all():
        return False
    # On the far side of the globe, a ring's longitudes wrap and seem to span the file.
    size = source.shape[1] - 1, source.shape[0] - 1
    if np.abs(np.diff(columns)).max() > 0.5 * np.ptp(columns):
        return False
    return all(
        a.max() >= 0 and a.min() <= last for a, last in zip((columns, rows), size, strict=True)
    )


def _sampled(source: Source, lat: Floats, lon: Floats) -> Floats:
    columns, rows = np.round(_to_posts(source, lat, lon), 6)
    found_m, inside = np.full(len(lat), np.nan), _within(source, columns, rows)
    if inside.any():
        tall, wide = source.shape
        columns, rows = columns[inside].clip(0, wide - 1), rows[inside].clip(0, tall - 1)
        left, top = min(int(columns.min()), wide - 2), min(int(rows.min()), tall - 2)
        right, bottom = min(int(columns.max()) + 2, wide), min(int(rows.max()) + 2, tall)
        posts_m = source.read(range(top, bottom), range(left, right))
        found_m[inside] = bilinear(posts_m, columns - left, rows - top)
    return found_m


def _spacing_m(source: Source) -> float:
    """The wider of the two, in the file's middle."""
    row, column = source.shape[0] / 2, source.shape[1] / 2
    steps = np.array([0, 1, 0]), np.array([0, 0, 1])
    lat, lon = from_lattice(source.crs, source.transform, column + steps[0], row + steps[1])
    frame = LocalFrame(float(lat[0]), float(lon[0]))
    return round(float(np.hypot(*frame.to_map(lat, lon).T).max()), 3)
