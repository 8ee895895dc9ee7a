"""What head, UAV and ground say to each other. See docs/head-protocol.md."""
