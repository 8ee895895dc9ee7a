"""Whether a replan is owed, which request is with the planner, and when to try again."""

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.progress import ReplanProgress
from uavwsn.model.plan import PlanRequest

# All are real times, and design choices.
# Long enough for a UAV whose takeoff the failed request held up to get its clearance.
_FIRST_RETRY_S = 2.0
# The wait doubles with each failure up to this, so that a mended planner is soon found.
_LONGEST_RETRY_S = 30.0
# From the first failure. Time to restart a planner, and little for a crew to wait at the end.
_GIVE_UP_AFTER_S = 180.0


class ReplanRequests:
    """Counts the wishes for a replan. An answer settles only those made before its request."""

    def __init__(self, stored: ReplanProgress, plan_revision: int, clock: FlightClock) -> None:
        self._clock = clock
        self._revision = max(stored.revision, plan_revision)
        self._wanted = stored.wanted
        self._answered = stored.answered
        self._left_out = stored.left_out
        self._open: PlanRequest | None = None
        self._wanted_when_sent = stored.answered
        self._sent_s = clock.now_s
        self._is_another_try = False
        self._failing_since_s: float | None = None
        self._retry_after_s = 0.0
        self._due_s = clock.now_s

    @property
    def stored(self) -> ReplanProgress:
        return ReplanProgress(
            revision=self._revision,
            wanted=self._wanted,
            answered=self._answered,
            left_out=self._left_out,
        )

    @property
    def next_revision(self) -> int:
        return self._revision + 1

    @property
    def open_request(self) -> PlanRequest | None:
        """The one whose answer is awaited."""
        return self._open

    @property
    def since_sent_s(self) -> float:
        """Real seconds since the last request, or since a restart."""
        return self._clock.now_s - self._sent_s

    @property
    def left_out(self) -> tuple[str, ...]:
        """The UAVs that could not take part in the last replan, and are owed one."""
        return self._left_out

    @property
    def is_owed(self) -> bool:
        """Whether a wish has not had its answer yet."""
        return self._wanted > self._answered

    @property
    def is_under_way(self) -> bool:
        """Whether a request is open or about to be sent. Not while waiting to try again."""
        return self.is_owed and self._clock.now_s >= self._due_s

    @property
    def is_another_try(self) -> bool:
        """Whether the replan that is owed is the one for which unserved heads have waited."""
        return self._is_another_try

    @property
    def is_failing(self) -> bool:
        """Whether the last request failed, and has not been given up."""
        return self._failing_since_s is not None

    @property
    def has_failed_too_long(self) -> bool:
        if self._failing_since_s is None:
            return False
        return self._clock.now_s - self._failing_since_s >= _GIVE_UP_AFTER_S

    def want(self) -> None:
        """Wish for a replan. An answer that is on its way is still taken, and another follows."""
        self._wanted += 1

    def want_afresh(self) -> None:
        """Wish for a replan at once. An answer on its way no longer fits, and is ignored."""
        self.want()
        self._close_request()

    def sent(
        self, request: PlanRequest, left_out: tuple[str, ...], *, is_another_try: bool
    ) -> None:
        self._open = request
        self._is_another_try = is_another_try
        self._revision = request.revision
        self._left_out = left_out
        self._wanted_when_sent = self._wanted
        self._sent_s = self._clock.now_s

    def heard_of_revision(self, revision: int) -> None:
        """The stored revision is behind the planner's if the disk failed before a restart."""
        self._revision = max(self._revision, revision)

    def failed(self) -> float:
        """The open request got no plan. Returns the seconds until it is tried again."""
        self._open = None
        if self._failing_since_s is None:
            self._failing_since_s = self._clock.now_s
            self._retry_after_s = _FIRST_RETRY_S
        else:
            self._retry_after_s = min(2 * self._retry_after_s, _LONGEST_RETRY_S)
        self._due_s = self._clock.now_s + self._retry_after_s
        return self._retry_after_s

    def settled(self) -> None:
        """The last request has got its plan, or has been given up."""
        self._answered = self._wanted_when_sent
        self._is_another_try = False
        self._close_request()

    def _close_request(self) -> None:
        self._open = None
        self._failing_since_s = None
        self._due_s = self._clock.now_s
