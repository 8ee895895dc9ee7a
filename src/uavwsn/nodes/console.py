"""The operator's web page. It only listens to topics and sends commands."""

from uavwsn.console.feed import Feed
from uavwsn.errors import InputError
from uavwsn.model import topics
from uavwsn.nodes.base import BaseNode, run
from uavwsn.nodes.commander import Commander
from uavwsn.security.console_token import load_token


class ConsoleNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("console")
        host = self.parameter("host", "127.0.0.1", "Address; any but loopback needs a token")
        port = self.parameter("port", 8080, "Port; 0 takes a free one")
        token_file = self.parameter("token_file", "", "File with the token that signs in")
        tiles = self.parameter("tiles", "", "URL of map tiles, with {z}, {x} and {y}; or none")
        token = load_token(host, token_file)
        if token and self.key and token.lower() == self.key.secret.hex():
            raise InputError("the console's token crosses the network: do not use the fleet key")
        try:
            from uavwsn.console.server import Server
        except ModuleNotFoundError as error:
            raise InputError(f"the console needs {error.name}: install uavwsn[console]") from None

        feed = Feed(Commander(self).send)
        self.listen(topics.PLAN, feed.on_plan)
        self.listen(topics.STATUS, feed.on_status)
        self.listen(topics.REPLY, feed.on_reply)
        self._server = Server(feed, host, port, token, tiles)
        self.get_logger().info(f"console at {self._server.url}")

    def close(self) -> None:
        self._server.stop()


if __name__ == "__main__":
    run(ConsoleNode)
