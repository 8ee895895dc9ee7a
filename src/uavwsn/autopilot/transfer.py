"""Storing a mission or a fence. Only what is read back counts as stored."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.items import Item
from uavwsn.autopilot.link import Link
from uavwsn.autopilot.mavlink import Message, enum_name, mav
from uavwsn.autopilot.tasks import Failed, NoRoom, Refused, Task, ask, wait

MISSION = mav.MAV_MISSION_TYPE_MISSION
FENCE = mav.MAV_MISSION_TYPE_FENCE
RALLY = mav.MAV_MISSION_TYPE_RALLY
_NAMES = {MISSION: "mission", FENCE: "fence"}
_TRIES = 3
# An upload is also tried for this long, as a sped-up autopilot drops one at the least delay.
_TRYING_S = 10.0
# The reason for a refusal comes in a message of its own, within this time.
_REASON_WAIT_S = 0.5
# How often one item is sent in one attempt.
_MOST_SENDS = 10
# Stands for the number of items, which is sent before item 0.
_COUNT = -1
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
    link = autopilot.link
    began_s = link.now_s
    tries = 0
    while True:
        try:
            yield from _Upload(link, items, kind, current).run()
            settled_s = autopilot.telemetry.time_s + settling_s
            while autopilot.telemetry.time_s < settled_s:
                yield
            is_stored = yield from holds(autopilot, items, kind)
            if is_stored:
                return
            raise Failed(f"the {_NAMES[kind]} read back is not the one sent")
        except GeneratorExit:
            # PX4 would ignore jumps and other uploads until the transfer timed out.
            _acknowledge(link, kind, mav.MAV_MISSION_OPERATION_CANCELLED)
            raise
        except Refused as error:
            yield from wait(link, _REASON_WAIT_S)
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
    answer, *_ = yield from ask(link, request, answers, "counting the rally points")
    _acknowledge(link, RALLY, mav.MAV_MISSION_ACCEPTED)
    return bool(answer.get_type() == "MISSION_COUNT" and answer.count > 0)


def holds(
    autopilot: Autopilot, items: Sequence[Item], kind: int = MISSION, first: int = 0
) -> Task[bool]:
    """Whether these are the items that the autopilot has, from `first` on."""
    stored = yield from _download_with_retries(autopilot.link, kind)
    if len(items) != len(stored):
        return False
    if kind == MISSION and autopilot.flavour.stores_home:
        # It overwrites item 0 with its own home.
        first = max(first, 1)
    pairs = zip(items[first:], stored[first:], strict=True)
    return all(item.stored_as(stored_item) for item, stored_item in pairs)


def _replies(link: Link, kind: int, *names: str) -> list[Message]:
    return [message for message in link.received(*names) if message.mission_type == kind]


def _acknowledge(link: Link, kind: int, result: int) -> None:
    link.send(mav.MAVLink_mission_ack_message(*link.target, result, kind))


def _download_with_retries(link: Link, kind: int) -> Task[list[Item]]:
    for _ in range(_TRIES - 1):
        with suppress(Failed):
            return (yield from _download(link, kind))
    return (yield from _download(link, kind))


def _download(link: Link, kind: int) -> Task[list[Item]]:
    what = f"reading back the {_NAMES[kind]}"
    request = mav.MAVLink_mission_request_list_message(*link.target, kind)
    counts = yield from ask(link, request, lambda: _replies(link, kind, "MISSION_COUNT"), what)
    items = []
    for seq in range(counts[-1].count):
        item = yield from _download_item(link, kind, seq, what)
        items.append(item)
    _acknowledge(link, kind, mav.MAV_MISSION_ACCEPTED)
    return items


def _download_item(link: Link, kind: int, seq: int, what: str) -> Task[Item]:
    def answers() -> list[Message]:
        return [reply for reply in _replies(link, kind, "MISSION_ITEM_INT") if reply.seq == seq]

    request = mav.MAVLink_mission_request_int_message(*link.target, seq, kind)
    began_s = link.now_s
    reply, *_ = yield from ask(link, request, answers, what)
    link.note_round_trip(began_s)
    params = (reply.param1, reply.param2, reply.param3, reply.param4)
    return Item(reply.command, reply.frame, params, reply.x, reply.y, reply.z)


class _Upload:
    """One attempt. It ends without an error whenever the autopilot may have everything."""

    def __init__(self, link: Link, items: Sequence[Item], kind: int, current: int | None) -> None:
        self._link = link
        self._items = items
        self._kind = kind
        self._current = current
        # The item that was sent last.
        self._seq = _COUNT
        self._first_sent_s: dict[int, float] = {}
        self._sent_s: dict[int, float] = {}
        self._sends: Counter[int] = Counter()
        # Whether an inconclusive answer has come, and no request since.
        self._may_have_ended = False

    def run(self) -> Task[None]:
        self._send(_COUNT)
        while True:
            yield
            names = ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK")
            for reply in _replies(self._link, self._kind, *names):
                if reply.get_type() != "MISSION_ACK":
                    self._on_request(reply.seq)
                elif self._is_ended_by(reply.type):
                    return
            if not self._is_due(self._seq):
                continue
            if not self._may_have_ended:
                self._send(self._seq)
            elif self._all_sent:
                return
            else:
                raise Failed(f"the upload stopped at {self._subject}")

    @property
    def _all_sent(self) -> bool:
        return len(self._items) - 1 in self._sent_s

    @property
    def _subject(self) -> str:
        """What was sent last, in words."""
        name = _NAMES[self._kind]
        if self._seq == _COUNT:
            return f"a {name} of {len(self._items)} items"
        return f"{name} item {self._seq} ({enum_name('MAV_CMD', self._items[self._seq].command)})"

    def _is_due(self, seq: int) -> bool:
        """Whether an item is unsent, or has had the time to be answered."""
        return self._link.now_s - self._sent_s.get(seq, -math.inf) >= self._link.patience_s

    def _on_request(self, seq: int) -> None:
        # A request that skips ahead belongs to an earlier upload.
        if seq >= len(self._items) or seq - 1 not in self._sent_s:
            return
        if seq not in self._sent_s:
            self._link.note_round_trip(self._first_sent_s[seq - 1])
        # On a slow radio the autopilot asks again long before our answer can have arrived.
        if self._is_due(seq):
            self._may_have_ended = False
            self._send(seq)

    def _is_ended_by(self, result: int) -> bool:
        """Take in an acknowledgement, and say whether it completes the upload."""
        if result == mav.MAV_MISSION_ACCEPTED:
            return self._all_sent
        if result in _INCONCLUSIVE:
            self._may_have_ended = True
        elif result == mav.MAV_MISSION_NO_SPACE:
            raise NoRoom(
                f"the autopilot has no room for a {_NAMES[self._kind]} of {len(self._items)} items"
            )
        elif result != mav.MAV_MISSION_INVALID_SEQUENCE:
            why = enum_name("MAV_MISSION_RESULT", result)
            raise Refused(f"the autopilot refused {self._subject} ({why})")
        return False

    def _send(self, seq: int) -> None:
        self._seq = seq
        self._sends[seq] += 1
        if self._sends[seq] > _MOST_SENDS:
            raise Failed(f"the upload stopped at {self._subject}")
        self._sent_s[seq] = self._link.now_s
        self._first_sent_s.setdefault(seq, self._link.now_s)
        self._link.send(self._message(seq))

    def _message(self, seq: int) -> Message:
        target = self._link.target
        if seq == _COUNT:
            return mav.MAVLink_mission_count_message(*target, len(self._items), self._kind)
        item = self._items[seq]
        return mav.MAVLink_mission_item_int_message(
            *target,
            seq=seq,
            frame=item.frame,
            command=item.command,
            current=seq == self._current,
            autocontinue=1,
            param1=item.params[0],
            param2=item.params[1],
            param3=item.params[2],
            param4=item.params[3],
            x=item.x,
            y=item.y,
            z=item.z,
            mission_type=self._kind,
        )
