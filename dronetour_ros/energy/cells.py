"""What the voltage of a lithium cell at rest says of its charge."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Chemistry = Literal["lipo", "lihv", "li-ion"]

# Typical volts at every twentieth of the energy, from empty to full. Real cells differ by some
# hundredths of a volt, and by more in the last tenth.
# fmt: off
_CURVES_V: dict[Chemistry, tuple[float, ...]] = {
    "lipo": (3.27, 3.55, 3.68, 3.71, 3.73, 3.75, 3.77, 3.79, 3.80, 3.82, 3.84,
             3.86, 3.88, 3.91, 3.95, 3.98, 4.02, 4.06, 4.10, 4.15, 4.20),
    "lihv": (3.27, 3.57, 3.68, 3.71, 3.74, 3.76, 3.78, 3.80, 3.82, 3.85, 3.88,
             3.91, 3.95, 4.00, 4.04, 4.09, 4.14, 4.19, 4.24, 4.29, 4.34),
    "li-ion": (2.90, 3.20, 3.33, 3.42, 3.48, 3.53, 3.58, 3.62, 3.66, 3.70, 3.74,
               3.79, 3.83, 3.87, 3.92, 3.96, 4.01, 4.05, 4.08, 4.11, 4.19),
}
# fmt: on
_USUAL_CELLS = (4, 6, 3, 12, 8, 14, 5, 10, 16, 18, 2, 7, 24, 1)  # the likeliest first
_LOW_V, _LOADED_LOW_V, _LIPO_HIGH_V, _HIGH_V = 3.4, 3.1, 4.23, 4.38


class Pack(NamedTuple):
    """A battery's cells in series, and the resting voltage of one at evenly spaced charges."""

    cells: int
    curve_v: tuple[float, ...]

    def cell_v(self, soc: ArrayLike) -> NDArray[np.float64]:
        """Below empty it keeps falling, so that a charge that is impossible fits no voltage."""
        charges = np.append(-1.0, np.linspace(0, 1, len(self.curve_v)))
        return np.interp(np.asarray(soc, float), charges, (0.0, *self.curve_v))

    def soc(self, pack_v: float) -> float:
        charges = np.linspace(0, 1, len(self.curve_v))
        return float(np.interp(pack_v / self.cells, self.curve_v, charges))

    @property
    def nominal_v(self) -> float:
        """Of the whole pack, under load."""
        return self.cells * (float(np.mean(self.curve_v)) - 0.15)


def identify(
    pack_v: float,
    *,
    loaded: bool = False,
    cells: int = 0,
    chemistry: Chemistry | None = None,
    rest_volts: Sequence[float] = (),
) -> Pack | None:
    """From one reading, and whatever is stated. None if no lithium pack has that voltage."""
    low_v = _LOADED_LOW_V if loaded or chemistry == "li-ion" else _LOW_V
    full_v = rest_volts[-1] if rest_volts else pack_v
    cells = cells or next((n for n in _USUAL_CELLS if low_v <= full_v / n <= _HIGH_V), 0)
    if not cells:
        return None
    if rest_volts:
        return Pack(cells, tuple(volts / cells for volts in rest_volts))
    return Pack(
        cells, _CURVES_V[chemistry or ("lihv" if pack_v / cells > _LIPO_HIGH_V else "lipo")]
    )
