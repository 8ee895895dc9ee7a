"""`uavwsn.Fleet`. It imports ROS only when one is made."""

import atexit
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typing_extensions import Self

from uavwsn.errors import InputError, NoAnswer
from uavwsn.model.commands import Reply, checked_command
from uavwsn.model.plan import Plan
from uavwsn.model.reading_feed import NOW, SensorReading, checked_beginning
from uavwsn.model.status import Status
from uavwsn.nodes.client.hearing import HeardStatus
from uavwsn.security.machine import steady_s

if TYPE_CHECKING:
    from rclpy.node import Node

# The waits poll, since Python 3.10's locks time out by the wall clock, which may be set back.
_LOOK_EVERY_S = 0.01
# How long `close` waits for the readings that are already stored.
_FINISH_S = 5.0


class Fleet:
    """A program's connection to a running ground station, real or rehearsed.

    ```python
    with uavwsn.Fleet(key_file="fleet.key") as fleet:
        fleet.wait_for(lambda status: status.uav("uav1").waiting_for == "start")
        reply = fleet.command("start", uav="uav1")
        print(reply.accepted, reply.reason)
    ```

    It needs ROS 2, but no `rclpy.init` and no spinning. Its methods may be called from any thread
    and from any callback. Making one does not wait for the ground station.

    Args:
        key_file: The fleet key, with which it seals what it sends. By default the file that
            `UAVWSN_KEY_FILE` names, if any. The status and the plan need no key.
        namespace: The fleet's ROS namespace, such as `/north`. By default that of `node`, or none.
        node: Your own rclpy node. The callbacks then run in its executor, like its others, and
            not on a thread of the fleet's.

    Raises:
        InputError: The key file or the namespace cannot be used.
    """

    def __init__(
        self,
        key_file: str | Path | None = None,
        namespace: str | None = None,
        *,
        node: "Node | None" = None,
    ) -> None:
        try:
            from uavwsn.nodes.client.connection import Connection
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError(
                f"uavwsn.Fleet needs ROS 2, and {error.name} is missing: source ROS's setup.bash,"
                " or pip install 'uavwsn[ros]'",
                name=error.name,
            ) from None
        self._connection = Connection(key_file, namespace, node)
        self._station = self._connection.station
        # Python would end its threads in the middle of a call to DDS.
        atexit.register(self._close_at_once)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind in (None, SystemExit):
            self.close()
        else:
            self._close_at_once()

    def status(self, timeout_s: float = 15) -> Status:
        """How the flight stands now.

        It returns at once if a status has arrived in the last two seconds, and otherwise waits
        for the next. The status is never older than the last command that this `Fleet` has had
        answered. If the ground station has just been stopped, it is its last, with `stopped` set.

        Raises:
            NoAnswer: No such status came within `timeout_s`. The message says why.
        """
        return self.wait_for(lambda _: True, timeout_s)

    def wait_for(
        self, condition: Callable[[Status], object], timeout_s: float | None = 60
    ) -> Status:
        """Wait for a status that meets a condition, and return it.

        It waits on through a silence, such as a ground station that has not started yet.

        Args:
            condition: Called with the present status, as `status` gives it, and then with each
                new one. For example `lambda status: status.is_over`.
            timeout_s: In real seconds. None waits for as long as it takes.

        Raises:
            TimeoutError: The condition was not met in time.
            NoAnswer: The same, because the ground station is silent. Or it was stopped meanwhile.
        """
        began_s = steady_s()
        deadline_s = _deadline_s(timeout_s)
        hearing = self._station.hearing
        last_reply = hearing.reply
        self._connection.call_soon(self._station.follow_status)
        tried: HeardStatus | None = None
        while True:
            heard = hearing.status
            if heard and heard is not tried:
                has_just_stopped = heard.status.stopped and heard.at_s >= began_s
                shows_commands = last_reply is None or last_reply.is_shown_in(heard)
                if has_just_stopped or (hearing.is_recent(heard) and shows_commands):
                    tried = heard
                    if condition(heard.status):
                        return heard.status
                if has_just_stopped:
                    raise NoAnswer("the ground station was stopped before the condition was met")
            if steady_s() >= deadline_s:
                break
            self._pause()
        if tried and hearing.is_live:
            raise TimeoutError(f"the condition was not met within {timeout_s:g} s")
        raise NoAnswer(self._station.why_silent())

    def plan(self, timeout_s: float = 15) -> Plan:
        """The plan in force, with the keys of `plan.json` as attributes.

        Raises:
            NoAnswer: The plan of the present status did not come within `timeout_s`.
        """
        deadline_s = _deadline_s(timeout_s)
        self._connection.call_soon(self._station.follow_plan)
        while True:
            status = self.status(timeout_s)
            plan = self._station.plan
            if plan and plan.revision == status.revision:
                return plan
            if steady_s() >= deadline_s:
                raise NoAnswer("the ground station is heard, but its plan has not arrived")
            self._pause()

    def command(self, command: str, *, timeout_s: float = 15, **keys: Any) -> Reply:
        """Send a command, and return the ground station's reply.

        A refusal is no exception, so look at `accepted`. A missing or wrong fleet key is a refusal
        too. The command is repeated until it is answered, and carried out only once.

        Args:
            command: Its name, such as `start`, `recall` or `prioritise_head`.
            timeout_s: How long to try. A long list of sensors gets 10 s more for each megabyte.
            **keys: The command's own, such as `uav="uav2"` or `head="h7"`. Without `uav`, a
                command for UAVs goes to all of them.

        Raises:
            InputError: There is no such command, or its keys are wrong. Nothing was sent.
            NoAnswer: No reply came. Its `was_sent` says whether it may still be carried out.
        """
        future = self.command_async(command, timeout_s=timeout_s, **keys)
        try:
            while not future.done():
                self._pause()
        finally:
            # After Ctrl-C, a command that has not gone out must not go out later.
            future.cancel()
        return future.result()

    def command_async(self, command: str, *, timeout_s: float = 15, **keys: Any) -> Future[Reply]:
        """As `command`, but it returns at once, with a `concurrent.futures.Future` of the reply.

        Commands are carried out in the order in which they were given. What you pass to the
        future's `add_done_callback` runs on the thread that listens, and so must not wait.
        """
        deadline_s = _deadline_s(timeout_s)
        checked = checked_command(command, keys)
        future = Future[Reply]()
        self._connection.call_soon(partial(self._station.submit, checked, deadline_s, future))
        return future

    def on_status(self, callback: Callable[[Status], object]) -> None:
        """Call `callback` with each new status, which comes about twice a second.

        A callback that is slower than that skips to the newest. While the ground station is
        silent it is not called, so use `status` or `wait_for` to notice a silence.
        """
        self._connection.add_status_callback(callback)

    def on_reading(self, callback: Callable[[SensorReading], object], since: str = NOW) -> None:
        """Call `callback` once with each reading that reaches the ground, in order of arrival.

        None is lost or repeated if the network fails, the ground station is started again, or
        the callback is slow: what it has not had yet waits in the ground station's store. If no
        readings can come, as with a wrong key, a warning of the logger `uavwsn` says why.

        Args:
            callback: Takes a `SensorReading`.
            since: `"now"`; or `"start"` for all that the ground station's folder holds; or the
                `bookmark` of the last reading that an earlier run of your program has had.

        Raises:
            InputError: `since` is none of those.
        """
        try:
            checked_beginning(str(since))
        except ValueError as error:
            raise InputError(f"since {error}, not {since!r}") from None
        self._connection.add_reading_callback(callback, since)

    def close(self) -> None:
        """Disconnect, as the end of a `with` block does. The flight goes on.

        Without a `node`, the callbacks first get the readings that are already on the ground,
        for at most five seconds.
        """
        try:
            deadline_s = steady_s() + _FINISH_S
            with suppress(RuntimeError):
                self._connection.finish_readings()
                while self._connection.awaits_readings and steady_s() < deadline_s:
                    self._pause()
        finally:
            self._close_at_once()

    def _close_at_once(self) -> None:
        self._connection.close()
        atexit.unregister(self._close_at_once)

    def _pause(self) -> None:
        self._connection.check_can_wait()
        time.sleep(_LOOK_EVERY_S)


def _deadline_s(timeout_s: float | None) -> float:
    if timeout_s is None:
        return math.inf
    if not timeout_s >= 0:
        raise InputError(f"timeout_s must be 0 or more, not {timeout_s}")
    return steady_s() + timeout_s
