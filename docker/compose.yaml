# PX4 in Gazebo with the whole stack:
#
#   docker compose -f docker/compose.yaml up --build
#
# The console is at http://127.0.0.1:8080, and the results go to run/gazebo in this checkout.
#
#   SCENARIO=fields/mine.yaml   a path inside the checkout; else the bundled demo
#   HEADLESS=false              Gazebo's window, after `xhost +si:localuser:$USER`
#   RUN_AS=$(id -u):$(id -g)    if your user id is not 1000
services:
  simulation:
    build:
      context: ..
      dockerfile: docker/simulation.Dockerfile
    image: uavwsn-simulation
    user: "${RUN_AS:-1000:1000}"
    init: true
    # The console and DDS bind to loopback, which must therefore be the host's own.
    network_mode: host
    stop_grace_period: 40s
    environment:
      DISPLAY: "${DISPLAY:-}"
      ROS_DOMAIN_ID: "${ROS_DOMAIN_ID:-0}"
    volumes:
      - ..:/work
      - /tmp/.X11-unix:/tmp/.X11-unix:ro
    command:
      - ros2
      - launch
      - uavwsn
      - fleet_sitl.launch.py
      - sim:=px4_gz
      - "scenario:=${SCENARIO:-config/demo/scenario.yaml}"
      - "headless:=${HEADLESS:-true}"
      - "speedup:=${SPEEDUP:-1}"
      - out:=run/gazebo
