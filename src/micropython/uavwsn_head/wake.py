"""One wake of a head that sleeps: read the sensors if due, look for a UAV, and serve it.

Most wakes only look. So the store and the server are imported, and compiled, when they are needed.
"""

import sys

from uavwsn_head.board import Board
from uavwsn_head.memory import IDLE, ON_THE_AIR, READING, Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from uavwsn_head.head import Head

    ReadSensors = Callable[[Callable[[str, object], bool]], None]

# How long it waits for a first request. A network that is still there has mostly no use for it.
_FIRST_REQUEST_MS = 15_000
_FIRST_REQUEST_AGAIN_MS = 5000
# After it has served everything, the UAV gets so long to fly off.
_REST_MS = 120_000
_FLAT_SLEEP_MS = 600_000
_RESTART_SLEEP_MS = 30_000
# Sensor code that has hung is left alone at least so long, since each hang costs much.
_AFTER_HANG_MS = 600_000
_LONGEST_SLEEP_MS = 3_600_000
_SHORTEST_SLEEP_MS = 10
# A timer may end a sleep a little early, which is not worth another wake.
_EARLY_MS = 500
_RECEIVE_MS = 250


class Settings:
    def __init__(
        self,
        head_id: str,
        *,
        store: str,
        key_file: str,
        read_s: float,
        sleep_s: float,
        look_s: float,
        flat_v: float | None = None,
    ) -> None:
        self.head_id = head_id
        self.store = store
        self.key_file = key_file
        self.read_ms = max(round(read_s * 1000), 1)
        self.sleep_ms = round(sleep_s * 1000)
        self.look_ms = round(look_s * 1000)
        self.flat_mv = round((flat_v or 0) * 1000)


class Wake:
    def __init__(self, board: Board, settings: Settings, read_sensors: "ReadSensors") -> None:
        """`read_sensors` is given the function that adds a reading."""
        self._board = board
        self._settings = settings
        self._read_sensors = read_sensors
        self._memory = Memory(board)
        self._clock = self._memory.clock
        self._head: Head | None = None

    def run(self) -> int:
        """Gives the milliseconds to sleep, with the radio off."""
        memory = self._memory
        if not memory.is_planned:
            self._note_restart()
        if self._is_flat():
            memory.save(IDLE)
            return _FLAT_SLEEP_MS
        try:
            if memory.is_planned:
                self._read_if_due()
                self._look_if_due()
            else:
                # It sleeps first, so that whatever made it restart cannot do so in a tight loop.
                self._open_store()
        except Exception as error:
            sys.print_exception(error)  # type: ignore[attr-defined]
        memory.save(IDLE)
        if not memory.is_planned:
            return _RESTART_SLEEP_MS
        sleep_ms = min(memory.next_reading_ms, memory.next_look_ms) - self._clock.now_ms()
        return max(min(sleep_ms, _LONGEST_SLEEP_MS), _SHORTEST_SLEEP_MS)

    def _note_restart(self) -> None:
        memory = self._memory
        memory.new_starts += 1
        memory.next_look_ms = self._clock.now_ms()
        if memory.activity == READING:
            memory.new_sensor_failures += 1
            pause_ms = max(self._settings.read_ms, _AFTER_HANG_MS)
            memory.next_reading_ms = self._clock.now_ms() + pause_ms
        elif memory.activity == ON_THE_AIR:
            # A weak battery browns out under the radio, and needs time to recover.
            memory.radio_failures += 1
            pause_ms = max(self._settings.sleep_ms, 1000) << min(memory.radio_failures, 12)
            memory.next_look_ms += min(pause_ms, _LONGEST_SLEEP_MS)
        memory.save(IDLE)

    def _is_flat(self) -> bool:
        battery_mv = self._board.battery_mv()
        return battery_mv is not None and battery_mv < self._settings.flat_mv

    def _is_due(self, at_ms: int, longest_wait_ms: int) -> bool:
        """Also if it is further off than it can be, since the clock has then been set back."""
        return not _EARLY_MS < at_ms - self._clock.now_ms() <= longest_wait_ms + _EARLY_MS

    def _open_store(self) -> "Head":
        from uavwsn_head.head import Head
        from uavwsn_head.state import SENSOR_FAILED

        if self._head is None:
            self._head = Head(self._settings.head_id, self._settings.store, self._clock)
        memory = self._memory
        if memory.new_starts or memory.new_sensor_failures:
            self._head.count_starts(memory.new_starts)
            self._head.count_lost(SENSOR_FAILED, memory.new_sensor_failures)
            memory.new_starts = 0
            memory.new_sensor_failures = 0
        return self._head

    def _read_if_due(self) -> None:
        memory = self._memory
        interval_ms = self._settings.read_ms
        if not self._is_due(memory.next_reading_ms, max(interval_ms, _AFTER_HANG_MS)):
            return
        now_ms = self._clock.now_ms()
        memory.next_reading_ms += interval_ms
        if not now_ms < memory.next_reading_ms <= now_ms + interval_ms + _EARLY_MS:
            memory.next_reading_ms = now_ms + interval_ms
        head = self._open_store()
        # With the clock's id, so that a reading that is followed by a hang can still be dated.
        head.read_clock()
        activity = memory.activity
        memory.save(READING)
        try:
            self._read_sensors(head.add)
        except Exception as error:
            sys.print_exception(error)  # type: ignore[attr-defined]
            memory.new_sensor_failures += 1
            self._open_store()
        memory.save(activity)
        self._board.feed_watchdog()

    def _look_if_due(self) -> None:
        memory = self._memory
        pause_ms = self._settings.sleep_ms
        if not self._is_due(memory.next_look_ms, max(pause_ms, _LONGEST_SLEEP_MS)):
            return
        memory.save(ON_THE_AIR)
        try:
            is_joined = self._board.join(self._settings.look_ms)
            # If the network has gone, there is no UAV to join in vain.
            if is_joined and self._serve() and self._board.is_joined():
                pause_ms = max(pause_ms, _REST_MS)
            memory.was_joined = is_joined
        finally:
            memory.next_look_ms = self._clock.now_ms() + pause_ms
            memory.radio_failures = 0
            self._board.leave()

    def _serve(self) -> bool:
        """Until the UAV has gone or fallen silent. Gives whether it has had everything."""
        from uavwsn_head.guard import read_key
        from uavwsn_head.server import Server

        board = self._board
        head = self._open_store()
        server = Server(head, read_key(self._settings.key_file), board)
        head.read_clock()
        self._memory.save(ON_THE_AIR)
        wait_ms = _FIRST_REQUEST_AGAIN_MS if self._memory.was_joined else _FIRST_REQUEST_MS
        until_ms = board.awake_ms() + wait_ms
        while board.is_joined() and board.awake_ms() < until_ms:
            board.feed_watchdog()
            datagram = board.receive(_RECEIVE_MS)
            if datagram and (answer := server.respond(datagram)):
                board.reply(answer)
            if server.visit.asked_ms is not None:
                until_ms = server.visit.asked_ms + server.visit.silence_ms
            self._read_if_due()
        return server.visit.has_served_all
