"""The program on a head: takes readings in, stores them and serves them to UAVs."""
