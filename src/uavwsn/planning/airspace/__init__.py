"""Where a UAV may fly: zones, terrain, pads, layers, and the paths round obstacles."""
