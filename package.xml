<?xml version="1.0"?>
<package format="3">
  <name>uavwsn</name>
  <version>0.1.0</version>
  <description>Collect data from wireless sensor networks with a fleet of drones</description>
  <maintainer email="maintainers@uavwsn.example">uavwsn maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
