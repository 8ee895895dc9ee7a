"""Connects a depot to the UAVs' reading and receipt topics, inside another node."""

from uavwsn.model import topics
from uavwsn.nodes.base import BaseNode
from uavwsn.pickup.ground.receiver import Depot


class DepotLink:
    def __init__(self, node: BaseNode, depot: Depot) -> None:
        self._node, self._depot = node, depot
        self._uav_ids: set[str] = set()

    def add_uav(self, uav_id: str) -> None:
        if uav_id in self._uav_ids:
            return
        self._uav_ids.add(uav_id)
        send = self._node.sender(topics.RECEIPT.of(uav_id))
        self._node.listen(
            topics.BATCH.of(uav_id), lambda batch: send(self._depot.receive(uav_id, batch))
        )
