"""The ground store's TCP port, which takes the batches that are too large for DDS."""

from collections.abc import Callable

from aiocoap import Code, Message

from uavwsn.model.pickup import Batch, Receipt
from uavwsn.pickup.protocol.oscore import ON_STREAMS, OscoreGuard
from uavwsn.pickup.protocol.uploads import upload_key, uploaded
from uavwsn.security.keys import Key


class UploadService:
    def __init__(self, take: Callable[[str, Batch], Receipt | None], fleet_key: Key | None) -> None:
        self._take = take
        self._guard = OscoreGuard(upload_key(fleet_key), ON_STREAMS)

    def respond(self, request: Message) -> Message:
        return self._guard.respond(request, self._serve)

    def _serve(self, request: Message) -> Message:
        try:
            uav_id, batch = uploaded(request)
        except ValueError:
            return Message(code=Code.BAD_REQUEST)
        if receipt := self._take(uav_id, batch):
            return Message(code=Code.CHANGED, payload=receipt.model_dump_json().encode())
        return Message(code=Code.SERVICE_UNAVAILABLE)
