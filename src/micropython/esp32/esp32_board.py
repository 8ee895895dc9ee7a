"""All that touches an ESP32. No board has run it."""

import socket
import time

import machine
import network
from uavwsn_head.board import POWER_ON, RESET, WAKE, Board

_WATCHDOG_MS = 30_000
# The ESP32 port counts from 2000.
_YEAR_2000_MS = 946_684_800_000
# Once it has found the network, it waits so much longer for an address.
_LEASE_MS = 10_000
_MAX_DATAGRAM_BYTES = 1024
_START_CAUSES = {
    machine.DEEPSLEEP_RESET: WAKE,
    machine.WDT_RESET: RESET,
    machine.HARD_RESET: RESET,
}


class Esp32Board(Board):
    # In sleep it keeps time by an RC oscillator, which follows the temperature. 5 % is assumed.
    clock_drift_ppm = 50_000

    def __init__(self, settings: dict, battery_pin: int | None, battery_divider: float) -> None:
        self._settings = settings
        self._battery_pin = battery_pin
        self._battery_divider = battery_divider
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._started = time.ticks_ms()  # type: ignore[attr-defined]
        self._epoch_ms = _YEAR_2000_MS if time.gmtime(0)[0] == 2000 else 0
        self.start_cause = _START_CAUSES.get(machine.reset_cause(), POWER_ON)

    def time_ms(self) -> int:
        return self._epoch_ms + time.time_ns() // 1_000_000

    def awake_ms(self) -> int:
        return time.ticks_diff(time.ticks_ms(), self._started)  # type: ignore[attr-defined]

    def battery_mv(self) -> int | None:
        if self._battery_pin is None:
            return None
        pin = machine.ADC(machine.Pin(self._battery_pin), atten=machine.ADC.ATTN_11DB)
        return round(pin.read_uv() // 1000 * self._battery_divider)

    def load_memory(self) -> bytes:
        return machine.RTC().memory()

    def save_memory(self, data: bytes) -> None:
        machine.RTC().memory(data)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def join(self, look_ms: int) -> bool:
        settings = self._settings
        self._wlan = network.WLAN(network.STA_IF)
        if settings["host_name"]:
            network.hostname(settings["host_name"])
        self._wlan.active(True)
        if settings["address"]:
            router = settings["access_point"]
            self._wlan.ifconfig((settings["address"], settings["netmask"], router, router))
        self._wlan.connect(settings["ssid"], settings["passphrase"])
        until_ms = self.awake_ms() + look_ms
        while not self._wlan.isconnected():
            if self.awake_ms() >= until_ms + (_LEASE_MS if self._is_associated() else 0):
                return False
            self.feed_watchdog()
            time.sleep(0.02)
        # Power saving would hold each request back until the next beacon.
        self._wlan.config(pm=self._wlan.PM_NONE)
        self._udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._udp.bind(socket.getaddrinfo(self._wlan.ifconfig()[0], settings["port"])[0][-1])
        return True

    def is_joined(self) -> bool:
        return self._wlan.isconnected()

    def receive(self, timeout_ms: int) -> bytes | None:
        self._udp.settimeout(timeout_ms / 1000)
        try:
            datagram, self._sender = self._udp.recvfrom(_MAX_DATAGRAM_BYTES)
        except OSError:
            return None
        return datagram

    def reply(self, datagram: bytes) -> None:
        try:
            self._udp.sendto(datagram, self._sender)
        except OSError:
            # Its buffers are full, and the UAV asks again.
            pass

    def leave(self) -> None:
        self._wlan.active(False)

    def _is_associated(self) -> bool:
        try:
            self._wlan.status("rssi")
        except OSError:
            return False
        return True
