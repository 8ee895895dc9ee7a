"""Another program on the companion shares the link, with the ids and the habits of MAVROS."""

from support.flying import on_every_autopilot, sortie_of

from uavwsn.autopilot.mavlink import mav

# MAVROS waits 5 s after somebody else's download. This is sooner, so that the two often meet.
PULL_AFTER_S = 2.0
TIMEOUT_S = 1.0


class Neighbour:
    """It downloads the parameters once, and the mission again and again.

    Like MAVROS 2.12's mission plugin, it does not look at whom an answer is for.
    """

    def __init__(self, rig):
        self._rig, self._codec = rig, mav.MAVLink(None, 1, mav.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._due_s = 0.0
        self._count = self._wanted = None
        self.pulls = 0
        rig.wire.drops = self._hear
        rig.each_step.append(self._step)
        self._send(mav.MAVLink_param_request_list_message(1, 1))

    def _send(self, message):
        self._rig.far_end.write(message.pack(self._codec))

    def _step(self):
        if self._rig.far_end.now_s >= self._due_s:
            self._due_s = self._rig.far_end.now_s + TIMEOUT_S
            self._count, self._wanted = None, 0
            kind = mav.MAV_TYPE_ONBOARD_CONTROLLER
            self._send(mav.MAVLink_heartbeat_message(kind, mav.MAV_AUTOPILOT_INVALID, 0, 0, 4, 3))
            self._send(mav.MAVLink_mission_request_list_message(1, 1, 0))

    def _hear(self, message):
        kind = message.get_type()
        if self._wanted is None or message.get_srcComponent() != 1:
            return
        if kind == "MISSION_COUNT" and message.mission_type == 0 and self._count is None:
            self._count = message.count
            self._ask_for_next()
        elif kind == "MISSION_ITEM_INT" and self._count and message.seq == self._wanted:
            self._wanted += 1
            self._ask_for_next()

    def _ask_for_next(self):
        if self._wanted < self._count:
            self._due_s = self._rig.far_end.now_s + TIMEOUT_S
            self._send(mav.MAVLink_mission_request_int_message(1, 1, self._wanted, 0))
            return
        self._send(mav.MAVLink_mission_ack_message(1, 1, mav.MAV_MISSION_ACCEPTED, 0))
        self._due_s = self._rig.far_end.now_s + PULL_AFTER_S
        self._wanted = None
        self.pulls += 1


@on_every_autopilot
def test_both_get_their_answers_through_a_takeoff_a_replan_and_a_recall(rig):
    rig.until(lambda: rig.report.autopilot)
    neighbour = Neighbour(rig)
    rig.launch(sortie_of("s1", (300, 0, "a")))
    rig.until(lambda: rig.place[0] > 30)
    rig.replan("s2", (60, 80, "b"), (60, 400, "c"))
    rig.until(lambda: rig.heads.is_done("b"))
    rig.order("return")
    flown = rig.land()
    assert (flown.outcome, flown.reason) == ("returned", "recalled")
    assert flown.sortie_ids == ("s1", "s2") and neighbour.pulls > 1
    ours = {message.get_srcComponent() for message in rig.wire.sent}
    assert mav.MAV_COMP_ID_ONBOARD_COMPUTER not in ours
