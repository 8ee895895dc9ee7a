"""Heads placed for a short flight: places, sensors and routes searched together."""
