"""The ground's receipts that a UAV carries back to the heads, and those that it still asks for."""

from collections.abc import Iterable
from itertools import islice

from uavwsn.model.pickup import Receipt


class HeadReceipts:
    def __init__(self, heads: Iterable[str] = ()) -> None:
        # For each head, the marks up to which the ground last said that it may release.
        self._marks: dict[str, tuple[bytes, ...]] = {}
        # A set that keeps its order.
        self._wanted = dict.fromkeys(heads)

    def of(self, head_id: str) -> tuple[bytes, ...] | None:
        """None until the ground has spoken of this head."""
        return self._marks.get(head_id)

    @property
    def wants_any(self) -> bool:
        return bool(self._wanted)

    def wanted(self, most: int) -> tuple[str, ...]:
        return tuple(islice(self._wanted, most))

    def take(self, receipt: Receipt) -> None:
        for head_id, marks in receipt.heads.items():
            self._wanted.pop(head_id, None)
            self._marks[head_id] = tuple(bytes.fromhex(mark) for mark in marks)

    def ask_again(self, heads: Iterable[str]) -> None:
        """The ground has gained readings of these heads."""
        for head_id in heads:
            if head_id in self._marks:
                self._wanted[head_id] = None

    def discard_all(self) -> None:
        """They are from a store that may have been replaced, so each is asked for again."""
        self.ask_again(self._marks)
        self._marks = {}
