"""What examples/unattended_day.py does and leaves undone, with the real fleet manager."""

import runpy

import pytest
from support.fields import plan_field
from support.fleet import Fleet
from support.launching import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("coarse_clock")]


class Script:
    def __init__(self, fleet):
        self._fleet, self.sent = fleet, []
        self._tend = runpy.run_path(ROOT / "examples/unattended_day.py")["tend"]

    def command(self, name, **keys):
        self.sent.append((name, keys["uav"]))
        return self._fleet.command(name, **keys)

    def run_until(self, condition):
        self._fleet.run_until(lambda: self._tend(self, self._fleet.status) or condition())

    def run_for(self, seconds):
        end_s = self._fleet.now_s + seconds
        self.run_until(lambda: self._fleet.now_s > end_s)


def test_it_waits_for_a_person_to_swap_the_battery(tmp_path, capsys):
    short = {"uavs": 1, "endurance_s": 260}
    plan = plan_field(tmp_path / "field", heads=2, radius_m=700, fleet=short)
    with Fleet(plan, tmp_path, autostart=False) as fleet:
        script = Script(fleet)
        script.run_until(lambda: fleet.uav("uav1").waiting_for == "battery_swapped")
        script.run_for(60)
        assert script.sent == [("start", "uav1")]
        assert capsys.readouterr().out.count("uavwsn command battery_swapped uav1") == 1
        assert fleet.command("battery_swapped").accepted
        script.run_until(lambda: fleet.uav("uav1").airborne)
        assert script.sent == [("start", "uav1")] * 2


def test_it_leaves_down_what_was_set_aside_or_paused(manual, capsys):
    assert manual.command("recall", uav="uav1").accepted
    assert manual.command("pause", uav="uav2").accepted
    script = Script(manual)
    script.run_for(30)
    said = capsys.readouterr().out
    assert not script.sent and "uav1 is set aside" in said and "command resume uav2" in said


def test_it_starts_nothing_while_an_alarm_stands(manual, capsys):
    assert manual.command("start", uav="uav1").accepted
    manual.until_far_out("uav1").vehicle.vanish()
    manual.run_until(lambda: manual.status.alarms)
    script = Script(manual)
    script.run_for(5)
    assert manual.uav("uav2").waiting_for == "start"
    assert not script.sent and "ALARM" in capsys.readouterr().out
