"""Reading and writing the autopilot's parameters by name."""

import math
import struct
from collections.abc import Sequence
from itertools import chain

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.mavlink import mav
from uavwsn.autopilot.tasks import Failed, Task, ask, wait

_TRIES = 10
# A name that stays unanswered this often, while others are answered, does not exist.
_OPTIONAL_TRIES = 4
# More requests than this at once overflow an autopilot's queue.
_AT_ONCE = 12


class Parameters:
    def __init__(self, autopilot: Autopilot) -> None:
        self.values: dict[str, float] = {}
        self._autopilot = autopilot
        self._link = autopilot.link
        self._types: dict[str, int] = {}

    def read(self, groups: Sequence[tuple[str, ...]], optional: Sequence[str] = ()) -> Task[None]:
        """Read one of the names in each group, and those of `optional` that exist."""
        absent = self._autopilot.absent_parameters
        for first in range(0, len(groups), _AT_ONCE):
            if missing := (yield from self._ask(groups[first : first + _AT_ONCE], _TRIES)):
                names = ", ".join(" or ".join(group) for group in missing)
                if len(missing) < len(groups[first : first + _AT_ONCE]):
                    raise Failed(
                        f"the autopilot has no parameter {names}: turn that feature on, or use "
                        "supported firmware"
                    )
                raise Failed(f"no answer to reading {names}")
        wanted = [(name,) for name in optional if name not in absent]
        absent.update(name for (name,) in (yield from self._ask(wanted, _OPTIONAL_TRIES)))

    def _ask(self, groups: Sequence[tuple[str, ...]], tries: int) -> Task[list[tuple[str, ...]]]:
        """The groups of which no name was answered."""

        def missing() -> list[tuple[str, ...]]:
            self._note_replies()
            return [group for group in groups if not self.values.keys() & group]

        for _ in range(tries):
            if not missing():
                break
            for name in chain(*missing()):
                request = (*self._link.target, name.encode(), -1)
                self._link.send(mav.MAVLink_param_request_read_message(*request))
            asked_s = self._link.now_s
            if (yield from wait(self._link, self._link.patience_s, lambda: not missing())):
                self._link.note_round_trip(asked_s)
        return missing()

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
