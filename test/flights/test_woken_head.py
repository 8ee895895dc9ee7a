"""The real nodes call a real head into being, empty it, and see it switch off."""

import shlex

import pytest
from support.fields import DOCK, write_field
from support.ports import free_port
from support.runs import UAVWSN, exported, flying, wait_for

from uavwsn.model.geo import moved

pytestmark = pytest.mark.flight


def test_a_wake_command_switches_a_head_on_and_it_switches_itself_off(tmp_path):
    port = free_port()
    lat, lon = moved(DOCK, 250, 0)
    rows = f"id,lat,lon,address,wake_address\nh1,{lat},{lon},coap://127.0.0.1:{port},0013A2\n"
    scenario = write_field(tmp_path, field={"sensors": "heads.csv"}, fleet={"uavs": 1})
    heads = "heads: {installed: heads.csv, boot_s: 200, wake_range_m: 1000}\n"
    scenario.write_text(scenario.read_text() + heads)
    (tmp_path / "heads.csv").write_text(rows)
    head = [*UAVWSN, "head", "h1", "--store", "store", "--port", port, "--stdin"]
    head += ["--battery-command", "echo 87 %", "--when-done", "echo $UAVWSN_DONE > done"]
    wake = tmp_path / "wake"
    wake.write_text(
        f"""#!/bin/sh
        cd {tmp_path} && mkdir "on-$1" || exit 0
        echo soil3,0.27 | {shlex.join(map(str, head))} --wait 120 > head.log 2>&1 &
        """
    )
    wake.chmod(0o755)
    options = ["--real-heads", "--wake-command", wake, "--speedup", 10]
    with flying(scenario, tmp_path / "run", *options) as flight:
        assert flight.wait() == 0, flight.output
    wait_for((tmp_path / "done").exists)
    assert (tmp_path / "on-0013A2").exists()
    assert [(row["sensor"], row["payload"]) for row in exported(tmp_path / "run")] == [
        ("soil3", "0.27")
    ]
    assert "87 %" in (tmp_path / "run/report.html").read_text()
