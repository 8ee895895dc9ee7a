"""InfluxDB's write API, of version 1 and of version 2."""

import base64
import ssl
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import parse_qsl, quote, urlencode

from uavwsn.errors import InputError
from uavwsn.security.server_address import ServerAddress
from uavwsn.table.measurement import Measurement
from uavwsn.table.out.destination import CannotSend, PartlyRefused
from uavwsn.table.out.line_protocol import LineWriter
from uavwsn.wording import one_line

PORTS = {"http": 80, "https": 443}
_PATIENCE_S = 60.0
_MOST_ANSWER_BYTES = 400
_WORTH_ANOTHER_TRY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class InfluxDb:
    def __init__(
        self, address: ServerAddress, password: str | None, tls: ssl.SSLContext | None
    ) -> None:
        self._address = address
        self._tls = tls
        self._target = _target(address)
        self.name = f"{address}{self._target}"
        self._headers = {"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"}
        if address.user:
            pair = base64.b64encode(f"{address.user}:{password or ''}".encode()).decode()
            self._headers["Authorization"] = f"Basic {pair}"
        elif password:
            if not (password.isascii() and password.isprintable()):
                raise InputError("that is no token of InfluxDB: a password needs http://USER@HOST")
            self._headers["Authorization"] = f"Token {password}"
        self._writer = LineWriter()

    def encode(self, measurement: Measurement) -> list[str]:
        return self._writer.lines(measurement)

    def send(self, items: list[str]) -> None:
        try:
            with closing(self._connection()) as connection:
                connection.request("POST", self._target, "".join(items).encode(), self._headers)
                response = connection.getresponse()
                answer = response.read(_MOST_ANSWER_BYTES).decode(errors="replace")
        except (OSError, HTTPException) as error:
            raise CannotSend(getattr(error, "strerror", None) or str(error)) from None
        # A login page or another server would answer 200, and have stored nothing.
        if response.status == HTTPStatus.NO_CONTENT:
            return
        refusal = one_line(f"it answers {response.status} {response.reason} {answer}")
        if (
            response.status >= HTTPStatus.INTERNAL_SERVER_ERROR
            or response.status in _WORTH_ANOTHER_TRY
        ):
            raise CannotSend(refusal)
        # As for points that are older than the database keeps.
        if "partial write" in answer:
            raise PartlyRefused(refusal)
        raise InputError(f"{self._address} has not taken the readings: {refusal}")

    def _connection(self) -> HTTPConnection:
        host, port = self._address.host, self._address.port
        if self._tls:
            return HTTPSConnection(host, port, timeout=_PATIENCE_S, context=self._tls)
        return HTTPConnection(host, port, timeout=_PATIENCE_S)

    def close(self) -> None:
        """Each request has a connection of its own."""


def _target(address: ServerAddress) -> str:
    """The path and the query."""
    query = dict(parse_qsl(address.query))
    if "p" in query:
        raise InputError(
            "anyone on this computer could see a password in --to: use --password-file"
        )
    # Our times are in nanoseconds, which both versions expect without it.
    query.pop("precision", None)
    if not query.keys() & {"db", "bucket"}:
        raise InputError(
            f"--to must say where to write: {address}/write?db=NAME for InfluxDB 1, or "
            f"{address}/api/v2/write?org=NAME&bucket=NAME"
        )
    path = address.path.rstrip("/") or ("/write" if "db" in query else "/api/v2/write")
    return f"{quote(path, safe='/%')}?{urlencode(sorted(query.items()))}"
