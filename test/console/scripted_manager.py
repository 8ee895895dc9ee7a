"""Stands in for the fleet manager: repeats one status, prints commands, and refuses `replan`.

SIGUSR1 strands a UAV, and the next one brings it back. SIGUSR2 does so for standing off the pads.
Its argument, if it has one, is the plan to send.
"""

import json
import signal
import sys

from std_msgs.msg import String
from support.sample import MARKUP, sample_plan, sample_status, stranded_status

from uavwsn.formats.plan_file import load_plan
from uavwsn.model import topics
from uavwsn.model.commands import Reply
from uavwsn.model.status import UavStatus
from uavwsn.nodes.base import QOS, BaseNode, run

_OFF_PAD = "it stands 15 m from its pad: send `set_pad` to fly from there"


class ScriptedManager(BaseNode):
    def __init__(self):
        super().__init__("scripted_manager")
        self._plan, self._stranded = sample_plan(), False
        if sys.argv[1:]:
            self._plan = load_plan(sys.argv[1])
        signal.signal(signal.SIGUSR1, self._toggle)
        self._off_pads = False
        signal.signal(signal.SIGUSR2, lambda *_: setattr(self, "_off_pads", not self._off_pads))
        self._reply, self._status = self.sender(topics.REPLY), self.sender(topics.STATUS)
        self.sender(topics.PLAN)(self._plan)
        self.create_subscription(String, topics.COMMAND, self._answer, QOS["queue"])
        self.every(0.5, self._report)

    def _toggle(self, *_):
        self._stranded = not self._stranded

    def _report(self):
        if self.count_publishers(topics.COMMAND) and self.subscriber_ids(topics.REPLY.name):
            status = (stranded_status if self._stranded else sample_status)(self._plan)
            if self._off_pads:
                off = {"state": "not_ready", "airborne": False, "waiting_for": "set_pad"}
                uavs = [
                    UavStatus(id=uav.id, reason=_OFF_PAD, offers=["set_pad"], **off)
                    for uav in status.uavs
                ]
                status = sample_status(self._plan, uavs=uavs)
            self._status(status)

    def _answer(self, message):
        print(message.data, flush=True)
        command = json.loads(message.data)
        self._reply(Reply(id=command["id"], accepted=command["command"] != "replan", reason=MARKUP))


if __name__ == "__main__":
    run(ScriptedManager)
