"""The fleet key, and proving with it who sent a message."""
