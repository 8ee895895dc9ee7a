import pytest
from support.audit import audit
from support.fields import DOCK, plan_field
from support.split import split_flight

from uavwsn.model.geo import moved

pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight


def test_a_uav_goes_on_alone_then_takes_the_newest_plan_over_a_lossy_link(tmp_path):
    plan = plan_field(tmp_path / "field", heads=4, radius_m=1200, fleet={"uavs": 1})
    with split_flight(plan, tmp_path / "run", speedup=12) as flight:
        flight.until(lambda status: status.uavs[0].state == "flying")
        # Longer than the 20 s after which Fast DDS would forget a peer.
        with flight.outage(25):
            flight.until(lambda status: status.uavs[0].state == "offline")
            flight.command("add_head", "new", "--at", "{},{}".format(*moved(DOCK, 300, 300)))
            flight.command("move_head", "new", "--at", "{},{}".format(*moved(DOCK, -300, 0)))
            alone = flight.until(lambda status: status.revision > 1)
            flight.air.lose(25)
        status = flight.until(lambda status: status.is_over)
    assert {head.uav for head in alone.heads if head.id != "new"} == {"uav1"}
    assert alone.heads[-1].state == "pending"
    assert not [event.text for event in status.events if " left " in event.text]
    assert status.phase == "complete", status.events
    found = audit(flight.folder)
    assert found.given and not (found.missing or found.doubled)
