"""The published test vectors, computed in MicroPython."""

import random

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from support.microcontroller import run_script

CCM = """
import json, sys
from uavwsn_head import ccm
for line in sys.stdin:
    tag_bytes, *parts = json.loads(line)
    key, nonce, header, plain, sealed = map(bytes.fromhex, parts)
    try:
        opened = ccm.decrypt(key, nonce, header, sealed, tag_bytes).hex()
    except ValueError:
        opened = None
    print("@" + json.dumps([ccm.encrypt(key, nonce, header, plain, tag_bytes).hex(), opened]))
"""

OSCORE = """
import json, sys
from uavwsn_head import coap, oscore
given = [text if text is None else bytes.fromhex(text) for text in json.loads(sys.stdin.readline())]
context = oscore.Context(*given[:5])
kind, message_id, token, outer = coap.decode(given[5])
partial_iv, id_context, kid = oscore.parse_option(outer.values(coap.OSCORE)[0])
inner = context.unprotect(outer.payload, partial_iv)
results = [context.sender_key, context.recipient_key, context.common_iv, id_context, kid]
results.append(bytes([inner.code]) + inner.body())
for number in (None, 0):
    answer = context.protect(coap.Message(coap.CONTENT, b"Hello World!"), partial_iv, number)
    results.append(coap.encode(coap.ACK, message_id, token, answer))
print("@" + json.dumps([value if value is None else value.hex() for value in results]))
"""

KEY_1 = "c0c1c2c3c4c5c6c7c8c9cacbcccdcecf"
KEY_2 = "d7828d13b2b0bdc325a76236df93cc6b"
# Packet vectors 1 to 13, 16, 19 and 22: key, nonce, size of the header, packet, and the ciphertext
# with its tag. A packet that is given as a number counts up from 0 for so many bytes.
RFC_3610 = [
    (KEY_1, "00000003020100a0a1a2a3a4a5", 8, 31,
     "588c979a61c663d2f066d0c2c0f989806d5f6b61dac38417e8d12cfdf926e0"),
    (KEY_1, "00000004030201a0a1a2a3a4a5", 8, 32,
     "72c91a36e135f8cf291ca894085c87e3cc15c439c9e43a3ba091d56e10400916"),
    (KEY_1, "00000005040302a0a1a2a3a4a5", 8, 33,
     "51b1e5f44a197d1da46b0f8e2d282ae871e838bb64da8596574adaa76fbd9fb0c5"),
    (KEY_1, "00000006050403a0a1a2a3a4a5", 12, 31,
     "a28c6865939a9a79faaa5c4c2a9d4a91cdac8c96c861b9c9e61ef1"),
    (KEY_1, "00000007060504a0a1a2a3a4a5", 12, 32,
     "dcf1fb7b5d9e23fb9d4e131253658ad86ebdca3e51e83f077d9c2d93"),
    (KEY_1, "00000008070605a0a1a2a3a4a5", 12, 33,
     "6fc1b011f006568b5171a42d953d469b2570a4bd87405a0443ac91cb94"),
    (KEY_1, "00000009080706a0a1a2a3a4a5", 8, 31,
     "0135d1b2c95f41d5d1d4fec185d166b8094e999dfed96c048c56602c97acbb7490"),
    (KEY_1, "0000000a090807a0a1a2a3a4a5", 8, 32,
     "7b75399ac0831dd2f0bbd75879a2fd8f6cae6b6cd9b7db24c17b4433f434963f34b4"),
    (KEY_1, "0000000b0a0908a0a1a2a3a4a5", 8, 33,
     "82531a60cc24945a4b8279181ab5c84df21ce7f9b73f42e197ea9c07e56b5eb17e5f4e"),
    (KEY_1, "0000000c0b0a09a0a1a2a3a4a5", 12, 31,
     "07342594157785152b074098330abb141b947b566aa9406b4d999988dd"),
    (KEY_1, "0000000d0c0b0aa0a1a2a3a4a5", 12, 32,
     "676bb20380b0e301e8ab79590a396da78b834934f53aa2e9107a8b6c022c"),
    (KEY_1, "0000000e0d0c0ba0a1a2a3a4a5", 12, 33,
     "c0ffa0d6f05bdb67f24d43a4338d2aa4bed7b20e43cd1aa31662e7ad65d6db"),
    (KEY_2, "00412b4ea9cdbe3c9696766cfa", 8,
     "0be1a88bace018b108e8cf97d820ea258460e96ad9cf5289054d895ceac47c",
     "4cb97f86a2a4689a877947ab8091ef5386a6ffbdd080f8e78cf7cb0cddd7b3"),
    (KEY_2, "00764c63b8058e3c9696766cfa", 12,
     "d0d0735c531e1becf049c24412daac5630efa5396f770ce1a66b21f7b2101c",
     "14d253c3967b70609b7cbb7c499160283245269a6f49975bcadeaf"),
    (KEY_2, "0042fff8f1951c3c9696766cfa", 8,
     "d85bc7e69f944fb88a19b950bcf71a018e5e6701c91787659809d67dbedd18",
     "bc218daa947427b6db386a99ac1aef23ade0b52939cb6a637cf9bec2408897c6ba"),
    (KEY_2, "005b8ccbcd9af83c9696766cfa", 12,
     "ec46bb63b02520c33c49fd70b96b49e21d621741632875db7f6c9243d2d7c2",
     "31d750a09da3ed7fddd49a2032aabf17ec8ebf7d22c8088c666be5c197"),
]  # fmt: skip

SECRET = "0102030405060708090a0b0c0d0e0f10"
SALT = "9e7ca92223786340"
# Appendix C: salt, ID Context, the client's id and its request, then the server's keys and IV.
RFC_8613 = {
    "C.1 and C.4": (
        SALT, None, "",
        "44025d1f00003974396c6f63616c686f7374620914ff612f1092f1776f1c1668b3825e",
        "ffb14e093c94c9cac9471648b4f98710", "f0910ed7295e6ad4b54fc793154302ff",
        "4622d4dd6d944168eefb54987c",
    ),
    "C.2 and C.5": (
        "", None, "00",
        "440271c30000b932396c6f63616c686f737463091400ff4ed339a5a379b0b8bc731fffb0",
        "e57b5635815177cd679ab4bcec9d7dda", "321b26943253c7ffb6003b0b64d74041",
        "be35ae297d2dace910c52e99f9",
    ),
    "C.3 and C.6": (
        SALT, "37cbf3210017a2d3", "",
        "44022f8eef9bbf7a396c6f63616c686f73746b19140837cbf3210017a2d3ff72cd7273fd331ac45cffbe55c3",
        "e39a0c7c77b43f03b4b39ab9a268699f", "af2a1300a5e95788b356336eeecd2b92",
        "2ca58fb85ff1b81c0b7181b85e",
    ),
}  # fmt: skip


def test_ccm_gives_the_vectors_of_rfc_3610():
    cases = []
    for key, nonce, header_bytes, packet, sealed in RFC_3610:
        if isinstance(packet, int):
            packet = bytes(range(packet)).hex()
        header, plain = packet[: 2 * header_bytes], packet[2 * header_bytes :]
        cases.append([(len(sealed) - len(plain)) // 2, key, nonce, header, plain, sealed])
    assert run_script("-c", CCM, given=cases) == [[sealed, plain] for *_, plain, sealed in cases]


def test_ccm_agrees_with_openssl_at_any_size_and_refuses_a_changed_bit():
    chance = random.Random(1)
    cases = []
    wanted = []
    for size_bytes in [*range(50), 1023, 1024, 1040]:
        key, nonce = chance.randbytes(16), chance.randbytes(13)
        header = chance.randbytes(size_bytes % 35)
        # Leading zeros must outlast being taken for a number.
        plain = bytes(size_bytes // 2) + chance.randbytes(size_bytes - size_bytes // 2)
        sealed = AESCCM(key, 8).encrypt(nonce, plain, header)
        forged = bytearray(sealed)
        forged[chance.randrange(len(forged))] ^= 1 << chance.randrange(8)
        for data, opened in ((sealed, plain.hex()), (forged, None), (sealed[:7], None)):
            cases.append([8, *(part.hex() for part in (key, nonce, header, plain, data))])
            wanted.append([sealed.hex(), opened])
    assert run_script("-c", CCM, given=cases) == wanted


def served(name):
    salt, id_context, client_id, request, *_ = RFC_8613[name]
    return run_script("-c", OSCORE, given=[[SECRET, salt, id_context, "01", client_id, request]])[0]


@pytest.mark.parametrize("name", RFC_8613)
def test_oscore_derives_the_keys_and_opens_the_requests_of_rfc_8613(name):
    _, id_context, client_id, _, *keys = RFC_8613[name]
    assert served(name)[:6] == [*keys, id_context, client_id, "01b3747631"]


def test_oscore_gives_the_responses_of_rfc_8613_c7_and_c8():
    assert served("C.1 and C.4")[6:] == [
        "64445d1f0000397490ffdbaad1e9a7e7b2a813d3c31524378303cdafae119106",
        "64445d1f00003974920100ff4d4c13669384b67354b2b6175ff4b8658c666a6cf88e",
    ]
