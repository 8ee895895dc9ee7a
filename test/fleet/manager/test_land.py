"""An order to land stands, and a UAV that did not fly as it should stays down."""

import pytest

from uavwsn.model.flight import FlownSortie

pytestmark = pytest.mark.slow


def actions_sent_to(fleet, uav_id):
    """A list that grows with each order that the fleet manager sends, heard or not."""
    actions = []
    tick = fleet.manager.tick

    def watched_tick(now_s):
        outgoing = tick(now_s)
        if uav_id in outgoing.orders:
            actions.append(outgoing.orders[uav_id].action)
        return outgoing

    fleet.manager.tick = watched_tick
    return actions


def until_overdue(fleet):
    fleet.run_until(lambda: fleet.events("uav2 is overdue"))


@pytest.mark.parametrize("sent_when", ["silent", "overdue"])
def test_land_stands_through_silence_a_restart_and_new_contact(cruising, sent_when):
    last_report = cruising["uav2"].report
    cruising["uav2"].vanish()
    cruising.run_for(10)
    if sent_when == "overdue":
        until_overdue(cruising)
    assert "the order stands" in cruising.command("land", uav="uav2").reason
    before_restart = actions_sent_to(cruising, "uav2")
    until_overdue(cruising)
    cruising.run_for(2)
    assert set(before_restart) == {"land"}

    cruising.kill_manager()
    cruising.start_manager()
    actions = actions_sent_to(cruising, "uav2")
    cruising.run_for(2)
    assert cruising.uav("uav2").state == "lost"
    cruising.manager.on_report(cruising.now_s, last_report)
    cruising.run_for(2)
    assert cruising.events("uav2 is back in contact")
    assert set(actions) == {"land"}


def test_land_reaches_a_uav_that_was_not_yet_known_to_be_flying(cruising):
    cruising.kill_manager()
    cruising.ground.flight = "flight-2"
    cruising.start_manager()
    assert cruising.command("land", uav="uav2").accepted
    actions = actions_sent_to(cruising, "uav2")
    cruising.run_for(3)
    assert set(actions) == {"land"}


@pytest.mark.parametrize("before", ["working", "recalled", "overdue"])
@pytest.mark.parametrize("outcome", ["completed", "returned", "landed_away", "taken_over"])
def test_a_uav_that_strayed_is_set_aside_however_it_landed(cruising, outcome, before):
    craft = cruising["uav2"]
    last_report = craft.report
    craft.vanish()
    cruising.run_for(1)
    if before == "recalled":
        assert cruising.command("recall", uav="uav2").accepted
    if before == "overdue":
        until_overdue(cruising)
    flown = FlownSortie(
        sortie_ids=(last_report.sortie_id,),
        duration_s=60,
        length_m=300,
        outcome=outcome,
        reason="it left its route",
        unfit=True,
    )
    # As a companion says it that has been switched on again, and has yet to hear its autopilot.
    on_ground = {"state": "connecting", "airborne": False, "armed": False, "flown": (flown,)}
    cruising.manager.on_report(cruising.now_s, last_report.model_copy(update=on_ground))
    cruising.step()
    assert "to be looked at, since it left its route" in cruising.uav("uav2").reason
    assert len(cruising.events("uav2 is set aside, to be looked at, since it left its route")) == 1
    assert "is out" in cruising.command("start", uav="uav2").reason
    assert not cruising.uav("uav2").heads_left
