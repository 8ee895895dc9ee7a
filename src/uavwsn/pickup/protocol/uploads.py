"""A UAV's batches as CoAP requests to the ground store, for when they are too large for DDS."""

from aiocoap import POST, Message

from uavwsn.model.pickup import Batch
from uavwsn.security.keys import Key

UPLOAD_PATH = "outbox"


def upload_key(fleet_key: Key | None) -> Key | None:
    return fleet_key.derive("uploads") if fleet_key else None


def upload_request(uav_id: str, batch: Batch) -> Message:
    text = batch.model_dump_json(exclude={"data"}).encode()
    return Message(
        code=POST, uri_path=(UPLOAD_PATH, uav_id), payload=b"%s\n%s" % (text, batch.data)
    )


def uploaded(request: Message) -> tuple[str, Batch]:
    """The UAV's id and its batch. Raises ValueError."""
    path, uav_id = request.opt.uri_path
    if request.code != POST or path != UPLOAD_PATH:
        raise ValueError("it is no upload")
    text, _, data = request.payload.partition(b"\n")
    return uav_id, Batch.model_validate_json(text).model_copy(update={"data": data})
