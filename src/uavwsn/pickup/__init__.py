"""Custody of readings from head to UAV to ground."""
