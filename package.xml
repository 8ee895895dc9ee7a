<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>uavwsn</name>
  <version>0.3.0</version>
  <description>Collect data from wireless sensor networks with a fleet of drones</description>
  <maintainer email="maintainers@uavwsn.example">uavwsn maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>ros2run</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <!-- The other libraries come from pip, as setup.py lists them: rosdep has no key for aiocoap,
       ifaddr, nicegui, charset-normalizer, mgrs, pyogrio or python-calamine, and its pydantic,
       typer, transforms3d and numba for Ubuntu 24.04 are older than this package needs.
       On Humble's Ubuntu 22.04 nearly all are. `uavwsn doctor` says what is missing. -->
  <exec_depend>python3-cryptography</exec_depend>
  <exec_depend>python3-packaging</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend condition="$ROS_DISTRO != humble">python3-numpy</exec_depend>
  <exec_depend condition="$ROS_DISTRO != humble">python3-rich</exec_depend>
  <exec_depend condition="$ROS_DISTRO != humble">python3-yaml</exec_depend>

  <!-- For planning. With UAVWSN_ROLE=onboard in the environment, rosdep leaves these out. -->
  <exec_depend condition="$UAVWSN_ROLE != onboard">python3-defusedxml</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-jinja2</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-matplotlib</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-openpyxl</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-pyproj</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-rasterio</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-scipy</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-shapely</exec_depend>
  <exec_depend condition="$UAVWSN_ROLE != onboard and $ROS_DISTRO != humble">python3-sklearn</exec_depend>

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-jsonschema</test_depend>
  <test_depend>python3-psutil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
