"""What head placement and route search share: input checks, time limits and Numba."""
