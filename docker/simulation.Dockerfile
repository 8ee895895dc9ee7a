# PX4's published Gazebo Harmonic image (Ubuntu 24.04), with the official ROS 2 Jazzy packages and
# all of uavwsn. compose.yaml builds and runs it.

ARG PX4_TAG=v1.18.0-rc1
FROM px4io/px4-sitl-gazebo:${PX4_TAG}

ADD --chmod=644 https://raw.githubusercontent.com/ros/rosdistro/master/ros.key /usr/share/keyrings/ros.gpg
# hadolint ignore=DL3008
RUN echo "deb [signed-by=/usr/share/keyrings/ros.gpg] http://packages.ros.org/ros2/ubuntu noble main" \
        > /etc/apt/sources.list.d/ros2.list \
    && apt-get update \
    && apt-get install -y --no-install-recommends python3-venv ros-jazzy-ros-core \
    && rm -rf /var/lib/apt/lists/*

COPY . /src
# Jazzy's messages are compiled against NumPy 1.
RUN python3 -m venv --system-site-packages /opt/uavwsn \
    && /opt/uavwsn/bin/pip install --no-cache-dir "/src[onboard,plan,console,terrain]" "numpy<2"
COPY docker/entrypoint.sh /usr/local/bin/uavwsn-entrypoint

USER 1000
WORKDIR /work
# compose.yaml may choose a user who has no home here.
ENV HOME=/tmp PX4_DIR=/opt/px4-gazebo ROS_DISTRO=jazzy
# ros2 launch stops its nodes in order on SIGINT, but not on SIGTERM.
STOPSIGNAL SIGINT
ENTRYPOINT ["uavwsn-entrypoint"]
CMD ["ros2", "launch", "uavwsn", "fleet_sitl.launch.py", "sim:=px4_gz", "headless:=true"]
