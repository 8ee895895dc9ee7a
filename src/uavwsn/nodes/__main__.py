"""`python -m uavwsn.nodes NAME [--ros-args ...]` runs one node."""

from uavwsn.nodes.starting import start_node_of

start_node_of("uavwsn.nodes")
