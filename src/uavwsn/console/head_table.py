"""Bytes, rate and what is left, for the heads that have answered."""

from nicegui import ui

from uavwsn.formats.transfers import left_in_words
from uavwsn.model.status import HeadState, HeadStatus, Status
from uavwsn.wording import rate, size

# The map has the others.
_MOST_ROWS = 100
_COLUMNS = ("Head", "UAV", "Received", "Rate", "Left", "State")


class HeadTable:
    def __init__(self) -> None:
        columns = [{"name": name, "label": name, "field": name} for name in _COLUMNS]
        self._table = ui.table(
            rows=[], columns=columns, column_defaults={"align": "left"}, row_key="Head"
        )
        self._table.props("dense flat square wrap-cells").classes("heads")
        self._table.visible = False

    def show(self, status: Status) -> None:
        heads = [h for h in status.heads if h.received_bytes or h.left_bytes or h.reason]
        heads.sort(key=lambda h: (not h.left_bytes, not h.reason, h.state == HeadState.COLLECTED))
        rows = [dict(zip(_COLUMNS, _cells(head), strict=True)) for head in heads[:_MOST_ROWS]]
        if rows != self._table.rows:
            self._table.rows, self._table.visible = rows, bool(rows)


def _cells(head: HeadStatus) -> tuple[str, ...]:
    state = ": ".join(filter(None, [head.state.replace("_", " "), head.reason]))
    speed = rate(head.rate_bps) if head.rate_bps else ""
    return head.id, head.uav or "", size(head.received_bytes), speed, left_in_words(head), state
