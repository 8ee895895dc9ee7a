"""The ground store's node. It is a process of its own, so a bad disk delays no aircraft."""

import time
from pathlib import Path

from uavwsn.model import topics
from uavwsn.model.folder import Folder
from uavwsn.model.pickup import Batch, StoreQuery
from uavwsn.nodes.base import BaseNode, run
from uavwsn.pickup.ground.keeper import StoreKeeper
from uavwsn.security.machine import this_machine


class ReadingStoreNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("reading_store")
        folder = Folder(Path(self.parameter("out", "run", "Folder for state, logs and data")))
        self._keeper = StoreKeeper(folder.readings, this_machine().name)
        self._connected: set[str] = set()
        self._send_report = self.sender(topics.STORE_REPORT)
        self.listen(topics.STORE_QUERY, self._on_query)

    def _on_query(self, query: StoreQuery) -> None:
        if report := self._keeper.on_query(time.monotonic(), query):
            self._send_report(report)
        for uav_id in set(self._keeper.uav_ids) - self._connected:
            self._connect(uav_id)

    def _connect(self, uav_id: str) -> None:
        self._connected.add(uav_id)
        send = self.sender(topics.RECEIPT.of(uav_id))

        def receive(batch: Batch) -> None:
            if receipt := self._keeper.on_batch(time.monotonic(), uav_id, batch):
                send(receipt)

        self.listen(topics.BATCH.of(uav_id), receive)

    def close(self) -> None:
        self._keeper.close()


if __name__ == "__main__":
    run(ReadingStoreNode)
