"""A flight whose truth is known, and writers that put a flight into each log format."""

import csv
import struct
from dataclasses import dataclass, replace

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav
from pyproj import Proj
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

EPOCH_S = 1.7e9
ALTITUDE_M = 500.0
WIND_MPS = (2.0, -1.5)


@dataclass(frozen=True)
class Track:
    time_s: np.ndarray
    volts: np.ndarray
    amps: np.ndarray
    position_m: np.ndarray
    velocity_mps: np.ndarray
    flying: np.ndarray

    @property
    def airborne_wh(self):
        return float((self.volts * self.amps * self.flying * np.gradient(self.time_s)).sum() / 3600)

    @property
    def lat_lon(self):
        projection = Proj(proj="aeqd", lat_0=47.4, lon_0=8.5, ellps="WGS84")
        return np.column_stack(projection(*self.position_m[:, :2].T, inverse=True)[::-1])

    def rows(self):
        columns = self.time_s, self.volts, self.amps, self.position_m, self.velocity_mps
        return zip(*(c.tolist() for c in (*columns, self.lat_lon, self.flying)), strict=True)

    def repeated(self, times):
        period_s = self.time_s[-1] - self.time_s[0] + self.time_s[1] - self.time_s[0]
        longer = Track(*(np.concatenate([column] * times) for column in vars(self).values()))
        shift_s = np.repeat(np.arange(times), len(self.time_s)) * period_s
        return replace(longer, time_s=longer.time_s + shift_s)


def sortie(rate_hz=10):
    """Lifts off at 15 s, climbs 20 m, flies a loop, and lands at 75 s."""
    time_s = np.arange(5, 85, 1 / rate_hz)
    flying = (time_s >= 15) & (time_s < 75)
    speed = np.interp(time_s, [25, 28, 42, 45, 48, 62, 65], [0, 6, 6, 0, 6, 6, 0])
    course = np.interp(time_s, [25, 65], [0, 2 * np.pi])
    climb = np.interp(time_s, [15, 17, 23, 25, 65, 67, 73, 75], [0, 2.5, 2.5, 0, 0, -2.5, -2.5, 0])
    velocity = np.column_stack([speed * np.sin(course), speed * np.cos(course), climb])
    position = (np.cumsum(velocity, axis=0) - velocity / 2) / rate_hz
    amps = np.where(flying, 20 + 2 * climb + np.sin(time_s), 0.5)
    return Track(time_s, 16.5 - 0.05 * amps, amps, position, velocity, flying)


def attitude(track):
    """Forward-left-up to east-north-up: leaning into the acceleration, and turning slowly."""
    up = np.gradient(track.velocity_mps, track.time_s, axis=0) + np.array([0, 0, 9.81])
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    yaw = 0.07 * track.time_s
    left = np.cross(up, np.column_stack([np.cos(yaw), np.sin(yaw), 0 * yaw]))
    left /= np.linalg.norm(left, axis=1, keepdims=True)
    return Rotation.from_matrix(np.stack([np.cross(left, up), left, up], axis=2))


def named(names, values):
    return dict(zip(names.split(), np.transpose(values), strict=True))


def table(track):
    return {
        "time": track.time_s,
        "voltage": track.volts,
        "current": track.amps,
        **named("x y z", track.position_m),
        **named("vx vy vz", track.velocity_mps),
    }


def write_table(path, columns):
    with path.open("w", newline="") as stream:
        rows = zip(*(np.asarray(c).tolist() for c in columns.values()), strict=True)
        csv.writer(stream).writerows([list(columns), *rows])
    return path


def write_csv(path, track):
    return write_table(path, table(track))


def write_ulog(path, track, batteries=1):
    formats = {
        "battery_status": "float voltage_v;float current_a;",
        "vehicle_local_position": "".join(
            f"float {n};" for n in ["x", "y", "z", "vx", "vy", "vz", "ref_alt"]
        ),
        "vehicle_land_detected": "bool landed;",
        "wind": "float windspeed_north;float windspeed_east;",
    }
    topics = [(name, 0) for name in formats] + [("battery_status", 1)]
    with path.open("wb") as stream:

        def put(kind, body):
            stream.write(struct.pack("<Hc", len(body), kind) + body)

        stream.write(b"ULog\x01\x12\x35\x01" + bytes(8))
        for name, fields in formats.items():
            put(b"F", f"{name}:uint64_t timestamp;{fields}".encode())
        for number, (name, instance) in enumerate(topics):
            put(b"A", struct.pack("<BH", instance, number) + name.encode())
        for time_s, volts, amps, (e, n, u), (ve, vn, vu), _, flying in track.rows():
            micros = round(time_s * 1e6)
            for number in (0, 4)[:batteries]:
                put(b"D", struct.pack("<HQff", number, micros, volts, amps / batteries))
            put(b"D", struct.pack("<HQ7f", 1, micros, n, e, -u, vn, ve, -vu, ALTITUDE_M))
            put(b"D", struct.pack("<HQ?", 2, micros, not flying))
            put(b"D", struct.pack("<HQff", 3, micros, *WIND_MPS[::-1]))
    return path


def write_dataflash(path, track, batteries=1, old=False):
    """Binary, or text if the name ends in .log. Old firmware counts ms, cV and cA."""
    time, code = ("TimeMS", "I") if old else ("TimeUS", "Q")
    formats = [
        ("CURR", "Ihh", "TimeMS,Volt,Curr")
        if old
        else ("BAT", "QBff", "TimeUS,Instance,Volt,Curr"),
        ("EKF1" if old else "XKF1", f"{code}ffffff", f"{time},VN,VE,VD,PN,PE,PD"),
        ("EKF2" if old else "XKF2", f"{code}cc", f"{time},VWN,VWE"),
        ("POS", f"{code}f", f"{time},Alt"),
        ("EV", "B", "Id") if old else ("EV", "QB", "TimeUS,Id"),
    ]
    layouts = [struct.Struct("<" + codes.replace("c", "h")) for _, codes, _ in formats]
    is_text, was_flying = path.suffix == ".log", False
    with path.open("wb") as stream:

        def put(kind, *values):
            name, codes, _ = formats[kind]
            if is_text:
                stream.write(", ".join(map(str, (name, *values))).encode() + b"\r\n")
                return
            raw = [round(v * 100) if c == "c" else v for c, v in zip(codes, values, strict=True)]
            stream.write(bytes([0xA3, 0x95, kind]) + layouts[kind].pack(*raw))

        for kind, texts in enumerate(formats):
            length = layouts[kind].size + 3
            binary = b"\xa3\x95\x80" + struct.pack(
                "<BB4s16s64s", kind, length, *map(str.encode, texts)
            )
            stream.write(
                f"FMT, {kind}, {length}, {', '.join(texts)}\r\n".encode() if is_text else binary
            )
        for time_s, volts, amps, (e, n, u), (ve, vn, vu), _, flying in track.rows():
            now = round(time_s * (1e3 if old else 1e6))
            for number in range(batteries):
                reading = (
                    (round(volts * 100), round(amps * 100))
                    if old
                    else (number, volts, amps / batteries)
                )
                put(0, now, *reading)
            put(1, now, vn, ve, -vu, n, e, -u)
            put(2, now, *WIND_MPS[::-1])
            put(3, now, ALTITUDE_M + u)
            if flying != was_flying:
                put(4, *(() if old else (now,)), 28 if flying else 18)
            was_flying = flying
    return path


def write_tlog(path, track, batteries=1, speedup=1, reboot_s=np.inf):
    """With a charging pad on component 180 and a parked second aircraft on the same link."""
    aircraft, pad, parked = (mav.MAVLink(None, *ids) for ids in ((1, 1), (1, 180), (2, 1)))

    def battery(number, volts, amps):
        cells = [round(volts * 1000)] + [65535] * 9
        return mav.MAVLink_battery_status_message(
            number, 0, 0, 0, cells, round(amps * 100), -1, -1, -1
        )

    with path.open("wb") as stream:
        for time_s, volts, amps, position, (ve, vn, vu), (lat, lon), flying in track.rows():
            boot_ms = round(time_s % reboot_s * 1000)
            place = (
                boot_ms,
                round(lat * 1e7),
                round(lon * 1e7),
                round((ALTITUDE_M + position[2]) * 1000),
                0,
            )
            velocity = [round(v * 100) for v in (vn, ve, -vu)]
            for sender, message in (
                (parked, parked.global_position_int_encode(boot_ms, 1, 1, 0, 0, 0, 0, 0, 0)),
                (aircraft, aircraft.global_position_int_encode(*place, *velocity, 0)),
                *((aircraft, battery(n, volts, amps / batteries)) for n in range(batteries)),
                (pad, battery(5, 17, 9)),
                (aircraft, aircraft.extended_sys_state_encode(0, 2 if flying else 1)),
                (aircraft, aircraft.wind_cov_encode(0, *WIND_MPS[::-1], 0, 0, 0, 0, 0, 0)),
            ):
                stream.write(struct.pack(">Q", round((EPOCH_S + time_s / speedup) * 1e6)))
                stream.write(message.pack(sender))
    return path


def write_bag(path, track, batteries=1, mavros=False):
    """MCAP with our topics, or sqlite3 with MAVROS's and a battery stamped by another clock."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    types = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}
    ours = "battery", "gps", "velocity", "wind"
    theirs = "battery", "global_position/global", "local_position/velocity_local", "wind_estimation"
    topics = [f"/mavros/{n}" for n in theirs] if mavros else [f"/drone1/{n}" for n in ours]
    storage, none = StoragePlugin.SQLITE3 if mavros else StoragePlugin.MCAP, np.zeros(0, "f4")

    def header(time_s):
        return types["Header"](types["Time"](*divmod(round(time_s * 1e9), 10**9)), "map")

    def twist(*xyz):
        return types["Twist"](types["Vector3"](*xyz), types["Vector3"](0, 0, 0))

    with Writer(path, version=8, storage_plugin=storage) as writer:
        connections = {}

        def put(topic, time_s, message):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(
                connections[topic],
                round((EPOCH_S + time_s) * 1e9),
                store.serialize_cdr(message, kind),
            )

        for time_s, volts, amps, position, velocity, lat_lon, _ in track.rows():
            now, own = header(time_s), header(time_s + EPOCH_S * mavros)
            for n in range(batteries):
                rest = 0, 0, 0, 0.5, 2, 0, 0, True, none, none, f"id{n}", ""
                put(
                    topics[0],
                    time_s,
                    types["BatteryState"](own, volts, 0, -amps / batteries, *rest),
                )
            fix = types["NavSatStatus"](0, 1), *lat_lon, ALTITUDE_M + position[2], np.zeros(9), 0
            put(topics[1], time_s, types["NavSatFix"](now, *fix))
            put(topics[2], time_s, types["TwistStamped"](now, twist(*velocity)))
            wind = types["TwistWithCovariance"](twist(*WIND_MPS, 0), np.zeros(36))
            put(topics[3], time_s, types["TwistWithCovarianceStamped"](now, wind))
    return path


def write_mavros_bag(path, track, batteries=1):
    return write_bag(path, track, batteries, mavros=True)


WRITERS = {
    "flight.csv": write_csv,
    "flight.ulg": write_ulog,
    "flight.bin": write_dataflash,
    "flight.log": write_dataflash,
    "flight.tlog": write_tlog,
    "bag_mcap": write_bag,
    "bag_sqlite3": write_mavros_bag,
}
