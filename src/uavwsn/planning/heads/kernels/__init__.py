"""The compiled steps of the covering search."""
