#!/bin/bash
# Runs a command with ROS 2 and with the virtual environment that holds uavwsn.
set -e
# shellcheck source=/dev/null
source "/opt/ros/$ROS_DISTRO/setup.bash"
export AMENT_PREFIX_PATH="/opt/uavwsn:$AMENT_PREFIX_PATH" PATH="/opt/uavwsn/bin:$PATH"
# ros2 names the system's Python in its first line, which does not see that environment.
if [ "$1" = ros2 ]; then
    exec python "$(command -v ros2)" "${@:2}"
fi
exec "$@"
