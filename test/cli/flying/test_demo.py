import os
import re
import signal

import pytest

from dronetour_ros.flight.monitor.recorded import flights_of
from dronetour_ros.station.flights.replay import read_folder

from support.flights import place
from support.ros import write_mission


@pytest.mark.long
def test_flies_apart_from_other_nodes_and_leaves_a_picture(processes, outsider, tmp_path):
    sites = [place(120, 120, name=r"[red] $\frac$ 門"), place(120, -120, name="pond")]
    mission = write_mission(tmp_path, sites=sites, min_soc=0.45)
    demo = processes.dronetour("demo", mission, "--autopilot", "px4", "--speedup", 80)
    seen = set()
    outsider.until(
        lambda: demo.poll() is not None, lambda: seen.update(outsider.node.get_node_names()), 250
    )
    output, errors = demo.communicate()
    assert (demo.returncode, errors) == (0, "")
    assert seen == {"outsider"}
    assert r"visited [red] $\frac$ 門" in output
    assert "charging at" in output
    assert "\x1b" not in output
    planned_wh, flown_wh = re.search(r"energy +([\d.]+) Wh +([\d.]+) Wh", output).groups()
    assert float(flown_wh) == pytest.approx(float(planned_wh), rel=0.2)
    (picture,) = tmp_path.glob("flights/*/flight.png")
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert str(picture.relative_to(tmp_path)) in output
    assert picture.with_suffix(".tlog").stat().st_size > 10_000
    (flight,) = flights_of(read_folder(picture.parent))
    assert flight.simulated and flight.track[-1].phase.value == "done"
    assert not (picture.parent / "journal-drone1.jsonl").exists()  # which `fly` would go on from


@pytest.mark.long
def test_the_demo_itself_maps_and_visits_over_hills_on_several_charges(processes):
    demo = processes.dronetour("demo", "--speedup", 100)
    output, errors = demo.communicate(timeout=280)
    assert demo.returncode == 0, errors
    assert "above the ground" in output and output.count("charging at") >= 2
    assert "every site visited, every pass flown" in output


@pytest.mark.long
def test_ctrl_c_leaves_no_process(processes, tmp_path):
    demo = processes.dronetour("demo", write_mission(tmp_path), start_new_session=True)
    assert any("flying to" in line for line in demo.stdout)
    demo.send_signal(signal.SIGINT)
    assert (demo.wait(30), demo.stderr.read()) == (130, "")
    with pytest.raises(ProcessLookupError):
        os.killpg(demo.pid, 0)


def test_an_impossible_mission_exits_3(processes, tmp_path):
    demo = processes.dronetour("demo", write_mission(tmp_path, sites=[place(9000, 0, name="far")]))
    assert "far" in demo.communicate(timeout=200)[1]
    assert demo.returncode == 3


def test_a_fault_that_cannot_be_is_refused_before_anything_starts(processes, tmp_path):
    demo = processes.dronetour("demo", write_mission(tmp_path), "--fault", "drone2:drain")
    assert "there is no drone2" in demo.communicate(timeout=60)[1]
    assert demo.returncode == 2
