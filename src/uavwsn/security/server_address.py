"""The address of a broker or a database as a user gives it, with its password and certificates."""

import os
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from uavwsn.errors import InputError

_WITH_TLS = ("https", "mqtts")


class ServerAddress(NamedTuple):
    scheme: str
    user: str
    host: str
    port: int
    path: str
    query: str

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def parse_address(url: str, ports: Mapping[str, int], option: str, secret: str) -> ServerAddress:
    """`ports` has the usual one of each scheme, and `secret` is the option for a password."""
    schemes = " or ".join(f"{scheme}://HOST" for scheme in ports)
    # The message leaves the URL out, since it may hold a password.
    mistake = InputError(f"{option} must be like {schemes}, with :PORT if need be")
    try:
        parts = urlsplit(url, allow_fragments=False)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise mistake from None
    if parts.scheme not in ports or not parts.hostname:
        raise mistake
    if parts.password is not None:
        raise InputError(f"anyone on this computer could see a password in {option}: use {secret}")
    user = unquote(parts.username or "")
    port = port or ports[parts.scheme]
    return ServerAddress(parts.scheme, user, parts.hostname, port, parts.path, parts.query)


def read_password(file: Path | None, variable: str) -> str | None:
    if file is None:
        return os.environ.get(variable) or None
    try:
        lines = file.expanduser().read_text(encoding="utf-8-sig").strip("\r\n").splitlines()
    except UnicodeError:
        raise InputError(f"{file} is not UTF-8: save it as that") from None
    if len(lines) != 1:
        raise InputError(f"{file} must hold the password alone, on one line")
    return lines[0]


def tls_context(
    address: ServerAddress, authority: Path | None, certificate: Path | None = None
) -> ssl.SSLContext | None:
    """`certificate` is our own, with its key."""
    if address.scheme not in _WITH_TLS:
        if file := authority or certificate:
            raise InputError(f"{file} is for TLS, which needs {address.scheme}s:// in the address")
        return None
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise InputError(f"{authority} is no certificate in PEM: {error.strerror}") from None
    try:
        if certificate:
            context.load_cert_chain(certificate, password="")
    except OSError as error:
        raise InputError(
            f"{certificate} must hold a certificate and its key, in PEM: {error.strerror}"
        ) from None
    return context
