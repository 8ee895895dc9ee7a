"""The operator's web page. It listens to topics, sends commands, and shows how a flight closed."""

import time
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from uavwsn.console.feed import Feed
from uavwsn.errors import InputError
from uavwsn.formats.alarms import SILENCE_S
from uavwsn.model import topics
from uavwsn.model.folder import Folder
from uavwsn.model.process import CLOSING_PATIENCE_S
from uavwsn.model.status import ClosingNote
from uavwsn.nodes.base import BaseNode, run
from uavwsn.nodes.client.fleet import Fleet
from uavwsn.run.node_parameters import ConsoleParameters
from uavwsn.security.console_token import load_token

_LOOK_EVERY_S = 0.25
# A fleet manager that was told to stop together with us has said so by then.
_STOPPING_S = 3.0


class ConsoleNode(BaseNode):
    given: ConsoleParameters

    def __init__(self) -> None:
        super().__init__("console")
        host = self.given.host
        port = self.given.port
        token_file = self.given.token_file
        tiles = self.given.tiles
        out = self.given.out
        self._folder = Folder(Path(out).expanduser().absolute()) if out else None
        token = load_token(host, token_file)
        if token and self.key and token.lower() == self.key.secret.hex():
            raise InputError("the console's token crosses the network: do not use the fleet key")
        try:
            from uavwsn.console.server import Server
        except ModuleNotFoundError as error:
            raise InputError(f"the console needs {error.name}: install uavwsn[console]") from None

        # Inside one of our own nodes, it needs no second place in DDS.
        fleet = Fleet(node=self)  # type: ignore[arg-type]
        feed = Feed(fleet.command_async)
        self._feed = feed
        self.every(_LOOK_EVERY_S, self._look_for_closing)
        self.listen(topics.PLAN, feed.on_plan)
        fleet.on_status(feed.on_status)
        self._server = Server(feed, host, port, token, tiles)
        self.get_logger().info(f"console at {self._server.url}")

    def _look_for_closing(self) -> None:
        """Not while the fleet manager speaks, when a disk that hangs must not hold up the page."""
        feed = self._feed
        if self._folder is None or feed.status is None or feed.closing:
            return
        if not feed.status.stopped and feed.silent_s < _STOPPING_S:
            return
        with suppress(OSError, ValidationError):
            note = ClosingNote.model_validate_json(self._folder.closing_note.read_bytes())
            feed.on_closing(note, self._folder.report)

    def _awaits_outcome(self, waited_s: float) -> bool:
        """Whether the ground station seems to be stopping too, and has more for an open page."""
        feed = self._feed
        if feed.status is None or feed.closing or self._server.audience.is_empty:
            return False
        if feed.status.stopped:
            return self._folder is not None and waited_s < CLOSING_PATIENCE_S
        return waited_s < _STOPPING_S and feed.silent_s < SILENCE_S

    def close(self) -> None:
        # `ros2 launch` tells all its processes to stop at once.
        told_s = time.monotonic()
        while self._awaits_outcome(time.monotonic() - told_s):
            self.spin_once(_LOOK_EVERY_S)
        self._look_for_closing()
        self._server.stop()


if __name__ == "__main__":
    run(ConsoleNode)
