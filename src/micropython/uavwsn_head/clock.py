"""The board's time of day as the protocol's steady clock, whose zero is then always 0."""

from uavwsn_head.board import Board

# It has been set if it moves so far against the time awake.
_STEP_MS = 2000


class Clock:
    def __init__(self, board: Board, clock_id: bytes = b"", started_ms: int | None = None) -> None:
        """A clock that has run on through sleep is given what it had before."""
        self._board = board
        self._woke_ms = board.time_ms() - board.awake_ms()
        # Empty until the head gives it one, and again whenever it has been set.
        self.id = clock_id
        # When the board was last powered on or reset.
        self.started_ms = self._woke_ms if started_ms is None else started_ms

    def now_ms(self) -> int:
        now_ms = self._board.time_ms()
        step_ms = now_ms - self._board.awake_ms() - self._woke_ms
        self._woke_ms += step_ms
        if abs(step_ms) > _STEP_MS:
            self.id = b""
            self.started_ms += step_ms
        return now_ms

    def uptime_s(self) -> int:
        return max(self.now_ms() - self.started_ms, 0) // 1000
