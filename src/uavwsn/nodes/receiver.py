"""Connects a receiver to the UAVs' reading and receipt topics, inside another node."""

from uavwsn.model import topics
from uavwsn.nodes.base import BaseNode
from uavwsn.pickup.ground.receiver import Receiver


class ReceiverLink:
    def __init__(self, node: BaseNode, receiver: Receiver) -> None:
        self._node, self._receiver = node, receiver
        self._uav_ids: set[str] = set()

    def add_uav(self, uav_id: str) -> None:
        if uav_id in self._uav_ids:
            return
        self._uav_ids.add(uav_id)
        send = self._node.sender(topics.RECEIPT.of(uav_id))
        self._node.listen(
            topics.BATCH.of(uav_id), lambda batch: send(self._receiver.receive(uav_id, batch))
        )
