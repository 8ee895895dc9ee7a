"""Reading and writing the autopilot's parameters by name."""

import math
import struct
from collections.abc import Sequence

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Failed, Task, ask, wait

_TRIES = 10


class Parameters:
    def __init__(self, autopilot: Autopilot) -> None:
        self.values: dict[str, float] = {}
        self._autopilot = autopilot
        self._link = autopilot.link
        self._types: dict[str, int] = {}

    def read(self, groups: Sequence[tuple[str, ...]]) -> Task[None]:
        """Read one of the names in each group, all at once."""

        def missing() -> list[str]:
            self._note_replies()
            return [name for group in groups if not self.values.keys() & group for name in group]

        names = [name for group in groups for name in group]
        for _ in range(_TRIES):
            for name in names:
                request = (*self._link.target, name.encode(), -1)
                self._link.send(mav.MAVLink_param_request_read_message(*request))
            if (yield from wait(self._link, self._link.patience_s, lambda: not missing())):
                return
            names = missing()
        raise Failed(f"no answer to reading {', '.join(names)}")

    def write(self, name: str, value: float) -> Task[None]:
        """Set a parameter that has been read, and see it echoed."""

        def echoed() -> bool:
            self._note_replies()
            return math.isclose(self.values[name], value, rel_tol=1e-5)

        kind = self._types[name]
        sent = struct.unpack("<f", struct.pack("<i", int(value)))[0] if self._raw(kind) else value
        request = mav.MAVLink_param_set_message(*self._link.target, name.encode(), sent, kind)
        yield from ask(self._link, request, echoed, f"setting {name} to {value:g}")

    def _raw(self, kind: int) -> bool:
        return self._autopilot.flavour.raw_integers and kind != mav.MAV_PARAM_TYPE_REAL32

    def _note_replies(self) -> None:
        for reply in self._link.received("PARAM_VALUE"):
            value = reply.param_value
            if self._raw(reply.param_type):
                value = struct.unpack("<i", struct.pack("<f", value))[0]
            self.values[reply.param_id], self._types[reply.param_id] = value, reply.param_type
