# Parameters of each node.
