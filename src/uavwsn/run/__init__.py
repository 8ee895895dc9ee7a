"""The processes of a run, described once for `uavwsn fly` and the launch files."""
