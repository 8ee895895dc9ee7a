"""What surrounds the two computers: the aircraft, the air between the radios, and the sensors."""

import socket
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO

from guest.air import HEADER
from machines import Wire

from uavwsn.autopilot.mavlink import mav
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.scenario import RadioSettings
from uavwsn.radio.link import rx_dbm


def in_background(work: Callable[[], None]) -> None:
    threading.Thread(target=work, daemon=True).start()


def listening_at(address: tuple[str, int]) -> socket.socket:
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.bind(address)
    return listener


class Cable:
    """Between the autopilot's first port and the companion's second UART."""

    def __init__(self, path: Path, address: tuple[str, int]) -> None:
        self._socket = listening_at(address)
        self._autopilot: tuple[str, int] | None = None
        self.wire = Wire(path, self._to_autopilot)
        in_background(self._to_companion)

    def _to_autopilot(self, stream: BinaryIO) -> None:
        while data := stream.read1(1000):
            if self._autopilot:
                self._socket.sendto(data, self._autopilot)

    def _to_companion(self) -> None:
        while True:
            data, self._autopilot = self._socket.recvfrom(65535)
            self.wire.send(data)


class Witness:
    """Watches the aircraft on a port of the autopilot that uavwsn has no part in."""

    def __init__(self, address: tuple[str, int], pad: LatLon) -> None:
        self.position = pad
        self.height_m = 0.0
        self.is_armed = False
        self.armed_s: list[float] = []
        self.landed_off_pad_m: list[float] = []
        self._pad = pad
        self._socket = listening_at(address)
        in_background(self._watch)

    def _watch(self) -> None:
        parser = mav.MAVLink(None)
        parser.robust_parsing = True
        while True:
            for message in parser.parse_buffer(self._socket.recv(65535)) or ():
                kind = message.get_type()
                if kind == "GLOBAL_POSITION_INT" and message.lat:
                    self.position = (message.lat / 1e7, message.lon / 1e7)
                    self.height_m = message.relative_alt / 1000
                elif kind == "HEARTBEAT" and message.autopilot == mav.MAV_AUTOPILOT_ARDUPILOTMEGA:
                    self._note(bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED))

    def _note(self, is_armed: bool) -> None:
        if is_armed and not self.is_armed:
            self.armed_s.append(time.monotonic())
        if self.is_armed and not is_armed:
            self.landed_off_pad_m.append(distance_m(self.position, self._pad))
        self.is_armed = is_armed


class Air:
    """Passes frames between two radios, at the power that the radio model gives."""

    def __init__(self, folder: Path, witness: Witness, head: LatLon, radio: RadioSettings) -> None:
        self.is_on_bench = False
        self._witness = witness
        self._head = head
        self._radio = radio
        self.wires = [Wire(folder / f"air{end}", partial(self._carry, 1 - end)) for end in (0, 1)]
        in_background(self._tell_range)

    def _signal_dbm(self) -> int | None:
        if self.is_on_bench:
            return -40
        away_m = distance_m(self._witness.position, self._head)
        signal_dbm = rx_dbm(self._radio, away_m, max(self._witness.height_m, 0))
        return round(signal_dbm) if signal_dbm >= self._radio.threshold_dbm else None

    def _carry(self, to: int, stream: BinaryIO) -> None:
        while len(header := stream.read(HEADER.size)) == HEADER.size:
            size, frequency, _ = HEADER.unpack(header)
            frame = stream.read(size)
            if (signal_dbm := self._signal_dbm()) and len(frame) == size:
                self.wires[to].send(HEADER.pack(size, frequency, signal_dbm) + frame)

    def _tell_range(self) -> None:
        while True:
            time.sleep(0.5)
            for wire in self.wires if self._signal_dbm() else ():
                wire.send(HEADER.pack(0, 0, 0))


class Logger:
    """What guest/logger.py has said."""

    def __init__(self, path: Path) -> None:
        self.stored: list[str] = []
        self.up_s = 0.0
        self.wire = Wire(path, self._read)

    def _read(self, stream: BinaryIO) -> None:
        for line in stream:
            match line.decode().split():
                case ["stored", name] if name.endswith(".bin"):
                    self.stored.append(name)
                case ["up"]:
                    self.up_s = time.monotonic()
