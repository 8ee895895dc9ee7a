"""Turns stored readings into values with a sensor and a time, and hands those on."""
