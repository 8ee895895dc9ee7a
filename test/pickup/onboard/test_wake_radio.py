import psutil
import pytest
from support.runs import wait_for

from uavwsn.errors import InputError
from uavwsn.model.flight import WokenHead
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head
from uavwsn.pickup.onboard import wake_radio
from uavwsn.pickup.onboard.wake_radio import WakeCommand, wake_arguments
from uavwsn.run.waking import check_wake_command


def command_of(tmp_path, script, options=""):
    path = tmp_path / "wake me"
    path.write_text(f"#!/bin/sh\ncd {tmp_path}\n{script}\n")
    path.chmod(0o755)
    return WakeCommand(wake_arguments(f"'{path}' {options}"))


def head(head_id="h1", **fields):
    return Head(id=head_id, lat=0, lon=0, **fields)


def test_the_id_or_the_address_is_one_argument_that_no_shell_reads(tmp_path):
    command = command_of(tmp_path, 'echo "$#:$1:$2" >> calls', "--node")
    command.call(0, head("oak 1; touch made $(touch made)"))
    command.call(0, head("h2", wake_address="0013A200"))
    calls = tmp_path / "calls"
    wait_for(lambda: calls.exists() and calls.read_text().count("\n") == 2)
    assert calls.read_text() == "2:--node:oak 1; touch made $(touch made)\n2:--node:0013A200\n"
    assert not (tmp_path / "made").exists()


def test_a_failure_is_told_until_a_call_goes_out(tmp_path):
    command = command_of(tmp_path, 'test "$1" = h2 || { echo no port >&2; exit 1; }')
    command.call(0, head())
    wait_for(lambda: command.problem == "its wake command for h1 ended with status 1: no port")
    command.call(0, head("--help"))
    wait_for(lambda: "for an option" in command.problem)
    command.call(0, head("h2"))
    wait_for(lambda: not command.problem)


def test_a_program_that_has_vanished_fails_its_calls_and_not_the_collector(tmp_path):
    command = WakeCommand(wake_arguments(str(tmp_path / "gone")))
    command.call(0, head())
    wait_for(lambda: "its wake command for h1 cannot be run" in command.problem)


def test_a_command_that_hangs_is_killed_with_what_it_has_started(tmp_path, monkeypatch):
    monkeypatch.setattr(wake_radio, "_COMMAND_TIMEOUT_S", 1)
    command = command_of(tmp_path, "sleep 1000 & wait")
    command.call(0, head())
    wait_for(lambda: "did not end within 1 s" in command.problem)
    wait_for(lambda: all(p.info["cwd"] != str(tmp_path) for p in psutil.process_iter(["cwd"])))


def test_real_heads_that_must_be_woken_need_a_command_that_runs():
    woken = Scenario.model_validate({"heads": {"boot_s": 40, "wake_range_m": 1000}})
    assert check_wake_command("", woken, simulated_heads=True) == []
    assert "not used" in check_wake_command("true", Scenario(), simulated_heads=False)[0]
    for command, words in (
        ("", "--wake-command"),
        ("no-such-program", "can be run"),
        ("'", "read"),
    ):
        with pytest.raises(InputError, match=words):
            check_wake_command(command, woken, simulated_heads=False)


def test_a_companion_without_a_command_warns_of_heads_that_need_one(make_rig):
    uav = make_rig().uavs[0]
    assert uav.collector.report().warning == ""
    uav.assign(woken={"h1": WokenHead(range_m=1000, boot_s=40)})
    assert "no wake_command" in uav.collector.report().warning
