# Parameters of each node.

# Real seconds, also in a sped-up simulation.
/**/fleet_manager:
  ros__parameters:
    offline_after_s: 5.0
    overdue_after_s: 20.0
    ready_timeout_s: 120.0
    planning_timeout_s: 120.0
    delivery_timeout_s: 60.0
    tries_per_head: 2
