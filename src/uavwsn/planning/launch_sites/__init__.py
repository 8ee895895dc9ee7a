"""The fewest places to launch from, for a field that one dock cannot serve."""
