"""The compiled loops over a terrain model, which a replan runs thousands of times."""
