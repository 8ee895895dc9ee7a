"""Verifying a finished plan, and writing its notes and warnings."""
