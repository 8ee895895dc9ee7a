# One UAV and its ground station under /north, from a folder that `uavwsn plan` wrote:
#   ros2 launch own.launch.yaml params:=own.params.yaml
launch:
  - arg: {name: params}
  - group:
      - push_ros_namespace: {namespace: north}
      - set_parameters_from_file: {filename: $(var params)}
      - node: {pkg: uavwsn, exec: fleet_manager, output: screen}
      - node: {pkg: uavwsn, exec: route_planner}
      - node: {pkg: uavwsn, exec: head_placement}
      - node: {pkg: uavwsn, exec: console}
      - push_ros_namespace: {namespace: uav1}
      - node: {pkg: uavwsn, exec: mission_executor, remap: [{from: battery, to: /drone/battery}]}
      - node: {pkg: uavwsn, exec: link_budget}
      - node: {pkg: uavwsn, exec: data_collector}
