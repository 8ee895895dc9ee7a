"""In a guest: carries the frames of its simulated Wi-Fi radio to the host and back.

mac80211_hwsim is a whole 802.11 device for hostapd and wpa_supplicant. It hands each frame to a
program that registers on its netlink family, and takes received ones from there.
"""

import os
import select
import socket
import struct
import time

# From linux/netlink.h, linux/genetlink.h and mac80211_hwsim.h.
NETLINK_GENERIC = 16
CONTROL_FAMILY = 16
GET_FAMILY = 3
FAMILY_ID = 1
FAMILY_NAME = 2
REGISTER, FRAME, SENT = range(1, 4)
RECEIVER, TRANSMITTER, BYTES, FLAGS, RATE, SIGNAL, ATTEMPTS, COOKIE = range(1, 9)
FREQUENCY = 19
ACKNOWLEDGED = 4
FIRST_RADIO = bytes.fromhex("420000000000")
# To and from the host: the frame's length, its frequency and its signal. An empty one from the
# host says that the other radio is in range.
HEADER = struct.Struct("<HHi")
IN_RANGE_S = 1.5


def send(link: socket.socket, family: int, command: int, attributes: dict[int, bytes]) -> None:
    body = struct.pack("BBH", command, 1, 0)
    for kind, value in attributes.items():
        body += struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)
    link.send(struct.pack("IHHII", 16 + len(body), family, 1, 0, 0) + body)


def receive(link: socket.socket, family: int) -> dict[int, bytes]:
    """The attributes of one message. The kernel's complaints have none."""
    message = link.recv(65536)
    attributes: dict[int, bytes] = {}
    place = 20
    while struct.unpack_from("H", message, 4)[0] == family and place < len(message):
        size, kind = struct.unpack_from("HH", message, place)
        attributes[kind] = message[place + 4 : place + size]
        place += size + -size % 4
    return attributes


def main() -> None:
    link = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
    send(link, CONTROL_FAMILY, GET_FAMILY, {FAMILY_NAME: b"MAC80211_HWSIM\0"})
    (family,) = struct.unpack("H", receive(link, CONTROL_FAMILY)[FAMILY_ID])
    host = os.open("/dev/virtio-ports/air", os.O_RDWR)
    send(link, family, REGISTER, {})
    waiting = b""
    heard_s = 0.0
    while True:
        ready, _, _ = select.select([link, host], [], [])
        if link in ready and BYTES in (sent := receive(link, family)):
            (frequency,) = struct.unpack("I", sent[FREQUENCY])
            os.write(host, HEADER.pack(len(sent[BYTES]), frequency, 0) + sent[BYTES])
            (flags,) = struct.unpack("I", sent[FLAGS])
            if time.monotonic() - heard_s < IN_RANGE_S:
                flags |= ACKNOWLEDGED
            status = {name: sent[name] for name in (TRANSMITTER, ATTEMPTS, COOKIE)}
            status |= {FLAGS: struct.pack("I", flags), SIGNAL: struct.pack("i", -50)}
            send(link, family, SENT, status)
        if host in ready:
            waiting += os.read(host, 65536)
        while len(waiting) >= HEADER.size:
            size, frequency, signal_dbm = HEADER.unpack_from(waiting)
            if len(waiting) < HEADER.size + size:
                break
            frame = waiting[HEADER.size : HEADER.size + size]
            waiting = waiting[HEADER.size + size :]
            heard_s = time.monotonic()
            if frame:
                received = {RECEIVER: FIRST_RADIO, BYTES: frame, RATE: struct.pack("I", 1)}
                received[SIGNAL] = struct.pack("i", signal_dbm)
                received[FREQUENCY] = struct.pack("I", frequency)
                send(link, family, FRAME, received)


if __name__ == "__main__":
    main()
