"""The server's side of an OSCORE security context (RFC 8613), with the default algorithms."""

import hashlib

from uavwsn_head import ccm, coap

_KEY_BYTES = 16
_NONCE_BYTES = 13
_MAX_PARTIAL_IV_BYTES = 5
_MAX_ID_BYTES = 7
_SHA256_BLOCK_BYTES = 64
# Flags of the OSCORE option. The lowest three bits are the length of the Partial IV.
_HAS_KID = 0x08
_HAS_KID_CONTEXT = 0x10
_RESERVED = 0xE0
# COSE's number for AES-CCM-16-64-128, and so also its CBOR.
_ALGORITHM = b"\x0a"
_CBOR_NULL = b"\xf6"


def parse_option(value: bytes) -> tuple[bytes, bytes | None, bytes]:
    """A request's Partial IV, kid context and kid. Raises ValueError."""
    flags = value[0] if value else 0
    size = flags & 0x07
    if flags & _RESERVED or not flags & _HAS_KID or not 1 <= size <= _MAX_PARTIAL_IV_BYTES:
        raise ValueError("it is not the option of a request")
    at = 1 + size
    id_context = None
    if flags & _HAS_KID_CONTEXT:
        end = at + 1 + int.from_bytes(value[at : at + 1], "big")
        id_context = value[at + 1 : end]
        at = end
    if at > len(value):
        raise ValueError("it is cut short")
    return value[1 : 1 + size], id_context, value[at:]


class Context:
    def __init__(
        self, secret: bytes, salt: bytes, id_context: bytes | None, own_id: bytes, client_id: bytes
    ) -> None:
        self._own_id = own_id
        self._client_id = client_id
        extracted = _hmac(salt, secret)
        self.sender_key = _expand(extracted, own_id, id_context, b"Key", _KEY_BYTES)
        self.recipient_key = _expand(extracted, client_id, id_context, b"Key", _KEY_BYTES)
        self.common_iv = _expand(extracted, b"", id_context, b"IV", _NONCE_BYTES)

    def unprotect(self, ciphertext: bytes, partial_iv: bytes) -> coap.Message:
        """The request inside. Raises ValueError."""
        nonce = self._nonce(self._client_id, partial_iv)
        plain = ccm.decrypt(self.recipient_key, nonce, self._associated(partial_iv), ciphertext)
        if not plain:
            raise ValueError("it has no code")
        return coap.decode_body(plain[0], plain[1:])

    def protect(
        self, answer: coap.Message, request_iv: bytes, own_number: int | None = None
    ) -> coap.Message:
        """Without a number of its own it takes the request's nonce, which is safe only once."""
        if own_number is None:
            option = b""
            nonce = self._nonce(self._client_id, request_iv)
        else:
            partial_iv = coap.shortest_bytes(own_number) or b"\0"
            option = bytes([len(partial_iv)]) + partial_iv
            nonce = self._nonce(self._own_id, partial_iv)
        plain = bytes([answer.code]) + answer.body()
        ciphertext = ccm.encrypt(self.sender_key, nonce, self._associated(request_iv), plain)
        return coap.Message(coap.CHANGED, ciphertext, [(coap.OSCORE, option)])

    def _nonce(self, sender_id: bytes, partial_iv: bytes) -> bytes:
        padded_id = bytes(_MAX_ID_BYTES - len(sender_id)) + sender_id
        padded_iv = bytes(_MAX_PARTIAL_IV_BYTES - len(partial_iv)) + partial_iv
        return ccm.xor(bytes([len(sender_id)]) + padded_id + padded_iv, self.common_iv)

    def _associated(self, request_iv: bytes) -> bytes:
        """Section 5.4: ["Encrypt0", h'', <<[1, [algorithm], request's kid, its IV, h'']>>]."""
        request = _cbor_bytes(self._client_id) + _cbor_bytes(request_iv)
        external = b"\x85\x01\x81" + _ALGORITHM + request + _cbor_bytes(b"")
        return b"\x83" + _cbor_text(b"Encrypt0") + _cbor_bytes(b"") + _cbor_bytes(external)


def _expand(
    extracted: bytes, party_id: bytes, id_context: bytes | None, kind: bytes, size_bytes: int
) -> bytes:
    """Section 3.2.1: one block of HKDF-Expand, of [id, ID Context, algorithm, kind, size]."""
    context = _CBOR_NULL if id_context is None else _cbor_bytes(id_context)
    info = b"\x85" + _cbor_bytes(party_id) + context + _ALGORITHM + _cbor_text(kind)
    return _hmac(extracted, info + bytes([size_bytes]) + b"\x01")[:size_bytes]


def _hmac(key: bytes, message: bytes) -> bytes:
    """HMAC-SHA256 (RFC 2104), for a key of up to 64 bytes."""
    padded = key + bytes(_SHA256_BLOCK_BYTES - len(key))
    inner = hashlib.sha256(ccm.xor(padded, b"\x36" * _SHA256_BLOCK_BYTES) + message).digest()
    return hashlib.sha256(ccm.xor(padded, b"\x5c" * _SHA256_BLOCK_BYTES) + inner).digest()


def _cbor_bytes(value: bytes) -> bytes:
    if len(value) < 24:
        return bytes([0x40 + len(value)]) + value
    return bytes([0x58, len(value)]) + value


def _cbor_text(short: bytes) -> bytes:
    return bytes([0x60 + len(short)]) + short
