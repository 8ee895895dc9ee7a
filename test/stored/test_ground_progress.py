"""A flight that an earlier release left unfinished is carried on by the ground station.

The folders v2/ground_* hold state/ground as 46e0268 saved it, in flights on the virtual clock.
"""

import json
import shutil
from pathlib import Path

import pytest
from support.fleet import Fleet

from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.fleet.manager.progress import FlightProgress, load_progress
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.folder import Folder

STORED = Path(__file__).parent
IN_THE_AIR = STORED / "v2" / "ground_in_the_air"
ON_THE_GROUND = STORED / "v2" / "ground_on_the_ground"
TAKEN_OVER = "taken over by its pilot or a failsafe"


def stored_progress(stored):
    return json.loads((stored / "progress.json").read_text())


def opened(progress, tmp_path):
    write_atomically(Folder(tmp_path).progress, json.dumps(progress))
    return load_progress(Folder(tmp_path))


def restart_from(stored, fleet):
    fleet.kill_manager()
    fleet.folder.state("ground").mkdir(parents=True, exist_ok=True)
    shutil.copy(stored / "plan.json", fleet.folder.current_plan)
    shutil.copy(stored / "progress.json", fleet.folder.progress)
    fleet.start_manager()
    assert fleet.events("restarted and carries on")


@pytest.mark.parametrize(
    ("state", "reason", "facts", "shown", "action"),
    [
        ("available", "recalled", "on_ground fleet_manager work", "", "fly"),
        ("out", "on standby", "on_ground fleet_manager return", "on standby", "fly"),
        ("unready", "not ready", "on_ground fleet_manager await_pad", "not ready", "fly"),
        ("stranded", "landed away", "stranded fleet_manager return", "landed away", "fly"),
        ("working", "", "in_air fleet_manager work", "", "fly"),
        ("homebound", "recalled", "homebound fleet_manager work", "", "fly"),
        ("recalled", "its radio", "in_air fleet_manager return", "its radio", "return"),
        ("told_to_land", "told to land", "in_air fleet_manager land", "told to land", "land"),
        ("taken_over", TAKEN_OVER, "in_air pilot work", TAKEN_OVER, "fly"),
        ("taken_over_and_recalled", TAKEN_OVER, "in_air pilot return", TAKEN_OVER, "return"),
        ("lost", "", "overdue fleet_manager work", "", "fly"),
        ("lost_and_recalled", "recalled", "overdue fleet_manager return", "recalled", "return"),
        ("lost_and_recalled", "told to land", "overdue fleet_manager land", "told to land", "land"),
    ],
)
def test_each_state_of_version_2_becomes_three_facts(tmp_path, state, reason, facts, shown, action):
    progress = stored_progress(IN_THE_AIR)
    progress["duties"]["uav1"] |= {"state": state, "reason": reason}
    duty = opened(progress, tmp_path).uavs["uav1"].duty
    assert [duty.location, duty.controller, duty.order] == facts.split()
    assert (duty.reason, duty.action) == (shown, action)


@pytest.mark.parametrize("stored", [IN_THE_AIR, ON_THE_GROUND], ids=lambda path: path.name)
def test_version_2_opens_whole(tmp_path, stored):
    then = stored_progress(stored)
    # What neither flight had.
    then["backlogged"] = {"h1": ["uav1", 1000]}
    then["duties"]["uav1"] |= {"fruitless": 2, "unheard": ["h2"], "reached_a_head": True}
    progress = opened(then, tmp_path)
    assert FlightProgress.model_validate_json(progress.model_dump_json()) == progress
    now = progress.model_dump(mode="json")
    for key in ("flight", "station", "started_s", "over", "least_separation_m"):
        assert now[key] == then.pop(key)
    assert progress.closed_sorties == set(then.pop("closed"))
    assert progress.replans.revision == then.pop("revision")
    assert (progress.replans.wanted > progress.replans.answered) == then.pop("replan_wanted")
    withdrawn = then.pop("withdrawn")
    assert progress.heads.withdrawn == {sortie: set(heads) for sortie, heads in withdrawn.items()}
    assert now["heads"]["misses"] == then.pop("failures")
    for key in ("on_board", "backlogged", "dropped"):
        assert now["heads"][key] == then.pop(key)
    for uav_id, duty in then.pop("duties").items():
        assert now["uavs"][uav_id]["duty"]["paused"] == duty.pop("paused")
        assert now["uavs"][uav_id]["logbook"] == {
            "flown": duty.pop("flown"),
            "sorties_in_air": duty.pop("unlanded"),
            "landed_s": duty.pop("landed_s"),
            "came_down_at": duty.pop("stranded_at"),
            "reached_a_head": duty.pop("reached_a_head"),
            "landings_without_head": duty.pop("fruitless"),
        }
        assert now["heads"]["radios"][uav_id] == {
            "has_heard_a_head": duty.pop("has_heard"),
            "missed_in_a_row": duty.pop("unheard"),
        }
        assert duty.keys() == {"state", "reason"}
    assert then == {"format_version": 2}


@pytest.mark.parametrize("change", [{"format_version": 4}, {"duties": {"uav1": {"state": "?"}}}])
def test_a_newer_or_damaged_file_is_refused(tmp_path, change):
    with pytest.raises(InputError, match="damaged or from a newer uavwsn"):
        opened(stored_progress(IN_THE_AIR) | change, tmp_path)


@pytest.mark.slow
def test_a_flight_of_version_1_is_carried_on(tmp_path):
    with Fleet(load_plan(STORED / "v1"), tmp_path) as fleet:
        fleet.until_state("uav1", "flying")
        restart_from(STORED / "v1", fleet)
        fleet.until_state("uav1", "returning")
        fleet.assert_all_home()
        assert fleet.uav("uav1").reason == "recalled"
        assert fleet["uav1"].vehicle.body.takeoffs == 1


@pytest.mark.slow
def test_a_flight_of_version_2_is_carried_on_in_the_air(tmp_path):
    """When it was saved uav2 was recalled, uav3 paused and uav4 taken over, and a replan open."""
    with Fleet(load_plan(IN_THE_AIR), tmp_path) as fleet:
        for uav_id in ("uav1", "uav2", "uav3", "uav4"):
            fleet.run_until(lambda uav_id=uav_id: fleet[uav_id].vehicle.position[2] > 20)
        fleet.until_state("uav4", "flying")
        fleet.kill_manager()
        fleet["uav4"].vehicle.pilot_takes_over()
        fleet.run_for(1)
        restart_from(IN_THE_AIR, fleet)
        fleet.run_for(10)
        assert fleet.status.revision > 2
        assert fleet.uav("uav2").reason == "recalled"
        assert (fleet.uav("uav3").state, fleet.uav("uav3").waiting_for) == ("paused", "resume")
        fleet.command("resume", uav="uav3")
        fleet["uav4"].pilot_selects_mission()
        assert fleet.finish().phase == "complete", fleet.story()
        assert {head for head, *_ in fleet.audit().missing} <= {"h3"}
        states = {head.id: head.state for head in fleet.status.heads}
        assert states.pop("h3") == "dropped" and set(states.values()) == {"collected"}
        assert fleet.events("uav4 was handed back") and not fleet.events("uav4 was taken over")
        assert fleet["uav2"].vehicle.body.takeoffs == 1
        assert fleet["spare"].vehicle.body.takeoffs == 0


@pytest.mark.slow
def test_a_flight_of_version_2_is_carried_on_between_sorties(tmp_path):
    """uav1 had landed with data and given h1 up, uav2 was stranded, uav3 lost and uav4 not ready.

    Here uav1 is a spare airframe, so that its data must be fetched again.
    """
    with Fleet(load_plan(ON_THE_GROUND), tmp_path) as fleet:
        fleet["uav2"].vanish()
        fleet["uav3"].vanish()
        restart_from(ON_THE_GROUND, fleet)
        status = fleet.finish()
        assert status.phase == "incomplete"
        states = {head.id: head.state for head in status.heads}
        assert states.pop("h1") == "failed" and set(states.values()) == {"collected"}
        assert "does not answer" in fleet.head("h1").reason
        alarms = {(alarm.uav, alarm.kind) for alarm in status.alarms}
        assert alarms == {("uav2", "stranded"), ("uav3", "lost")}
        assert "not ready" in fleet.uav("uav4").reason
        assert fleet["uav4"].vehicle.body.takeoffs == 0
