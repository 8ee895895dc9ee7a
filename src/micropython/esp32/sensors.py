"""Yours to edit. This one reads a soil moisture probe whose analogue output is on pin 34."""

import machine


def read(add) -> None:  # type: ignore[no-untyped-def]
    """Call `add(sensor, value)` for each reading. It has 30 s, and may raise."""
    probe = machine.ADC(machine.Pin(34), atten=machine.ADC.ATTN_11DB)
    add("soil1", {"probe_mv": probe.read_uv() // 1000})
