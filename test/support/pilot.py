"""A pilot's transmitter and an operator's ground station, for a `Rig` on any autopilot."""

import socket
import struct
from pathlib import Path

from uavwsn.autopilot.mavlink import mav


class Transmitter:
    """Set `throttle`, from 0 to 1. With `over_mavlink`, ArduCopter gets it as from ExpressLRS."""

    def __init__(self, rig, throttle=0.0, over_mavlink=False):
        self._rig, self._over_mavlink = rig, over_mavlink
        self.throttle = throttle
        rig.until(lambda: rig.report.autopilot)
        if not rig.vehicle and rig.far_end.flavour == "px4":
            rig.set_parameter("COM_RC_IN_MODE", 1)
            # A sped-up PX4 must not miss it between two of our steps.
            rig.set_parameter("COM_RC_LOSS_T", 3.0)
        rig.each_step.append(self._send)

    def move_slowly(self, throttle, over_s=6):
        rig, start, began_s = self._rig, self.throttle, self._rig.telemetry.time_s
        while (share := (rig.telemetry.time_s - began_s) / over_s) < 1:
            self.throttle = start + share * (throttle - start)
            rig.step()
        self.throttle = throttle

    def switch_off(self):
        self._rig.each_step.remove(self._send)

    def _send(self):
        rig = self._rig
        pulses_us = [1500, 1500, round(1100 + 800 * self.throttle), 1500, 1800, 1000, 1000, 1800]
        if rig.vehicle:
            rig.vehicle.body.throttle = self.throttle
        elif rig.far_end.flavour == "px4":
            z = round(1000 * self.throttle)
            rig.as_station(mav.MAVLink_manual_control_message(1, 0, 0, z, 0, 0))
        elif self._over_mavlink:
            rig.as_station(mav.MAVLink_rc_channels_override_message(1, 1, *pulses_us))
        else:
            words = Path(f"/proc/{rig.far_end.running.process.pid}/cmdline").read_text().split("\0")
            port = int(words[words.index("--rc-in-port") + 1])
            with socket.socket(type=socket.SOCK_DGRAM) as receiver:
                receiver.sendto(struct.pack("<8H", *pulses_us), ("127.0.0.1", port))


def ground_station(rig):
    """Like QGroundControl on a telemetry radio. Gives the function that takes it away."""
    beat = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
    # Not the ids of `Rig.as_station`: ArduCopter forwards no heartbeat to a link it has come from.
    frame = beat.pack(mav.MAVLink(None, 255, 189))
    sent_s = [-1.0]

    def send():
        if abs(rig.true_time_s - sent_s[0]) >= 1:
            sent_s[0] = rig.true_time_s
            rig.far_end.from_radio(frame)

    rig.until(lambda: rig.far_end.truth)
    rig.each_step.append(send)
    return lambda: rig.each_step.remove(send)
