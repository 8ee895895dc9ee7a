"""The state machines of the mission executor and the fleet manager."""
