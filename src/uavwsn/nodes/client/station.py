"""A client's side of the ground station's topics: the status, and commands with their replies."""

import uuid
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from rclpy.qos import QoSProfile
from std_msgs.msg import String

from uavwsn.errors import NoAnswer
from uavwsn.model import topics
from uavwsn.model.commands import FOR_SAFETY, AnyCommand, Reply, text_of
from uavwsn.model.plan import Plan
from uavwsn.model.status import Status
from uavwsn.nodes.base import QOS, BaseNode
from uavwsn.nodes.client.hearing import HeardStatus, Hearing
from uavwsn.nodes.repeats import RepeatFilter
from uavwsn.security.machine import steady_s

_TICK_S = 0.1
# Discovery may finish in one direction first, and so lose the command or its reply.
_RESEND_S = 1.0
# The first release sends no summary, so after this the whole status is tried.
_SUMMARY_S = 3.0
# How fast a long command crosses a network and is read, on a slow computer.
_CHARACTERS_PER_S = 100_000
# Not latched: the status that a hung or displaced ground station still holds is of any age.
_NEW_STATUSES = QoSProfile(depth=1)


@dataclass(eq=False)
class _OpenCommand:
    id: str
    name: str
    text: str
    future: Future[Reply]
    given_s: float
    deadline_s: float
    repeats: RepeatFilter
    sent_s: float | None = None
    # A later one has been answered, and must not be undone by a repeat of this one.
    is_overtaken: bool = False


class StationClient:
    """Only the node's thread calls it, unless a method says otherwise."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self.hearing = Hearing()
        self.plan: Plan | None = None
        self._status_listeners: list[Callable[[HeardStatus], None]] = []
        self._follows_status = False
        self._follows_plan = False
        self._why_stopped = ""
        # In the order in which they were given.
        self._open: list[_OpenCommand] = []
        self._publisher = node.create_publisher(String, node.in_fleet(topics.COMMAND), QOS["queue"])
        self._seal = node.sealing(topics.COMMAND)
        node.listen(topics.REPLY, self._on_reply)
        node.listen(topics.SUMMARY, self._on_summary)
        node.every(_TICK_S, self._tick)

    def follow_status(self, listener: Callable[[HeardStatus], None] | None = None) -> None:
        """Not before it is needed, since a large field's status is too much for a slow radio."""
        if listener:
            self._status_listeners.append(listener)
        if not self._follows_status:
            self._follows_status = True
            self._node.listen(topics.STATUS, self._on_status, _NEW_STATUSES)

    def follow_plan(self) -> None:
        if not self._follows_plan:
            self._follows_plan = True
            self._node.listen(topics.PLAN, partial(setattr, self, "plan"))

    def _on_summary(self, summary: Status) -> None:
        self.hearing.take(summary, is_whole=False)

    def _on_status(self, status: Status) -> None:
        if heard := self.hearing.take(status, is_whole=True):
            for listener in self._status_listeners:
                listener(heard)

    def submit(self, command: AnyCommand, deadline_s: float, future: Future[Reply]) -> None:
        """Sending one id again repeats only the reply."""
        command_id = command.id or uuid.uuid4().hex
        text = text_of(command.model_copy(update={"id": command_id}))
        repeats = RepeatFilter(self._publisher)
        self._open.append(
            _OpenCommand(command_id, command.command, text, future, steady_s(), deadline_s, repeats)
        )
        self._tick()

    def _tick(self) -> None:
        now_s = self.hearing.note_awake()
        self._open = [command for command in self._open if not command.future.done()]
        for command in self._open:
            if self._why_stopped:
                self._give_up(command, self._why_stopped)
            elif now_s >= command.deadline_s:
                self._give_up(command, self._why_unanswered(command))
            elif self._is_due(command, now_s):
                self._send(command, now_s)
            elif self.hearing.anything is None and now_s - command.given_s > _SUMMARY_S:
                self.follow_status()

    def _is_due(self, command: _OpenCommand, now_s: float) -> bool:
        if command.is_overtaken or command.future.done():
            return False
        if command.sent_s is not None and now_s - command.sent_s < _RESEND_S:
            return False
        # A silent ground station may still hear us, but might carry a command out much later.
        is_worth_it = command.name in FOR_SAFETY and self.hearing.anything is not None
        return self.hearing.is_live or is_worth_it

    def _send(self, command: _OpenCommand, now_s: float) -> None:
        if not self._publisher.get_subscription_count():
            return
        if command.sent_s is None:
            command.deadline_s += len(command.text) / _CHARACTERS_PER_S
            for earlier in self._before(command):
                if earlier.sent_s is None:
                    self._give_up(earlier, f"a later `{command.name}` had to go first")
        command.sent_s = now_s
        if command.repeats.admits(command.text):
            self._publisher.publish(String(data=self._seal(command.text)))

    def _before(self, command: _OpenCommand) -> list[_OpenCommand]:
        return self._open[: self._open.index(command)]

    def _on_reply(self, reply: Reply) -> None:
        for command in self._open:
            if command.id == reply.id and command.sent_s is not None:
                for earlier in self._before(command):
                    earlier.is_overtaken = True
                self.hearing.take_reply(reply)
                with suppress(InvalidStateError):
                    command.future.set_result(reply)

    def _why_unanswered(self, command: _OpenCommand) -> str:
        if not self.hearing.is_live:
            return self.why_silent()
        if command.sent_s is None:
            return "the ground station is heard, but has not found this program yet"
        return "the ground station has not answered"

    def _give_up(self, command: _OpenCommand, why: str) -> None:
        was_sent = command.sent_s is not None
        fate = "may still be carried out" if was_sent else "was not sent"
        error = NoAnswer(f"`{command.name}` {fate}: {why}", was_sent=was_sent)
        # Its sender may have cancelled it.
        with suppress(InvalidStateError):
            command.future.set_exception(error)

    def stop_sending(self, why: str) -> None:
        self._why_stopped = why
        self._tick()

    def why_silent(self) -> str:
        """Any thread may ask."""
        if why := self.hearing.why_silent():
            return why
        ours = self._node.fleet or "/"
        suffix = topics.STATUS.name
        published = self._node.published_topics(suffix)
        fleets = sorted(name.removesuffix(suffix) or "/" for name in published)
        if ours in fleets:
            return f"a ground station under {ours} was found, but it sends no status"
        if fleets:
            return (
                f"no ground station answered under the namespace {ours}, but there is one under"
                f" {' and '.join(fleets)}: give that namespace"
            )
        domain = self._node.domain_id
        where = "" if ours == "/" else f" and the namespace {ours}"
        return f"no ground station answered: is one running, with ROS_DOMAIN_ID={domain}{where}?"
