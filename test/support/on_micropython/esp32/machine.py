"""Stands in for the ESP32's module. Files in the working directory are the board's world."""

import os
import sys

PWRON_RESET = 1
HARD_RESET = 2
WDT_RESET = 3
DEEPSLEEP_RESET = 4
SOFT_RESET = 5


def reset_cause():
    return DEEPSLEEP_RESET if "rtc-memory" in os.listdir() else SOFT_RESET


def deepsleep(sleep_ms):
    print("deep sleep for", sleep_ms)
    sys.exit()


def reset():
    pass


class RTC:
    def memory(self, data=None):
        if data is None and "rtc-memory" not in os.listdir():
            return b""
        with open("rtc-memory", "rb" if data is None else "wb") as file:
            return file.read() if data is None else file.write(data)


class WDT:
    def __init__(self, *, timeout):
        pass

    def feed(self):
        pass


class Pin:
    def __init__(self, number):
        self.number = number


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, *, atten):
        self._pin = pin

    def read_uv(self):
        return self._pin.number * 50_000
