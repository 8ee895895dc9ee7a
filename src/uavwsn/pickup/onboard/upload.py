"""The transfer of the outbox to the ground, whether the topic or a stream carries it."""

import logging

from uavwsn.model.pickup import Batch, Receipt
from uavwsn.pickup.onboard.outbox import Outbox, OutboxPlace
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)


class OutboxUpload:
    """Knows how far the ground has got and what to send next, so that either carrier can resume."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._confirmed = OutboxPlace()
        # Behind all that has been sent.
        self.next_place = OutboxPlace()
        # Until then, the part of a parcel that the ground holds may be from another outbox.
        self._has_sent_data = False

    def question(self) -> Batch:
        """A batch without data, which only asks for a receipt."""
        return self._batch(self._confirmed, b"")

    def next_batch(self, size_bytes: int) -> Batch:
        """The bytes behind those that were sent last. It has no data if there are none."""
        start = self.next_place
        data, self.next_place = self._outbox.read(start, size_bytes)
        if data:
            self._has_sent_data = True
        elif self.next_place != start:
            # The outbox no longer has the parcel that was begun.
            self.restart_parcel()
        return self._batch(start, data)

    def _batch(self, start: OutboxPlace, data: bytes) -> Batch:
        return Batch(
            number=0, site=self._outbox.site, after=start.after, offset=start.offset, data=data
        )

    def rewind(self) -> None:
        """Go on from where the ground last was, since what was sent after that may be lost."""
        self.next_place = self._confirmed

    def restart_parcel(self) -> None:
        """Count on nothing that the ground holds of an unfinished parcel."""
        self._confirmed = OutboxPlace(self._confirmed.after)
        self._has_sent_data = False

    def confirm(self, receipt: Receipt, flight: str | None) -> list[str]:
        """Note how far the ground has got. Returns the heads of the parcels that it has gained."""
        offset = receipt.offset if self._has_sent_data else 0
        self._confirmed = OutboxPlace(receipt.after, offset)
        try:
            return self._outbox.confirm(bytes.fromhex(receipt.after or ""), flight)
        except CannotStore as error:
            log.error("%s", error)
            return []
