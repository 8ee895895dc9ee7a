import shutil

import pytest
from support.deployment import READINGS_A_HEAD, deployment
from support.firmware import FIRMWARES, Firmware
from support.runs import exported, uavwsn

from uavwsn.model.geo import distance_m

pytestmark = [
    pytest.mark.flight,
    pytest.mark.timeout(900),
    pytest.mark.skipif(not shutil.which("socat"), reason="socat is not installed"),
]


@pytest.mark.parametrize("firmware", [pytest.param(Firmware("builtin"), id="builtin"), *FIRMWARES])
def test_the_field_procedure(ros2_launch, tmp_path, firmware):
    simulator = {"sim": firmware.sim, "firmware": firmware.program, "speedup": 3}
    with deployment(ros2_launch, tmp_path, uavs=2, **simulator) as site:
        for index in range(2):
            site.start_companion(index, "write_parameters:=true")
        first = site.start_ground_station("first", "console:=false")
        waiting = site.until(lambda status: all(u.waiting_for == "start" for u in status.uavs))
        assert not any(uav.airborne for uav in waiting.uavs)
        assert site.run(site.ground, "command", "start")[0] == 0
        site.until(lambda status: all(uav.airborne for uav in status.uavs))

        # The ground station's computer fails, and is started again with the same command.
        for process in (first.process, *first.children()):
            process.kill()
        first.process.wait()
        site.start_ground_station("second", "console:=false")
        status = site.until(lambda status: status.is_over)
    assert (status.flight, status.phase) == (waiting.flight, "complete"), status
    payloads = sorted(row["payload"] for row in exported(site.out))
    numbers = range(READINGS_A_HEAD)
    assert payloads == [f"{head} reading {n}" for head in ("h1", "h2") for n in numbers]


@pytest.mark.parametrize("firmware", [pytest.param(Firmware("builtin"), id="builtin"), *FIRMWARES])
def test_a_day_with_a_moved_pad_and_a_restart_between_two_batteries(
    ros2_launch, tmp_path, firmware
):
    simulator = {"sim": firmware.sim, "firmware": firmware.program, "speedup": 3}
    day = {"uavs": 1, "radius_m": 350, "aside_m": 25, "endurance_s": 190}
    with deployment(ros2_launch, tmp_path, **day, **simulator) as site:

        def when_asked(command):
            status = site.until(lambda status: status.uavs[0].waiting_for == command)
            return status, site.run(site.ground, "command", command)

        assert len(site.plan.sorties) == 2
        site.given = site.scenario
        _, examined = site.run(site.companions[0], "doctor", site.given, "--uav", "uav1")
        assert "quadrotor" in examined
        site.start_companion(0, "write_parameters:=true")
        first = site.start_ground_station("first", "console:=false")
        standing, (code, said) = when_asked("set_pad")
        assert code == 0, said
        when_asked("start")
        site.until(lambda status: status.uavs[0].waiting_for == "battery_swapped")
        first.interrupt()
        first.wait()
        site.start_ground_station("second", "console:=false")
        resumed = site.until(lambda status: status.readings)
        assert resumed.flight == standing.flight
        assert sorted(head.state for head in resumed.heads) == ["assigned", "collected"]
        when_asked("battery_swapped")
        when_asked("start")
        status = site.until(lambda status: status.is_over)
        site.station.interrupt()
        site.station.wait()
    assert status.phase == "complete", status
    assert distance_m(status.uavs[0].position[:2], standing.uavs[0].position[:2]) < 2
    assert uavwsn("export", site.out, "--files", tmp_path / "data").returncode == 0
    for head in ("h1", "h2"):
        files = sorted((tmp_path / "data" / head / "soil").iterdir())
        wanted = [f"{head} reading {number}" for number in range(READINGS_A_HEAD)]
        assert [file.read_text() for file in files] == wanted
    assert "The season" in (site.out / "report.html").read_text()
