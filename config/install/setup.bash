# shellcheck shell=bash disable=SC1090,SC1091
# Source this to use the installed uavwsn with ROS, as in `ros2 launch uavwsn ...`.

set -a
source /etc/uavwsn/computer.env
set +a
export UAVWSN_KEY_FILE=${UAVWSN_KEY_FILE:-/etc/uavwsn/$UAVWSN_KEY}
if [[ $UAVWSN_ROS ]]; then
    source "/opt/ros/$UAVWSN_ROS/setup.bash"
    export ROS_DOMAIN_ID=${ROS_DOMAIN_ID:-$UAVWSN_ROS_DOMAIN}
    export AMENT_PREFIX_PATH=/opt/uavwsn:$AMENT_PREFIX_PATH
    # `ros2` runs on the system's Python, which must find our libraries before its own.
    PYTHONPATH=$(echo /opt/uavwsn/lib/python3*/site-packages):$PYTHONPATH
    export PYTHONPATH
fi
