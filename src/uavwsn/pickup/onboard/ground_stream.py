"""Carries the upload to the ground store on a stream, with several batches under way."""

import math
from collections.abc import Callable, Sequence

from aiocoap import Code, Message
from pydantic import ValidationError

from uavwsn.model.pickup import Receipt
from uavwsn.pickup.onboard.outbox import OutboxPlace
from uavwsn.pickup.onboard.pipeline import Pipeline
from uavwsn.pickup.onboard.upload import OutboxUpload
from uavwsn.pickup.protocol.stream import Stream
from uavwsn.pickup.protocol.uploads import upload_key, upload_request
from uavwsn.security.keys import Key

Connect = Callable[[str, int], Stream | None]

_RETRY_S = 1.0
# After the ground has said that it cannot store.
_RETRY_REFUSED_S = 15.0
# A stream with nothing to send is closed after this long.
_IDLE_S = 10.0
# Longer than for a head, since the ground may be waiting for its disk.
_SILENT_S = 6.0


class GroundStream:
    """Each batch is tagged with the place that its receipt should confirm."""

    def __init__(self, upload: OutboxUpload, connect: Connect, fleet_key: Key | None) -> None:
        self._upload = upload
        self._connect = connect
        self._key = upload_key(fleet_key)
        self._pipeline: Pipeline[OutboxPlace] | None = None
        # One to each of the ground's addresses, until one answers.
        self._candidates: list[Pipeline[OutboxPlace]] = []
        self._retry_s = -math.inf
        self._used_s = -math.inf
        # Attempts to connect, in a row, that have had no answer.
        self.failures = 0

    @property
    def is_connected(self) -> bool:
        return self._pipeline is not None

    def forget_failures(self) -> None:
        self.failures = 0

    def connect(self, now_s: float, uav_id: str, hosts: Sequence[str], port: int) -> None:
        if self._pipeline or self._candidates or now_s < self._retry_s:
            return
        self._retry_s = now_s + _RETRY_S
        self.failures += 1
        for host in hosts:
            stream = self._connect(host, port)
            if stream is None:
                continue
            candidate = Pipeline[OutboxPlace](stream, self._key, _SILENT_S)
            candidate.send(now_s, upload_request(uav_id, self._upload.question()), OutboxPlace(), 0)
            self._candidates.append(candidate)

    def latest_receipt(self, now_s: float) -> Receipt | None:
        """Read what has come. The first receipt of a connection makes `is_connected` true."""
        if self._pipeline:
            return self._read_receipts(now_s, self._pipeline)
        return self._choose_candidate(now_s)

    def _choose_candidate(self, now_s: float) -> Receipt | None:
        for candidate in list(self._candidates):
            for answer in candidate.answers(now_s):
                if receipt := _receipt_in(answer.message):
                    self._adopt(now_s, candidate)
                    return receipt
            if candidate.is_broken or candidate.is_idle:
                self._candidates.remove(candidate)
                candidate.close()
        return None

    def _adopt(self, now_s: float, candidate: Pipeline[OutboxPlace]) -> None:
        self._candidates.remove(candidate)
        self.close()
        self._pipeline = candidate
        self._used_s = now_s
        self.failures = 0

    def _read_receipts(self, now_s: float, pipeline: Pipeline[OutboxPlace]) -> Receipt | None:
        latest = None
        is_in_step = True
        pause_s = _RETRY_S
        for answer in pipeline.answers(now_s):
            receipt = _receipt_in(answer.message)
            if receipt is None:
                is_in_step = False
                continue
            latest = receipt
            if answer.tag != OutboxPlace(receipt.after, receipt.offset):
                is_in_step = False
            if receipt.problem:
                pause_s = _RETRY_REFUSED_S
        if pipeline.is_broken or not is_in_step or now_s - self._used_s > _IDLE_S:
            self.close()
            self._retry_s = now_s + pause_s
        return latest

    def send(self, now_s: float, uav_id: str) -> None:
        """Send as much as the window allows."""
        while self._pipeline and self._pipeline.room_bytes:
            batch = self._upload.next_batch(self._pipeline.room_bytes)
            if not batch.data:
                return
            request = upload_request(uav_id, batch)
            self._pipeline.send(now_s, request, self._upload.next_place, len(batch.data))
            self._used_s = now_s

    def close(self) -> None:
        if self._pipeline:
            self._pipeline.close()
        for candidate in self._candidates:
            candidate.close()
        self._pipeline = None
        self._candidates = []


def _receipt_in(message: Message | None) -> Receipt | None:
    if message is None or message.code != Code.CHANGED:
        return None
    try:
        return Receipt.model_validate_json(message.payload)
    except ValidationError:
        return None
