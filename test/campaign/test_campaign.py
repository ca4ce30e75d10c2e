from dataclasses import replace

import pytest

from dronetour_ros.campaign import report
from dronetour_ros.campaign.judge import Finding, Kind
from dronetour_ros.campaign.scenarios import DIALECTS, KINDS, scenario
from dronetour_ros.campaign.trial import Outcome, fly
from dronetour_ros.cli.main import main
from dronetour_ros.sim.autopilot.camera import Camera
from dronetour_ros.sim.faults import Fault


@pytest.mark.long
def test_a_seed_and_a_number_fix_the_mission_and_every_fault_meets_every_autopilot():
    cases = [scenario(0, number) for number in range(1, len(KINDS) * len(DIALECTS) + 1)]
    assert len({(case.autopilot, case.faults[0].kind) for case in cases}) == len(cases)
    assert cases[4] == scenario(0, 5) != scenario(1, 5)
    missions = [case.plan.mission for case in cases]
    assert any(m.fleet > 1 for m in missions) and any(m.no_fly for m in missions)
    assert any(m.drone.battery_wh > 75 and "Solo" in m.drone.name for m in missions)
    assert any(m.height_m(pad) for m in missions for pad in m.pads)


@pytest.mark.parametrize("number", [3, 5, 13])
def test_a_few_missions_bring_every_drone_down_safely(number):
    case = scenario(0, number)
    outcome = fly(case)
    assert case.faults[0].kind in outcome.bitten
    assert outcome.violations == []


@pytest.mark.long
def test_without_the_guard_the_same_drain_goes_deeper():
    case = replace(scenario(0, 7), faults=(Fault("drain", 1),))
    on, off = fly(case, protected=True), fly(case, protected=False)
    assert on.violations == []
    assert on.lowest_soc > off.lowest_soc


def test_a_violation_is_named_and_counted_and_fails_the_command(monkeypatch, capsys):
    good = Outcome((), ("drain",), sites=4, lowest_soc=0.2, time_s=9, resumes=0, timeline=())
    bad = replace(good, findings=(Finding(Kind.MISSED, "site2"),))

    def fly_both(seed, number, **kinds):
        return report.Result(number, "px4", 1, ("drain@5",), bad if number == 2 else good, bad)

    monkeypatch.setattr(report, "fly_both", fly_both)
    assert main(["campaign", "--missions", "3", "--jobs", "1"]) == 4
    output, errors = capsys.readouterr()
    assert "mission 2 (px4; drain@5): site missed that was in reach: site2" in output
    assert "1 / 3 / 3" in output and "91.7%" in output
    assert "--seed 0 --only 2" in errors


def test_refuses_no_missions(capsys):
    assert main(["campaign", "--missions", "0"]) == 2
    assert "--missions" in capsys.readouterr().err


@pytest.mark.long
def test_a_survey_is_judged_by_its_photographs(monkeypatch):
    case = scenario(1, 1, surveys=True)
    outcome = fly(case)
    assert not outcome.violations and outcome.cover > 0.99
    monkeypatch.setattr(Camera, "tick", lambda _: None)  # only a stretch's ends are photographed
    assert {finding.kind for finding in fly(case).violations} == {Kind.GAP}
