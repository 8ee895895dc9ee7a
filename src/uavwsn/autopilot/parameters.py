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
    """The parameters that have been read so far, in `values`."""

    def __init__(self, autopilot: Autopilot) -> None:
        self.values: dict[str, float] = {}
        self._autopilot = autopilot
        self._link = autopilot.link
        self._types: dict[str, int] = {}

    def read(self, groups: Sequence[tuple[str, ...]]) -> Task[None]:
        """Read one of the names in each group."""
        for first in range(0, len(groups), _AT_ONCE):
            yield from self._read_required(groups[first : first + _AT_ONCE])

    def read_optional(self, names: Sequence[str]) -> Task[None]:
        """Read those that exist."""
        absent = self._autopilot.absent_parameters
        wanted = [(name,) for name in names if name not in absent]
        unanswered = yield from self._ask(wanted, _OPTIONAL_TRIES)
        absent.update(chain.from_iterable(unanswered))

    def _read_required(self, groups: Sequence[tuple[str, ...]]) -> Task[None]:
        unanswered = yield from self._ask(groups, _TRIES)
        if not unanswered:
            return
        names = ", ".join(" or ".join(group) for group in unanswered)
        if len(unanswered) == len(groups):
            raise Failed(f"no answer to reading {names}")
        raise Failed(
            f"the autopilot has no parameter {names}: turn that feature on, or use "
            "supported firmware"
        )

    def _ask(self, groups: Sequence[tuple[str, ...]], tries: int) -> Task[list[tuple[str, ...]]]:
        """Ask for every name, and return the groups of which none was answered."""

        def missing() -> list[tuple[str, ...]]:
            self._note_replies()
            return [group for group in groups if self.values.keys().isdisjoint(group)]

        for _ in range(tries):
            if not missing():
                break
            for name in chain.from_iterable(missing()):
                self._request(name)
            asked_s = self._link.now_s
            answered = yield from wait(self._link, self._link.patience_s, lambda: not missing())
            if answered:
                self._link.note_round_trip(asked_s)
        return missing()

    def _request(self, name: str) -> None:
        request = mav.MAVLink_param_request_read_message(
            *self._link.target, param_id=name.encode(), param_index=-1
        )
        self._link.send(request)

    def write(self, name: str, value: float) -> Task[None]:
        """Set a parameter that has been read, and see it echoed."""

        def echoed() -> bool:
            self._note_replies()
            return math.isclose(self.values[name], value, rel_tol=1e-5)

        kind = self._types[name]
        sent = _float_with_bytes_of(int(value)) if self._is_raw_integer(kind) else value
        request = mav.MAVLink_param_set_message(*self._link.target, name.encode(), sent, kind)
        yield from ask(self._link, request, echoed, f"setting {name} to {value:g}")

    def _is_raw_integer(self, kind: int) -> bool:
        return self._autopilot.flavour.raw_integers and kind != mav.MAV_PARAM_TYPE_REAL32

    def _note_replies(self) -> None:
        for reply in self._link.received("PARAM_VALUE"):
            value = reply.param_value
            if self._is_raw_integer(reply.param_type):
                value = _integer_with_bytes_of(value)
            self.values[reply.param_id] = value
            self._types[reply.param_id] = reply.param_type


def _float_with_bytes_of(integer: int) -> float:
    return float(struct.unpack("<f", struct.pack("<i", integer))[0])


def _integer_with_bytes_of(value: float) -> int:
    return int(struct.unpack("<i", struct.pack("<f", value))[0])
