"""Heads' addresses, as people write them."""

from urllib.parse import urlsplit

COAP_PORT = 5683


class NoAddress(Exception):
    """There is no way to send anything to this head."""


def host_and_port(address: str | None) -> tuple[str, int]:
    if not address:
        raise NoAddress("it has no address: set heads.address, or an address column")
    is_bare_ipv6 = address.count(":") > 1 and "[" not in address and "/" not in address
    if is_bare_ipv6:
        return address, COAP_PORT
    try:
        parts = urlsplit(address if "//" in address else f"coap://{address}")
        if parts.scheme != "coap" or not parts.hostname or parts.path.strip("/"):
            raise ValueError(address)
        return parts.hostname.replace("%25", "%"), parts.port or COAP_PORT
    except ValueError:
        raise NoAddress(f"its address {address!r} is not like coap://HOST:PORT") from None
