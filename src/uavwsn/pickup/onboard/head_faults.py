"""Counting a head's bad answers, until there are enough to say that its pickup has failed."""

from aiocoap import Code

_MOST_FAULTS = 3
_KEY_REFUSALS = {
    Code.UNAUTHORIZED: "it wants a key that this UAV does not have",
    Code.BAD_REQUEST: "its key is not the one that the fleet key gives for this head",
    Code.BAD_OPTION: "it has no key, and this UAV takes only authenticated readings",
}


class HeadFaults:
    def __init__(self) -> None:
        # Why the pickup has failed. Empty while it has not.
        self.failure = ""
        self._faults = 0.0
        self._refusals = 0

    def fail(self, reason: str) -> None:
        self.failure = reason
        self._faults = 0
        self._refusals = 0

    def clear_failure(self) -> None:
        self.failure = ""

    def count_fault(self, reason: str, weight: float = 1) -> None:
        self._faults += weight
        if self._faults >= _MOST_FAULTS:
            self.fail(reason)

    def note_progress(self) -> None:
        self._faults = 0

    def count_refusal(self, code: Code) -> None:
        """A request that was doubled on the air is refused too, so only a run of them counts."""
        self._refusals += 1
        if self._refusals >= _MOST_FAULTS:
            self.fail(_KEY_REFUSALS.get(code, "its answers are not authenticated"))

    def note_acceptance(self) -> None:
        self._refusals = 0
