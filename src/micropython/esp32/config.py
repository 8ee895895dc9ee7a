"""Yours to edit. Keep it to plain values, since it is read at every wake."""

# The time between two calls of `read` in sensors.py.
READ_S = 600
# The pin that has the battery's voltage through a divider, such as 35, or None.
BATTERY_PIN = None
# The battery's voltage over that pin's.
BATTERY_DIVIDER = 2.0
