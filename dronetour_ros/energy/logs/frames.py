"""Position, velocity and heading in east-north-up, whichever frames the log used."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyproj import Geod

from dronetour_ros.energy.flight import STEP_S, Floats
from dronetour_ros.energy.logs.recording import Channel, Mask, Recording, Series, UnusableLogError

_NED_TO_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_FRD_TO_FLU = np.diag([1.0, -1, -1])
_SMOOTHING_S = 0.4
_FASTEST_DEG_PER_S = 1e-3  # 111 m/s; in metres it would be a millimetre a second
_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Motion:
    """A log's position, velocity and acceleration, east-north-up."""

    position_m: Floats
    velocity_mps: Floats
    accel_mps2: Floats
    known: Mask
    rotation: Floats | None  # forward-left-up to east-north-up
    nose: Floats | None  # east and north
    altitude: Series | None  # above sea level


def find_motion(recording: Recording, time_s: Floats) -> Motion:
    track, height, altitude = _find_position(recording)
    velocity = recording.get(Channel.VELOCITY)
    rotation = recording.get(Channel.ROTATION)
    by_position = None
    if track is not None and height is not None:
        at_s = track.time_s
        rates = np.hstack([track.rate(at_s, _SMOOTHING_S), height.rate(at_s, _SMOOTHING_S)])
        steady = track.covers(at_s - STEP_S) & track.covers(at_s + STEP_S) & height.covers(at_s)
        by_position = Series(at_s[steady], rates[steady]) if steady.any() else None
    velocity = velocity or _unlabelled_velocity(recording, rotation, by_position)
    if velocity is None and by_position is not None:
        # Jitter in the positions' times would otherwise show as acceleration.
        velocity = Series(by_position.time_s, by_position.mean_around(by_position.time_s, 1.0))
    if velocity is None:
        raise UnusableLogError(
            "no velocity, and no position with height, so its power cannot be tied to a motion. "
            "In a CSV file, name them with --column."
        )
    velocity_mps = velocity.mean_around(time_s)
    accel_mps2 = velocity.rate(time_s, _SMOOTHING_S)
    position_m = np.cumsum(velocity_mps, axis=0) * STEP_S
    if track is not None:
        position_m[:, :2] = track.at(time_s)
    if height is not None:
        position_m[:, 2:] = height.at(time_s)
    matrices = None if rotation is None else _to_enu(_matrices(rotation, time_s), accel_mps2)
    heading = recording.get(Channel.NOSE)
    nose = heading.at(time_s) if heading else None if matrices is None else matrices[:, :2, 0]
    if nose is not None:
        nose = nose / np.maximum(np.linalg.norm(nose, axis=1, keepdims=True), 1e-9)
    known = velocity.covers(time_s)
    return Motion(position_m, velocity_mps, accel_mps2, known, matrices, nose, altitude)


def _find_position(recording: Recording) -> tuple[Series | None, Series | None, Series | None]:
    """East and north, height, and altitude above sea level."""
    lat_lon, xy, z = (recording.get(c) for c in (Channel.LAT_LON, Channel.XY, Channel.Z))
    height, altitude = recording.get(Channel.HEIGHT), recording.get(Channel.ALTITUDE)
    if xy is not None and (degrees := _as_degrees(xy, recording.get(Channel.VELOCITY_XYZ))):
        lat_lon, xy, altitude, z = lat_lon or degrees, None, altitude or z, None
    if z is not None and _points_down(z):
        recording.notes.append(
            "z only falls from its start, so x, y, z are read as north, east, down"
        )
        z = Series(z.time_s, -z.values)
        xy = xy and Series(xy.time_s, xy.values[:, ::-1])
    track = recording.get(Channel.EAST_NORTH) or (lat_lon and _to_metres(lat_lon)) or xy
    height = height or z or altitude
    if altitude is not None and recording.layout and abs(altitude.values[0, 0]) < 2:
        altitude = None  # a table's "altitude" that starts at 0 counts from take-off
    return track, height, altitude


def _points_down(z: Series) -> bool:
    rise_m = z.values[:, 0] - z.values[0, 0]
    return bool(
        abs(z.values[0, 0]) < 2 and rise_m.min() < -3 and rise_m.max() < -0.3 * rise_m.min()
    )


def _as_degrees(xy: Series, velocity: Series | None) -> Series | None:
    """Latitude and longitude, if x and y change far too slowly to be metres."""
    fixed = (xy.values != 0).any(axis=1)
    time_s, values = xy.time_s[fixed], xy.values[fixed]
    if (
        len(time_s) < 2
        or np.abs(values).max() > 180
        or np.abs(np.median(values, axis=0)).max() < 0.5
    ):
        return None
    rates = np.linalg.norm(np.diff(values, axis=0), axis=1) / np.diff(time_s)
    if np.percentile(rates, 95) > _FASTEST_DEG_PER_S:
        return None
    orders = [Series(time_s, v) for v in (values[:, ::-1], values) if np.abs(v[:, 0]).max() <= 90]
    if len(orders) == 2 and velocity is not None:
        # x is longitude, as maps have it, unless the other order gives far better speeds.
        speed_mps = np.linalg.norm(velocity.at(time_s)[:, :2], axis=1)
        usual, swapped = (
            np.mean(np.abs(np.linalg.norm(_to_metres(o).rate(time_s, 1.0), axis=1) - speed_mps))
            for o in orders
        )
        return orders[int(usual > 2 * swapped + 0.1)]
    return orders[0] if orders else None


def _to_metres(lat_lon: Series) -> Series:
    lat, lon = lat_lon.values.T
    middle = len(lat) // 2
    bearing_deg, _, distance_m = _WGS84.inv(
        np.full_like(lon, lon[middle]), np.full_like(lat, lat[middle]), lon, lat
    )
    bearing = np.radians(bearing_deg)
    metres = np.column_stack([distance_m * np.sin(bearing), distance_m * np.cos(bearing)])
    return Series(lat_lon.time_s, np.nan_to_num(metres))


def _unlabelled_velocity(
    recording: Recording, rotation: Series | None, by_position: Series | None
) -> Series | None:
    """Velocity in x, y and z, read in the frame in which it agrees with the positions."""
    raw = recording.get(Channel.VELOCITY_XYZ)
    if raw is None:
        return None
    if by_position is None:
        recording.notes.append("no positions to check the velocity by: read as east, north, up")
        return raw
    readings = [
        raw.values,
        raw.values * [1, 1, -1],
        raw.values @ _NED_TO_ENU,
        raw.values[:, [1, 0, 2]],
    ]
    if rotation is not None:
        turned = np.einsum("nij,nj->ni", _matrices(rotation, raw.time_s), raw.values)
        readings += [turned, turned @ _NED_TO_ENU]
    both = by_position.covers(raw.time_s)
    if not both.any():
        return None
    expected = by_position.at(raw.time_s)[both]
    errors = [np.linalg.norm(reading[both] - expected, axis=1).mean() for reading in readings]
    if min(errors) > 0.5 + 0.25 * np.linalg.norm(expected, axis=1).mean():
        recording.notes.append(
            "the velocity fits the positions in no frame, so it is derived from them"
        )
        return None
    return Series(raw.time_s, readings[int(np.argmin(errors))])


def _matrices(rotation: Series, time_s: Floats) -> Floats:
    return rotation.at(time_s).reshape(-1, 3, 3)


def _to_enu(matrices: Floats, accel_mps2: Floats) -> Floats:
    """A multirotor leans the way it accelerates, which tells the two conventions apart."""

    def agreement(candidate: Floats) -> float:
        return float(np.sum(candidate[:, :2, 2] * accel_mps2[:, :2]))

    return max(matrices, _NED_TO_ENU @ matrices @ _FRD_TO_FLU, key=agreement)
