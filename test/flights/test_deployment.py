import shutil

import pytest
from support.deployment import READINGS_A_HEAD, deployment
from support.firmware import FIRMWARES, Firmware
from support.runs import exported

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
