"""Sending operators' commands."""

import uuid

from std_msgs.msg import String

from uavwsn.model import topics
from uavwsn.model.commands import AnyCommand, text_of
from uavwsn.nodes.base import QOS, BaseNode
from uavwsn.nodes.repeats import RepeatFilter


class Commander:
    def __init__(self, node: BaseNode) -> None:
        self._publisher = node.create_publisher(String, node.in_fleet(topics.COMMAND), QOS["queue"])
        self._seal = node.sealing(topics.COMMAND)
        self._repeats = RepeatFilter(self._publisher)

    def send(self, command: AnyCommand) -> str:
        """Returns the id that the reply will echo. Sending an id again repeats only the reply."""
        command_id = command.id or uuid.uuid4().hex
        text = text_of(command.model_copy(update={"id": command_id}))
        if self._repeats.admits(text):
            self._publisher.publish(String(data=self._seal(text)))
        return command_id
