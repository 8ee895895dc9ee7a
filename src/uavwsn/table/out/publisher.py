"""Publishes each row of the table to an MQTT broker."""

import json
import re
import time
from urllib.parse import quote, unquote

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from uavwsn.errors import InputError
from uavwsn.pickup.protocol.broker import Broker, close, connect
from uavwsn.table.measurement import Measurement
from uavwsn.table.out.destination import CannotSend
from uavwsn.table.out.rows import COLUMNS, TYPES, plain
from uavwsn.wording import iso_time

_DEFAULT_PREFIX = "uavwsn"
# What would make a name several levels or a wildcard, and what brokers refuse.
_NOT_IN_LEVEL = re.compile(
    r"[/+#%\x00-\x1f\x7f-\x9f\ufdd0-\ufdef\ufffe\uffff\U00010000-\U0010ffff]"
)
_MOST_LEVEL_CHARACTERS = 200
_PATIENCE_S = 30.0
# A connection that nobody has served for longer may have been closed by the broker.
_FRESH_S = 10.0


class RowPublisher:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._prefix = unquote(broker.address.path).strip("/") or _DEFAULT_PREFIX
        if broker.address.query or not self._prefix.isprintable() or set("+#") & set(self._prefix):
            raise InputError("--to takes a topic without + and #, as in mqtt://HOST/farm/readings")
        self.name = f"{broker.address}/{self._prefix}"
        self._client: Client | None = None
        self._used_s = 0.0

    def encode(self, measurement: Measurement) -> list[str]:
        """Each item is a topic and a payload, with a line's end between them."""
        lat, lon = measurement.position or (None, None)
        error_ms = measurement.error_ms
        row: dict[str, object] = dict.fromkeys(COLUMNS)
        row |= {
            "time": iso_time(measurement.time_ms) or None,
            "sensor": measurement.sensor,
            "head": measurement.head,
            "lat": lat,
            "lon": lon,
            "raw_time": iso_time(measurement.raw_ms) or None,
            "time_source": measurement.time_source,
            "time_error_s": None if error_ms is None else error_ms / 1000,
        }
        items = []
        for field, value in measurement.values.items():
            unit = measurement.units.get(field)
            row |= {"field": field, "value": plain(value), "type": TYPES[type(value)], "unit": unit}
            topic = f"{self._prefix}/{_level(measurement.sensor)}/{_level(field)}"
            items.append(f"{topic}\n{json.dumps(row)}")
        return items

    def send(self, items: list[str]) -> None:
        if time.monotonic() - self._used_s > _FRESH_S:
            self.close()
        try:
            if self._client is None:
                self._client, _ = connect(self._broker)
            self._publish(self._client, items)
        except PermissionError as error:
            raise InputError(f"{self.name} has not taken the readings: {error}") from None
        except OSError as error:
            self.close()
            raise CannotSend(error.strerror or str(error)) from None
        self._used_s = time.monotonic()

    def _publish(self, client: Client, items: list[str]) -> None:
        answers: list[ReasonCode] = []
        client.on_publish = lambda _client, _data, _packet, reason, _more: answers.append(reason)
        for item in items:
            topic, _, payload = item.partition("\n")
            client.publish(topic, payload, qos=1)
        answered = 0
        answered_s = time.monotonic()
        while len(answers) < len(items):
            if client.loop(0.1) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise ConnectionError("the connection was lost")
            if len(answers) > answered:
                answered = len(answers)
                answered_s = time.monotonic()
            elif time.monotonic() - answered_s > _PATIENCE_S:
                raise ConnectionError("it does not answer")
        if refusal := next((reason for reason in answers if reason.is_failure), None):
            raise PermissionError(f"it refuses: {refusal}".lower())

    def close(self) -> None:
        if self._client:
            close(self._client)
        self._client = None


def _level(name: str) -> str:
    return _NOT_IN_LEVEL.sub(lambda found: quote(found[0], safe=""), name[:_MOST_LEVEL_CHARACTERS])
