# Parameters of each node.

# Real seconds, also in a sped-up simulation.
/**/fleet_manager:
  ros__parameters:
    offline_after_s: 5.0
    overdue_after_s: 20.0
    ready_timeout_s: 120.0
    planning_timeout_s: 120.0
    delivery_timeout_s: 60.0
    hand_back_s: 45.0  # On the aircraft's clock.
    tries_per_head: 2

/**/reading_store:
  ros__parameters:
    upload_port: 5685  # TCP, for what is too large for DDS. If it is taken, any free one.

/**/link_budget:
  ros__parameters:
    stale_position_s: 2.0  # An older position shuts the gate.
    measured_power_s: 2.0  # A measured power overrides the model for this long.

/**/data_collector:
  ros__parameters:
    stale_link_s: 3.0  # An older link report counts as shut.

/**/console:
  ros__parameters:
    # Map tiles, such as https://tile.openstreetmap.org/{z}/{x}/{y}.png. Empty works offline.
    tiles: ""
