"""When the aircraft was in the air."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter

from dronetour_ros.energy.flight import STEP_S, Floats
from dronetour_ros.energy.logs.frames import Motion
from dronetour_ros.energy.logs.recording import Mask, Series, UnusableLogError

MIN_FLIGHT_S = 10.0
MOVING_MPS = 0.5
_LIFTING = 0.5  # of the usual power in flight: idling rotors take far less
_LONGEST_DIP_S = 3.0
_LONGEST_SILENCE_S = 120.0  # after which it may have landed unseen
_LEAST_SWAY = np.radians(0.3)


def find_airborne(
    time_s: Floats, power_w: Floats, motion: Motion, flying: Series | None
) -> list[slice]:
    """From each lift-off to its touchdown.

    Both are where the power crosses half its level in flight. Autopilots flag a landing seconds
    late, so their flags say which stretches are flights, and the power says where these end.
    """
    smooth_w = median_filter(power_w, size=5, mode="nearest")
    speed_mps = np.linalg.norm(motion.velocity_mps, axis=1) * motion.known
    flagged = None if flying is None else _flagged(flying, time_s)
    strong = smooth_w > 0.25 * smooth_w.max()
    for hint in (flagged, speed_mps > MOVING_MPS):
        if hint is not None and (strong & hint).sum() * STEP_S >= _LONGEST_DIP_S:
            strong &= hint
    level_w = float(np.median(smooth_w[strong])) if strong.any() else np.inf
    lifting = smooth_w > _LIFTING * level_w
    in_air = _bridge_dips(lifting, speed_mps) if flagged is None else flagged
    runs = [_trimmed(run, lifting) for run in _runs(in_air, time_s)]
    long = [run for run in runs if (run.stop - run.start) * STEP_S >= MIN_FLIGHT_S]
    found = long if flagged is not None else [run for run in long if _flies(motion, speed_mps, run)]
    if not found:
        seen = f"in {len(time_s) * STEP_S:.0f} s of data, at up to {max(smooth_w.max(), 0):.0f} W"
        raise UnusableLogError(f"no flight: {seen}, it is never in the air for {MIN_FLIGHT_S:g} s.")
    return found


def _flagged(flying: Series, time_s: Floats) -> Mask | None:
    states = flying.values[:, 0] >= 0.5
    latest = np.searchsorted(flying.time_s, time_s, side="right") - 1
    # Before the first flag, only the power can tell.
    return np.where(latest >= 0, states[latest], states[0])


def _runs(mask: Mask, time_s: Floats | None = None) -> list[slice]:
    joined = mask[1:] & mask[:-1]
    if time_s is not None:
        joined &= np.diff(time_s) < _LONGEST_SILENCE_S
    starts = np.flatnonzero(mask & ~np.append(False, joined))
    stops = np.flatnonzero(mask & ~np.append(joined, False)) + 1
    return [slice(int(start), int(stop)) for start, stop in zip(starts, stops, strict=True)]


def _bridge_dips(lifting: Mask, speed_mps: Floats) -> Mask:
    """Power also falls in a hard stop or a fast descent, but then the aircraft keeps moving."""
    in_air = lifting.copy()
    for dip in _runs(~lifting):
        if (dip.stop - dip.start) * STEP_S < _LONGEST_DIP_S or speed_mps[dip].min() > MOVING_MPS:
            in_air[dip] = True
    return in_air


def _trimmed(run: slice, lifting: Mask) -> slice:
    inside = run.start + np.flatnonzero(lifting[run])
    return slice(int(inside[0]), int(inside[-1]) + 1) if len(inside) else slice(0, 0)


def _flies(motion: Motion, speed_mps: Floats, run: slice) -> bool:
    """Rotors may spin on the ground, and height drifts there, but only a hover sways."""
    if np.sum(speed_mps[run] > MOVING_MPS) * STEP_S >= _LONGEST_DIP_S:
        return True
    if motion.rotation is not None:
        lean = motion.rotation[run, :2, 2]
        return bool(np.median(np.linalg.norm(lean - np.median(lean, axis=0), axis=1)) > _LEAST_SWAY)
    return bool(np.median(motion.position_m[run, 2]) - motion.position_m[0, 2] > 2)
