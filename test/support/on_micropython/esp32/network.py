"""Stands in for the ESP32's module. A UAV is in range while there is a file `uav`."""

import os

STA_IF = 0


def hostname(name):
    print("host name", name)


class WLAN:
    PM_NONE = 0

    def __init__(self, interface):
        pass

    def active(self, is_on):
        print("radio on" if is_on else "radio off")

    def ifconfig(self, addresses=None):
        if addresses:
            print("address", *addresses)
        return "127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1"

    def connect(self, ssid, key):
        print("joining", ssid)

    def isconnected(self):
        return "uav" in os.listdir()

    def config(self, *, pm):
        pass

    def status(self, name):
        raise OSError("not associated")
