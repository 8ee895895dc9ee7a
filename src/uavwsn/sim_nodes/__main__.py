"""`python -m uavwsn.sim_nodes NAME [--ros-args ...]` runs one node."""

from uavwsn.nodes.starting import start_node_of

start_node_of("uavwsn.sim_nodes")
