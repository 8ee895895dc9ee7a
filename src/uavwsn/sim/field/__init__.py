"""The simulated field: heads with generated readings, behind a radio that knows the truth."""
