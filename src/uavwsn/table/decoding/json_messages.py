"""Messages in JSON: those of ChirpStack, The Things Stack and Zigbee2MQTT, and any other."""

import math
from typing import Any

from pydantic_core import from_json

from uavwsn.model.reading_settings import ReadingFormat
from uavwsn.table.decoding.decoded import Decoded
from uavwsn.table.decoding.formats import Formats, Matched
from uavwsn.table.decoding.times import TimeReader
from uavwsn.table.measurement import Value

Message = dict[str, Any]
_ZIGBEE_BASE = "zigbee2mqtt/"
# Beside `sensor`, these keys of a message may hold a name that the list of sensors has.
_NAMING_KEYS = (
    "sensor_id",
    "device",
    "device_id",
    "deviceName",
    "dev_eui",
    "devEui",
    "devEUI",
    "mac",
    "name",
    "node",
    "id",
)
_ABSENT = object()


def decode_document(
    content: bytes | str, source: str, names: tuple[str, ...], formats: Formats
) -> list[Decoded] | None:
    """None if it is not a JSON object or a list."""
    try:
        document = from_json(content)
    except ValueError:
        return None
    if isinstance(document, dict):
        return [_decode_object(document, source, names, formats)]
    if not isinstance(document, list):
        return None
    if all(isinstance(message, dict) for message in document):
        return [_decode_object(message, source, names, formats) for message in document]
    return [Decoded(names, flattened({"value": document}))]


def _decode_object(
    message: Message, source: str, names: tuple[str, ...], formats: Formats
) -> Decoded:
    """`source` is its topic or path, and `names` are those that this gives."""
    matched = formats.usual
    for each in formats.matching(source):
        if _fits(message, each.format.given):
            matched = each
            matched.format.was_used = True
            break
    given = matched.format.given
    if given.values:
        return _other(message, source, names, matched)
    if isinstance(message.get("deviceInfo"), dict):
        return _chirpstack(message, source, names, matched.format.times)
    if isinstance(message.get("end_device_ids"), dict):
        return _things_stack(message, source, names, matched.format.times)
    if given.sensor or given.time or matched.names:
        return _other(message, source, names, matched)
    if source.startswith(_ZIGBEE_BASE) or ("linkquality" in message and "/" in source):
        address = _at(message, "device.ieeeAddr")
        return Decoded(_names(source.partition("/")[2], address, source), flattened(message))
    return _other(message, source, names, matched)


def _chirpstack(
    message: Message, source: str, names: tuple[str, ...], times: TimeReader
) -> Decoded:
    device = message["deviceInfo"]
    own_names = _names(device.get("deviceName"), device.get("devEui")) or names
    values = _uplink_values(message.get("object"), message.get("data"))
    decoded = Decoded(own_names, values, counter=_counter(message.get("fCnt")))
    if stated := message.get("time"):
        decoded.time_ms = times.read(stated, source)
    return decoded


def _things_stack(
    message: Message, source: str, names: tuple[str, ...], times: TimeReader
) -> Decoded:
    device = message["end_device_ids"]
    own_names = _names(device.get("device_id"), device.get("dev_eui")) or names
    uplink = message.get("uplink_message")
    if not isinstance(uplink, dict):
        return Decoded(own_names, {})
    values = _uplink_values(uplink.get("decoded_payload"), uplink.get("frm_payload"))
    decoded = Decoded(own_names, values, counter=_counter(uplink.get("f_cnt")))
    if stated := message.get("received_at"):
        decoded.time_ms = times.read(stated, source)
    return decoded


def _uplink_values(decoded: object, base64: object) -> dict[str, Value]:
    """The uplink of a device that has no codec is kept as it came."""
    if isinstance(decoded, dict) and decoded:
        return flattened(decoded)
    return {"data": base64} if base64 and isinstance(base64, str) else {}


def _counter(stated: object) -> int:
    # The servers leave a zero out.
    return stated if isinstance(stated, int) else 0


def _other(message: Message, source: str, names: tuple[str, ...], matched: Matched) -> Decoded:
    given = matched.format.given
    sensor_key = given.sensor or "sensor"
    time_keys = given.time or ("time",)
    own_names = _names(*matched.names, _at(message, sensor_key))
    others = _names(*[message[key] for key in _NAMING_KEYS if key in message])
    values = _chosen(message, given.values) if given.values else flattened(message)
    # A sensor that the message names is not overruled by a topic, which many may share.
    decoded = Decoded((own_names or names) + others, values)
    values.pop(sensor_key, None)
    stated = [part for key in time_keys if (part := _at(message, key)) not in (_ABSENT, None)]
    if stated:
        decoded.time_ms = matched.format.times.read(" ".join(map(str, stated)), source)
    if decoded.time_ms is not None:
        for key in time_keys:
            values.pop(key, None)
    return decoded


def _fits(message: Message, given: ReadingFormat) -> bool:
    """Whether a format is about a message of this shape."""
    keys = (*filter(None, [given.sensor]), *given.time)
    if given.columns or given.separator or any(_at(message, key) is _ABSENT for key in keys):
        return False
    return not given.values or any(_at(message, key) is not _ABSENT for key in given.values)


def _chosen(message: Message, keys: tuple[str, ...]) -> dict[str, Value]:
    """One key that holds an object stands for what is in it."""
    found = {key: value for key in keys if (value := _at(message, key)) is not _ABSENT}
    if len(keys) == 1 and isinstance(only := found[keys[0]], dict):
        return flattened(only)
    return flattened(found)


def _at(message: Message, key: str) -> Any:
    if key in message:
        return message[key]
    if "." not in key:
        return _ABSENT
    found: Any = message
    for part in key.split("."):
        if isinstance(found, list) and part.isdecimal() and int(part) < len(found):
            found = found[int(part)]
        elif isinstance(found, dict) and part in found:
            found = found[part]
        else:
            return _ABSENT
    return found


def _names(*found: object) -> tuple[str, ...]:
    return tuple([str(name) for name in found if type(name) in (str, int) and name != ""])


def flattened(message: Message, prefix: str = "") -> dict[str, Value]:
    """With dots in the names of nested values, and without those that are missing."""
    values: dict[str, Value] = {}
    for key, value in message.items():
        kind = type(value)
        if kind is float:
            if math.isfinite(value):
                values[prefix + key] = value
        elif kind is dict:
            values |= flattened(value, f"{prefix}{key}.")
        elif kind is list:
            numbered = {str(number): item for number, item in enumerate(value)}
            values |= flattened(numbered, f"{prefix}{key}.")
        elif value is not None:
            values[prefix + key] = value
    return values
