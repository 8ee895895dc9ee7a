"""A ROS 2 node. When a sensor reads too high, it has the nearest head that is left visited next.

python3 prioritise_on_threshold.py --ros-args -p key_file:=fleet.key -p above:=28.0
"""

import math
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

import uavwsn


class Prioritiser(Node):
    def __init__(self):
        super().__init__("prioritiser")
        self.field = self.declare_parameter("field", "temp_c").value
        self.above = self.declare_parameter("above", 28.0).value
        key_file = self.declare_parameter("key_file", "").value
        # Each command makes the fleet plan again, so react only once to a head in a flight.
        self.answered = set()
        self.fleet = uavwsn.Fleet(key_file, node=self)
        self.fleet.on_reading(self.on_reading)
        self.get_logger().info(f"watching for {self.field} above {self.above}")

    def on_reading(self, reading):
        value = reading.values.get(self.field)
        is_high = isinstance(value, int | float) and value > self.above
        if not is_high or (reading.flight, reading.head) in self.answered:
            return
        self.get_logger().info(f"{reading.sensor} at {reading.head} reads {value}")
        try:
            # The reading's own head has just been emptied, so it is the next one that matters.
            for head in self.nearest_left(reading.head):
                reply = self.fleet.command("prioritise_head", head=head)
                if reply.accepted:
                    self.get_logger().info(f"{head} prioritised")
                    break
                self.get_logger().warning(f"{head} refused: {reply.reason}")
            self.answered.add((reading.flight, reading.head))
        except uavwsn.NoAnswer as error:
            self.get_logger().warning(str(error))

    def nearest_left(self, head_id):
        """Three heads, the nearest first. Prioritising a dropped one would bring it back."""
        heads = self.fleet.status().heads
        left = {head.id for head in heads if head.state in ("pending", "assigned")} - {head_id}
        places = {head.id: head for head in self.fleet.plan().heads}
        if head_id not in places:
            return []
        here = places[head_id]

        def away(other_id):
            other = places[other_id]
            east = (other.lon - here.lon) * math.cos(math.radians(here.lat))
            return math.hypot(east, other.lat - here.lat)

        return sorted(left & places.keys(), key=away)[:3]


if __name__ == "__main__":
    rclpy.init()
    node = Prioritiser()
    with node.fleet, suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
