# The nodes of own.launch.yaml, with a simulated vehicle and simulated heads:
#   uavwsn key fleet.key && uavwsn plan field.yaml --out rehearsal
#   ros2 launch rehearsal.launch.yaml
launch:
  - arg: {name: params, default: $(dirname)/rehearsal.params.yaml}
  # Keeps it on this computer, away from any real fleet. Humble needs ROS_LOCALHOST_ONLY=1 instead.
  - set_env: {name: ROS_AUTOMATIC_DISCOVERY_RANGE, value: LOCALHOST}
  - group:
      - push_ros_namespace: {namespace: north}
      - set_parameters_from_file: {filename: $(var params)}
      - node: {pkg: uavwsn, exec: simulated_vehicles, output: screen}
      - node: {pkg: uavwsn, exec: simulated_heads, output: screen}
  - include:
      file: $(dirname)/own.launch.yaml
      arg: [{name: params, value: $(var params)}]
