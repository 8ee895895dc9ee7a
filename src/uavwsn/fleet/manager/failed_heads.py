"""Telling the operator of each head that fails, whatever has made it fail."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.model.status import HeadState, HeadStatus
from uavwsn.wording import gist, some


class FailedHeadWatch:
    def __init__(
        self, earlier: Iterable[HeadStatus], ledger: HeadLedger, recorder: FlightRecorder
    ) -> None:
        """`earlier` is how the heads stood before a restart."""
        self._ledger = ledger
        self._recorder = recorder
        self._failed = {head.id for head in earlier if head.state == HeadState.FAILED}

    def note_new(self, head_states: Mapping[str, HeadState]) -> None:
        """Heads that fail together for one cause share an event."""
        failed = [head_id for head_id, state in head_states.items() if state == HeadState.FAILED]
        by_cause = defaultdict(list)
        for head_id in failed:
            if head_id not in self._failed:
                by_cause[gist(self._ledger.why_failed(head_id))].append(head_id)
        self._failed = set(failed)
        for first, *others in by_cause.values():
            text = f"head {first} has failed: {self._ledger.why_failed(first)}"
            if others:
                text += f". Likewise {some(others)}"
            self._recorder.note(text, "error")
