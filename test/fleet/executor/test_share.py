from uavwsn.fleet.executor.share import StopShare
from uavwsn.model.pickup import HeadPickup, PickupReport
from uavwsn.model.plan import Stop

STOP = Stop(lat=0, lon=0, hold_s=20, heads=("own",), path_index=1)
SLOW = HeadPickup(state="transferring", received_bytes=10**6, left_bytes=10**7, rate_bps=10**5)


def test_time_that_went_to_another_head_is_not_held_against_this_one_when_that_is_done():
    share = StopShare(STOP, PickupReport())
    other = HeadPickup(state="transferring", received_bytes=10**8)
    both = PickupReport(heads={"own": SLOW, "other": other})
    share.add_wait(0, both)
    assert not share.used_up_by(both)
    later = PickupReport(heads={"own": SLOW, "other": HeadPickup(state="done", settled=True)})
    share.add_wait(25, later)
    assert not share.used_up_by(later)

    alone, only = StopShare(STOP, PickupReport()), PickupReport(heads={"own": SLOW})
    alone.add_wait(25, only)
    assert alone.used_up_by(only) == ["own"]
