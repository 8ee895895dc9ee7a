"""What runs on the ground station: receiving, storing and exporting readings."""
