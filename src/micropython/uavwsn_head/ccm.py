"""AES in CCM mode (RFC 3610), with nonces of 13 bytes."""

import struct

import cryptolib

_ECB = 1
_CBC = 2
_BLOCK_BYTES = 16
# In the first byte of a block: a length takes two bytes, and there are associated data.
_TWO_BYTE_LENGTH = 0x01
_HAS_ASSOCIATED = 0x40


def encrypt(key: bytes, nonce: bytes, associated: bytes, plain: bytes, tag_bytes: int = 8) -> bytes:
    """The ciphertext, and then its tag."""
    stream = _key_stream(key, nonce, len(plain))
    tag = _mac(key, nonce, associated, plain, tag_bytes)
    return xor(plain, stream[_BLOCK_BYTES:]) + xor(tag, stream)


def decrypt(key: bytes, nonce: bytes, associated: bytes, data: bytes, tag_bytes: int = 8) -> bytes:
    """Raises ValueError unless the tag is right."""
    if len(data) < tag_bytes:
        raise ValueError("it has no tag")
    stream = _key_stream(key, nonce, len(data) - tag_bytes)
    plain = xor(data[:-tag_bytes], stream[_BLOCK_BYTES:])
    tag = xor(_mac(key, nonce, associated, plain, tag_bytes), stream)
    # Every byte is looked at, so the time does not tell where a forged tag goes wrong.
    if sum(xor(tag, data[-tag_bytes:])):
        raise ValueError("its tag is wrong")
    return plain


def xor(data: bytes, mask: bytes) -> bytes:
    """As long as `data`. Whole numbers keep the loop over the bytes in C."""
    number = int.from_bytes(data, "big") ^ int.from_bytes(mask[: len(data)], "big")
    return number.to_bytes(len(data), "big")


def _key_stream(key: bytes, nonce: bytes, size_bytes: int) -> bytes:
    """One block for the tag, and then enough for a text of this size."""
    blocks = 1 + (size_bytes + _BLOCK_BYTES - 1) // _BLOCK_BYTES
    counters = bytearray((bytes([_TWO_BYTE_LENGTH]) + nonce + bytes(2)) * blocks)
    for number in range(blocks):
        struct.pack_into("!H", counters, (number + 1) * _BLOCK_BYTES - 2, number)
    return cryptolib.aes(key, _ECB).encrypt(counters)


def _mac(key: bytes, nonce: bytes, associated: bytes, plain: bytes, tag_bytes: int) -> bytes:
    flags = (tag_bytes - 2) // 2 << 3 | _TWO_BYTE_LENGTH
    header = b""
    if associated:
        flags |= _HAS_ASSOCIATED
        header = _padded(struct.pack("!H", len(associated)) + associated)
    first = struct.pack("!B13sH", flags, nonce, len(plain))
    chained = cryptolib.aes(key, _CBC, bytes(_BLOCK_BYTES)).encrypt(first + header + _padded(plain))
    return chained[-_BLOCK_BYTES:][:tag_bytes]


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % _BLOCK_BYTES)
