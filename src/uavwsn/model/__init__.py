"""The documents that every other part shares, and positions on Earth."""
