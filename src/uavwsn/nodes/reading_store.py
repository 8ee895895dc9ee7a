"""The ground store's node. It is a process of its own, so a bad disk delays no aircraft."""

import threading
import time
from pathlib import Path

from aiocoap import Message

from uavwsn.model import topics
from uavwsn.model.folder import Folder
from uavwsn.model.pickup import Batch, Receipt, StoreQuery
from uavwsn.model.roster import EVERYWHERE
from uavwsn.nodes.base import BaseNode, run
from uavwsn.nodes.feed_server import FeedServer
from uavwsn.pickup.ground.keeper import StoreKeeper
from uavwsn.pickup.ground.uploads import UploadService
from uavwsn.pickup.protocol.stream import StreamServer
from uavwsn.run.interfaces import running_addresses
from uavwsn.run.node_parameters import ReadingStoreParameters
from uavwsn.security.machine import this_machine

# A receipt names no more, and a UAV tries each.
_MOST_HOSTS = 12


class ReadingStoreNode(BaseNode):
    given: ReadingStoreParameters

    def __init__(self) -> None:
        super().__init__("reading_store")
        folder = Folder(Path(self.given.out).expanduser())
        self._keeper = StoreKeeper(folder.readings, this_machine().name)
        # Each upload has a thread.
        self._lock = threading.Lock()
        self._feed = FeedServer(self, folder.readings, self._keeper.newest_id)
        self._uploads = UploadService(self._store_batch, self.key)
        self._host = self.given.upload_host
        self._server = self._listen(self.given.upload_port)
        self._connected: set[str] = set()
        self._send_report = self.sender(topics.STORE_REPORT)
        self.listen(topics.STORE_QUERY, self._on_query)

    def _listen(self, port: int) -> StreamServer | None:
        """On any free port if this one is taken, since receipts tell the UAVs which it is."""
        for attempt in (port, 0):
            try:
                return StreamServer((self._host, attempt), self._on_upload)
            except OSError as error:
                where = f"{self._host} port {attempt}"
                self.get_logger().warning(f"cannot take uploads on {where}: {error.strerror}")
        return None

    def _store_batch(self, uav_id: str, batch: Batch) -> Receipt | None:
        """The caller holds the lock."""
        receipt = self._keeper.on_batch(time.monotonic(), uav_id, batch)
        self._feed.note_newest(self._keeper.newest_id)
        return receipt

    def _on_upload(self, request: Message) -> Message:
        with self._lock:
            return self._uploads.respond(request)

    def _on_query(self, query: StoreQuery) -> None:
        with self._lock:
            report = self._keeper.on_query(time.monotonic(), query)
            # Another process may have merged a UAV's store into it.
            self._feed.note_newest(self._keeper.newest_id)
        if report:
            self._send_report(report)
        for uav_id in set(self._keeper.uav_ids) - self._connected:
            self._connect(uav_id)

    def _connect(self, uav_id: str) -> None:
        self._connected.add(uav_id)
        send = self.sender(topics.RECEIPT.of(uav_id))

        def receive(batch: Batch) -> None:
            with self._lock:
                receipt = self._store_batch(uav_id, batch)
            if receipt is None:
                return
            if batch.wants_stream:
                receipt = self._with_stream_address(receipt)
            send(receipt)

        self.listen(topics.BATCH.of(uav_id), receive)

    def _with_stream_address(self, receipt: Receipt) -> Receipt:
        if self._server is None:
            return receipt
        hosts: tuple[str, ...] = (self._host,)
        if self._host == EVERYWHERE:
            # As they are now. A UAV on this machine needs loopback's.
            hosts = tuple(address.ip for address in running_addresses()[:_MOST_HOSTS])
        return receipt.model_copy(update={"stream_hosts": hosts, "stream_port": self._server.port})

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._feed.close()
        self._keeper.close()


if __name__ == "__main__":
    run(ReadingStoreNode)
