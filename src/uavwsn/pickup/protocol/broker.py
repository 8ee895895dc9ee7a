"""Connecting to an MQTT broker, for a head that takes messages and an export that sends them."""

import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from uavwsn.errors import InputError
from uavwsn.security.server_address import ServerAddress

PORTS = {"mqtt": 1883, "mqtts": 8883}
# A broker may have so many messages on their way to us. MQTT 3.1.1 leaves that to the broker.
MOST_IN_FLIGHT = 20_000
_KEEP_ALIVE_S = 30
_ANSWER_S = 10.0
_NEVER_EXPIRES_S = 2**32 - 1
_UNSUPPORTED_VERSION = 0x84
# A bad user name or password, and not authorised.
_NOT_ALLOWED = (0x86, 0x87)


class _WrongVersion(ConnectionError):
    """The broker has turned us away as one does that does not know our version of MQTT."""


@dataclass(frozen=True)
class Broker:
    address: ServerAddress
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def broker_at(
    address: ServerAddress, password: str | None, tls: ssl.SSLContext | None, password_file: str
) -> Broker:
    """`password_file` is the option that gives the password."""
    if password and not address.user:
        raise InputError(
            f"a password ({password_file}) needs a user, as in {address.scheme}://NAME@{address.host}"
        )
    return Broker(address, password, tls)


def connect(
    broker: Broker, session: str = "", on_message: Callable[[MQTTMessage], None] = lambda _: None
) -> tuple[Client, bool]:
    """A client, and whether the broker still had the session of that name. Raises OSError.

    The caller runs the client's loop, and acknowledges each message.
    """
    try:
        return _connect(broker, MQTTv5, session, on_message)
    except _WrongVersion:
        return _connect(broker, MQTTv311, session, on_message)


def _connect(
    broker: Broker,
    version: MQTTProtocolVersion,
    session: str,
    on_message: Callable[[MQTTMessage], None],
) -> tuple[Client, bool]:
    client = Client(
        CallbackAPIVersion.VERSION2,
        session,
        clean_session=None if version == MQTTv5 else not session,
        protocol=version,
        reconnect_on_failure=False,
        manual_ack=True,
    )
    answers: list[tuple[ConnectFlags, ReasonCode]] = []
    client.on_connect = lambda _client, _data, flags, reason, _more: answers.append((flags, reason))
    client.on_message = lambda _client, _data, message: on_message(message)
    address = broker.address
    if address.user:
        client.username_pw_set(address.user, broker.password)
    if broker.tls:
        client.tls_set_context(broker.tls)
    if version == MQTTv5:
        wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        wishes.ReceiveMaximum = MOST_IN_FLIGHT
        wishes.SessionExpiryInterval = _NEVER_EXPIRES_S if session else 0
        client.connect(
            address.host, address.port, _KEEP_ALIVE_S, clean_start=not session, properties=wishes
        )
    else:
        client.connect(address.host, address.port, _KEEP_ALIVE_S)
    until_s = time.monotonic() + _ANSWER_S
    while not answers and client.loop(0.1) == MQTTErrorCode.MQTT_ERR_SUCCESS:
        if time.monotonic() > until_s:
            close(client)
            raise ConnectionError("it does not answer")
    if answers and not answers[0][1].is_failure:
        return client, answers[0][0].session_present
    close(client)
    if not answers or answers[0][1].value == _UNSUPPORTED_VERSION:
        raise _WrongVersion("it closed the connection: is TLS (mqtts://) right for that port?")
    refusal = PermissionError if answers[0][1].value in _NOT_ALLOWED else ConnectionError
    raise refusal(f"it refuses: {answers[0][1]}".lower())


def close(client: Client) -> None:
    client.disconnect()
    if open_socket := client.socket():
        open_socket.close()
