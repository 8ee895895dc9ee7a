"""The link budget between sensors, heads and UAVs."""
