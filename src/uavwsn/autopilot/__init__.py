"""MAVLink: the link, mission transfer and each autopilot's differences."""
