"""Each head's state, bytes and rate. A head's name opens its form, as the map does."""

from uavwsn.console.part import PagePart
from uavwsn.console.words import in_button_words
from uavwsn.formats.transfers import left_in_words
from uavwsn.model.plan import Plan
from uavwsn.model.status import HeadStatus, Status
from uavwsn.wording import count, rate, size

# The map has the others.
_MOST_ROWS = 100


class HeadTable(PagePart, component="head_table.js"):
    """Emits `head` with an id."""

    def show(self, status: Status, plan: Plan | None) -> None:
        prioritised = {head.id for head in plan.heads if head.priority} if plan else set()

        def rank(head: HeadStatus) -> tuple[bool, ...]:
            return not head.left_bytes, not head.reason, head.id not in prioritised

        heads = sorted(status.heads, key=rank)
        rest = ""
        if len(heads) > _MOST_ROWS:
            others = count(len(heads) - _MOST_ROWS, "other head")
            rest = f"For the {others}, use the map, or “Find a head” under “More”."
        rows = [_cells(head, head.id in prioritised) for head in heads[:_MOST_ROWS]]
        self._set(rows=rows, rest=rest)


def head_state_in_words(head: HeadStatus, is_prioritised: bool) -> str:
    words = head.state.replace("_", " ")
    if is_prioritised:
        words += ", prioritised"
    if head.reason:
        words += f": {in_button_words(head.reason)}"
    return words


def _cells(head: HeadStatus, is_prioritised: bool) -> list[str]:
    return [
        head.id,
        head.uav or "",
        size(head.received_bytes) if head.received_bytes else "",
        rate(head.rate_bps) if head.rate_bps else "",
        left_in_words(head),
        head_state_in_words(head, is_prioritised),
    ]
