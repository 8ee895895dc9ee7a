# A companion computer's three nodes, for amd64 and arm64.
#
#   docker buildx build --platform linux/arm64 -f docker/companion.Dockerfile -t uavwsn-companion .
#   docker run --restart unless-stopped --network host --device /dev/ttyAMA0 \
#       -v /etc/uavwsn:/etc/uavwsn:ro -v uavwsn:/data uavwsn-companion \
#       ros2 launch uavwsn onboard.launch.py scenario:=/etc/uavwsn/plan.json uav:=uav1 out:=/data \
#       key_file:=/etc/uavwsn/fleet.key link:=serial:/dev/ttyAMA0:921600
#
# `--build-arg ROS_DISTRO=humble`, or `kilted`, matches a ground station that does not run Jazzy.
#
# It runs as user 1000, who must own the key file. With host networking the nodes find `.local`
# names by themselves, so neither the image nor the host needs Avahi.

ARG ROS_DISTRO=jazzy

FROM ros:${ROS_DISTRO}-ros-core AS base
# iw gives the heads' signal strength on Wi-Fi. Mount /var/lib/misc too, where dnsmasq lists them.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends iw "ros-${ROS_DISTRO}-tf2-msgs" \
    && rm -rf /var/lib/apt/lists/*

FROM base AS build
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*
COPY . /src
# ROS's messages are compiled against NumPy 1.
RUN python3 -m venv --system-site-packages /opt/uavwsn \
    && /opt/uavwsn/bin/pip install --no-cache-dir --only-binary :all: "/src[onboard]" "numpy<2"

FROM base
COPY --from=build /opt/uavwsn /opt/uavwsn
COPY docker/entrypoint.sh /usr/local/bin/uavwsn-entrypoint
# Ubuntu 24.04 comes with this user, and Humble's 22.04 does not.
RUN (id ubuntu || useradd --uid 1000 --user-group --create-home ubuntu) \
    && usermod --append --groups dialout ubuntu \
    && install -d -o ubuntu -g ubuntu /data
USER 1000
WORKDIR /data
VOLUME /data
ENV ROS_LOG_DIR=/tmp/ros
# ros2 launch stops its nodes in order on SIGINT, but not on SIGTERM.
STOPSIGNAL SIGINT
ENTRYPOINT ["uavwsn-entrypoint"]
CMD ["ros2", "launch", "uavwsn", "onboard.launch.py", "--show-args"]
