"""Sends the outbox to the ground store over a stream, with several batches under way."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from aiocoap import Code
from pydantic import ValidationError

from uavwsn.model.pickup import Batch, Receipt
from uavwsn.pickup.onboard.outbox import Outbox, OutboxPlace
from uavwsn.pickup.onboard.pipeline import Pipeline
from uavwsn.pickup.protocol.stream import Stream
from uavwsn.pickup.protocol.uploads import upload_key, upload_request
from uavwsn.security.keys import Key

Connect = Callable[[str, int], Stream | None]
_RETRY_S, _REFUSED_S = 1.0, 15.0
_IDLE_S = 10.0
# The ground may be waiting for its disk.
_SILENT_S = 6.0


class Uploader:
    def __init__(self, outbox: Outbox, connect: Connect, fleet_key: Key | None) -> None:
        self._outbox, self._connect, self._key = outbox, connect, upload_key(fleet_key)
        self._line: Pipeline[OutboxPlace] | None = None
        # One to each of the ground's addresses, until one answers.
        self._tries: list[Pipeline[OutboxPlace]] = []
        self._next = OutboxPlace()
        self._due_s = self._used_s = -math.inf
        # In a row, without an answer.
        self.failures = 0

    @property
    def is_connected(self) -> bool:
        return self._line is not None

    def connect(self, now_s: float, uav_id: str, hosts: Sequence[str], port: int) -> None:
        if self._line or self._tries or now_s < self._due_s:
            return
        self._due_s, self.failures = now_s + _RETRY_S, self.failures + 1
        for stream in filter(None, (self._connect(host, port) for host in hosts)):
            self._tries.append(Pipeline(stream, self._key, _SILENT_S))
            question = upload_request(uav_id, Batch(number=0, site=self._outbox.site))
            self._tries[-1].send(now_s, question, OutboxPlace(), 0)

    def receipts(self, now_s: float) -> Iterator[Receipt]:
        for line in list(self._tries):
            receipt = next((receipt for _, receipt in _answers(line, now_s)), None)
            if receipt:
                self._tries.remove(line)
                self.close()
                # It may hold the start of another parcel than ours, so begin this one again.
                self._line, self._next, self._used_s = line, OutboxPlace(receipt.after), now_s
                self.failures = 0
                yield receipt
                return
            if line.is_broken or line.is_idle:
                self._tries.remove(line)
                line.close()
        if self._line is None:
            return
        is_in_step, pause_s = True, _RETRY_S
        for expected, receipt in _answers(self._line, now_s):
            is_in_step &= receipt is not None and expected == (receipt.after, receipt.offset)
            pause_s = _REFUSED_S if receipt and receipt.problem else pause_s
            yield from filter(None, [receipt])
        if self._line.is_broken or not is_in_step or now_s - self._used_s > _IDLE_S:
            self.close()
            self._due_s = now_s + pause_s

    def send(self, now_s: float, uav_id: str) -> None:
        while self._line and self._line.room_bytes:
            start = self._next
            data, self._next = self._outbox.read(start, self._line.room_bytes)
            if not data:
                return
            batch = Batch(number=0, site=self._outbox.site, data=data, **start._asdict())
            self._line.send(now_s, upload_request(uav_id, batch), self._next, len(data))
            self._used_s = now_s

    def close(self) -> None:
        for line in filter(None, (self._line, *self._tries)):
            line.close()
        self._line, self._tries = None, []


def _answers(
    line: Pipeline[OutboxPlace], now_s: float
) -> Iterator[tuple[OutboxPlace, Receipt | None]]:
    for expected, message, _ in line.answers(now_s):
        receipt = None
        if message.code == Code.CHANGED:
            with suppress(ValidationError):
                receipt = Receipt.model_validate_json(message.payload)
        yield expected, receipt
