"""The simulators as ROS nodes. They stand apart from `nodes`, which must not import a simulator."""
