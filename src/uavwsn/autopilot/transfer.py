"""Storing a mission or a fence. Only what is read back counts as stored."""

import math
from collections import Counter
from collections.abc import Sequence

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.items import Item
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import Message, enum_name, mav
from uavwsn.autopilot.tasks import Failed, NoRoom, Refused, Task, ask, wait

MISSION = mav.MAV_MISSION_TYPE_MISSION
FENCE = mav.MAV_MISSION_TYPE_FENCE
RALLY = mav.MAV_MISSION_TYPE_RALLY
_NAMES = {MISSION: "mission", FENCE: "fence"}
# Both must be used up. A sped-up autopilot drops a transfer at the least delay.
_TRIES, _TRYING_S = 3, 10.0
_MOST_SENDS = 10
# Answers to a repeated or late message, after which the transfer may well go on or be complete.
_INCONCLUSIVE = (mav.MAV_MISSION_ERROR, mav.MAV_MISSION_OPERATION_CANCELLED)


def store(
    autopilot: Autopilot,
    items: Sequence[Item],
    kind: int = MISSION,
    *,
    current: int | None = None,
    settling_s: float = 0,
) -> Task[None]:
    """Upload until the autopilot gives the same items back, `settling_s` later on its clock.

    Only PX4 heeds `current`.
    """
    link, tries, began_s = autopilot.link, 0, autopilot.link.now_s
    while True:
        try:
            yield from _Upload(link, items, kind, current).run()
            settled_s = autopilot.telemetry.time_s + settling_s
            while autopilot.telemetry.time_s < settled_s:
                yield
            if (yield from holds(autopilot, items, kind)):
                return
            raise Failed(f"the {_NAMES[kind]} read back is not the one sent")
        except GeneratorExit:
            # PX4 would ignore jumps and other uploads until the transfer timed out.
            _acknowledge(link, kind, mav.MAV_MISSION_OPERATION_CANCELLED)
            raise
        except Refused as error:
            yield from wait(link, 0.5)
            raise type(error)(autopilot.telemetry.explained(str(error), began_s)) from None
        except Failed as error:
            _acknowledge(link, kind, mav.MAV_MISSION_OPERATION_CANCELLED)
            tries += 1
            if tries >= _TRIES and link.now_s - began_s >= _TRYING_S:
                raise Failed(autopilot.telemetry.explained(str(error), began_s)) from None
        # Lets the replies to the failed attempt pass.
        yield from wait(link, link.patience_s)


def truncate(link: Link, count: int) -> Task[None]:
    """Drop ArduCopter's items from `count` on, which it does as soon as an upload is announced."""

    def begun() -> bool:
        requests = _replies(link, MISSION, "MISSION_REQUEST", "MISSION_REQUEST_INT")
        return any(request.seq == 0 for request in requests)

    request = mav.MAVLink_mission_count_message(*link.target, count, MISSION)
    yield from ask(link, request, begun, "shortening the mission")


def has_rally_points(link: Link) -> Task[bool]:
    def answers() -> list[Message]:
        # Firmware built without them answers with a refusal.
        return _replies(link, RALLY, "MISSION_COUNT", "MISSION_ACK")

    request = mav.MAVLink_mission_request_list_message(*link.target, RALLY)
    answer = (yield from ask(link, request, answers, "counting the rally points"))[0]
    _acknowledge(link, RALLY, mav.MAV_MISSION_ACCEPTED)
    return bool(getattr(answer, "count", 0))


def holds(
    autopilot: Autopilot, items: Sequence[Item], kind: int = MISSION, first: int = 0
) -> Task[bool]:
    """Whether these are the items that the autopilot has, from `first` on."""
    for tries_left in reversed(range(_TRIES)):
        try:
            stored = yield from _download(autopilot.link, kind)
            break
        except Failed:
            if not tries_left:
                raise
    first = max(first, kind == MISSION and autopilot.flavour.stores_home)
    return len(items) == len(stored) and all(map(Item.stored_as, items[first:], stored[first:]))


def _replies(link: Link, kind: int, *names: str) -> list[Message]:
    return [message for message in link.received(*names) if message.mission_type == kind]


def _acknowledge(link: Link, kind: int, result: int) -> None:
    link.send(mav.MAVLink_mission_ack_message(*link.target, result, kind))


def _download(link: Link, kind: int) -> Task[list[Item]]:
    what = f"reading back the {_NAMES[kind]}"
    request = mav.MAVLink_mission_request_list_message(*link.target, kind)
    counts = yield from ask(link, request, lambda: _replies(link, kind, "MISSION_COUNT"), what)
    items = []
    for seq in range(counts[-1].count):
        items.append((yield from _download_item(link, kind, seq, what)))
    _acknowledge(link, kind, mav.MAV_MISSION_ACCEPTED)
    return items


def _download_item(link: Link, kind: int, seq: int, what: str) -> Task[Item]:
    def answers() -> list[Message]:
        return [m for m in _replies(link, kind, "MISSION_ITEM_INT") if m.seq == seq]

    request = mav.MAVLink_mission_request_int_message(*link.target, seq, kind)
    began_s = link.now_s
    m = (yield from ask(link, request, answers, what))[0]
    link.note_round_trip(began_s)
    return Item(m.command, m.frame, (m.param1, m.param2, m.param3, m.param4), m.x, m.y, m.z)


class _Upload:
    """One attempt. It ends without an error whenever the autopilot may have everything."""

    def __init__(self, link: Link, items: Sequence[Item], kind: int, current: int | None) -> None:
        self._link, self._items, self._kind, self._current = link, items, kind, current
        # The item asked for last; -1 stands for the count.
        self._seq = -1
        self._first_sent_s: dict[int, float] = {}
        self._sent_s: dict[int, float] = {}
        self._sends: Counter[int] = Counter()
        self._rebuffed = False

    def run(self) -> Task[None]:
        self._send(-1)
        while True:
            yield
            names = ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK")
            for reply in _replies(self._link, self._kind, *names):
                if reply.get_type() != "MISSION_ACK":
                    self._on_request(reply.seq)
                elif self._is_ended_by(reply.type):
                    return
            if self._is_due(self._seq):
                if self._rebuffed and self._all_sent:
                    return
                if self._rebuffed:
                    raise Failed(f"the upload stopped at {self._subject}")
                self._send(self._seq)

    @property
    def _all_sent(self) -> bool:
        return len(self._items) - 1 in self._sent_s

    @property
    def _subject(self) -> str:
        name = _NAMES[self._kind]
        if self._seq < 0:
            return f"a {name} of {len(self._items)} items"
        return f"{name} item {self._seq} ({enum_name('MAV_CMD', self._items[self._seq].command)})"

    def _is_due(self, seq: int) -> bool:
        return self._link.now_s - self._sent_s.get(seq, -math.inf) >= self._link.patience_s

    def _on_request(self, seq: int) -> None:
        # A request that skips ahead belongs to an earlier upload.
        if seq >= len(self._items) or seq - 1 not in self._sent_s:
            return
        if seq not in self._sent_s:
            self._link.note_round_trip(self._first_sent_s[seq - 1])
        # On a slow radio the autopilot asks again long before our answer can have arrived.
        if self._is_due(seq):
            self._rebuffed = False
            self._send(seq)

    def _is_ended_by(self, result: int) -> bool:
        if result == mav.MAV_MISSION_ACCEPTED:
            return self._all_sent
        if result in _INCONCLUSIVE:
            self._rebuffed = True
        elif result == mav.MAV_MISSION_NO_SPACE:
            raise NoRoom(
                f"the autopilot has no room for a {_NAMES[self._kind]} of {len(self._items)} items"
            )
        elif result != mav.MAV_MISSION_INVALID_SEQUENCE:
            why = enum_name("MAV_MISSION_RESULT", result)
            raise Refused(f"the autopilot refused {self._subject} ({why})")
        return False

    def _send(self, seq: int) -> None:
        link, self._seq = self._link, seq
        self._sends[seq] += 1
        if self._sends[seq] > _MOST_SENDS:
            raise Failed(f"the upload stopped at {self._subject}")
        self._sent_s[seq] = link.now_s
        self._first_sent_s.setdefault(seq, link.now_s)
        if seq < 0:
            link.send(mav.MAVLink_mission_count_message(*link.target, len(self._items), self._kind))
            return
        command, frame, params, x, y, z = self._items[seq]
        fields = (seq, frame, command, seq == self._current, 1, *params, x, y, z, self._kind)
        link.send(mav.MAVLink_mission_item_int_message(*link.target, *fields))
