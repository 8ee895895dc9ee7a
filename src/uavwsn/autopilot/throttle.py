"""The pilot's throttle stick. Its position is 0 at the bottom and 1 at the top."""

from uavwsn.model.document import Record

# ArduCopter holds its height this near to the middle, by default. PX4 then moves slowly at most.
_CENTRE_BAND = 0.1


class ThrottleChannel(Record):
    """The RC channel that carries the stick, and its calibration."""

    # From 1.
    number: int
    least_us: float
    most_us: float
    dead_zone_us: float
    is_reversed: bool

    def position(self, pulse_us: float) -> float:
        """As ArduCopter works it out."""
        travel_us = self.most_us - pulse_us if self.is_reversed else pulse_us - self.least_us
        range_us = max(self.most_us - self.least_us - self.dead_zone_us, 1)
        return min(max((travel_us - self.dead_zone_us) / range_us, 0), 1)


def is_low(position: float) -> bool:
    return position < 0.5 - _CENTRE_BAND


def is_centred(position: float) -> bool:
    return abs(position - 0.5) <= _CENTRE_BAND
