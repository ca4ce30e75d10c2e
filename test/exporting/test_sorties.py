"""Exported sorties, read by other people's readers and flown on the simulator."""

import math

import pytest
from pymavlink import mavwp

from dronetour_ros import Start, plan
from dronetour_ros.cli.main import main
from dronetour_ros.mission.loading import mission_text

from support.missions import at, mission
from support.sim import Station, free_port, simulator

HILLY = mission(
    base=at(0, 0, elevation_m=400),
    stations=[at(1200, 0, name="barn", elevation_m=408, swap_s=5)],
    no_fly=[at(300, 250, radius_m=60), {"polygon": [at(300, -200), at(400, -200), at(350, -300)]}],
    min_soc=0.3,
)


@pytest.fixture(scope="module")
def planned():
    return plan(HILLY)


def exported(answer, folder, form):
    answer.save(folder / "plan.json")
    assert (
        main(["export", str(folder / "plan.json"), "--format", form, "-o", str(folder / "out")])
        == 0
    )
    return sorted((folder / "out").iterdir())


def fly_each(answer, dialect, sorties):
    """Upload and start each as it stands, from where the last one landed."""
    station, track = Station(HILLY, dialect), []
    landings = [stop for stop in answer.routes[0].stops[1:] if stop.on_ground]
    assert len(sorties) == len(landings) > 1
    for items, landing in zip(sorties, landings, strict=True):
        station.launch(items)
        assert station.until(lambda t: track.append(t) or not t.armed, 900).pad == landing.name
        station.run(10)
    assert not station.truth.crashed
    assert max(t.up_m for t in track) == pytest.approx(20, abs=0.5)
    for site in HILLY.frame.project(HILLY.sites):
        assert min(math.dist(site, (t.east_m, t.north_m)) for t in track) < 5
    assert min(math.dist((300, 250), (t.east_m, t.north_m)) for t in track) > 60


def test_pymavlink_loads_the_waypoints_and_arducopter_flies_them(planned, tmp_path):
    sorties = []
    for path in exported(planned, tmp_path, "waypoints"):
        (loader := mavwp.MAVWPLoader()).load(str(path))
        sorties.append(
            [
                (w.frame, w.command, (w.param1, w.param2, w.param3, w.param4), w.x, w.y, w.z)
                for w in loader.wpoints
            ]
        )
    fly_each(planned, "ardupilot", sorties)


@pytest.mark.parametrize("dialect", ["px4", "ardupilot"])
def test_mavsdk_imports_the_plans_and_both_autopilots_fly_them(planned, tmp_path, dialect):
    pytest.importorskip("mavsdk.plugins", reason="needs MAVSDK 4: pip install 'mavsdk>=4'")
    from mavsdk import ComponentType, Configuration, Mavsdk
    from mavsdk.plugins.mission_raw import MissionRaw

    (path := tmp_path / "hilly.json").write_text(mission_text(HILLY))
    port, sdk = (
        free_port(),
        Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)),
    )
    try:
        sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        with simulator(path, "--autopilot", dialect, "--connect", f"udp:127.0.0.1:{port}"):
            reader = MissionRaw(sdk.first_autopilot(30))
            files = exported(planned, tmp_path, "qgc")
            imports = [reader.import_qgroundcontrol_mission(str(file)) for file in files]
    finally:
        sdk.destroy()
    assert len(imports[0].geofence_items) == 3 + 1  # the triangle's corners, and the circle
    sorties = [
        [
            (
                i.frame,
                i.command,
                (i.param1, i.param2, i.param3, i.param4),
                i.x / 1e7,
                i.y / 1e7,
                i.z,
            )
            for i in each.mission_items
        ]
        for each in imports
    ]
    fly_each(planned, dialect, sorties)


def test_a_shorter_plan_leaves_no_old_sortie_but_every_other_file(planned, tmp_path, capsys):
    exported(planned, tmp_path, "qgc")
    assert "take off with 100% or more" in capsys.readouterr().out
    (tmp_path / "out" / "mine.plan").write_text("kept")
    files = exported(plan(mission(sites=[at(0, 90, name="a")])), tmp_path, "qgc")
    assert [file.name for file in files] == ["drone1-sortie-01.plan", "mine.plan"]


def test_a_route_that_starts_in_the_air_is_refused(tmp_path, capsys):
    plan(mission(), starts=[Start(**at(50, 50), soc=0.9)]).save(path := tmp_path / "plan.json")
    assert main(["export", str(path), "--format", "qgc", "-o", str(tmp_path / "out")]) == 2
    assert "starts in the air" in capsys.readouterr().err
