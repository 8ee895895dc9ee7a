"""Commands as ROS services. Only those that can succeed are offered."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import SetParametersAtomically
from std_srvs.srv import Trigger

from uavwsn.model import topics
from uavwsn.model.commands import PLAIN_COMMANDS, Reply
from uavwsn.nodes.base import BaseNode
from uavwsn.security.envelope import UnknownClock

Answer = Callable[[str], Reply]
_FORM = "give one parameter named command, of type 4 (string), that holds the command's JSON"


def offer_services(node: BaseNode, answer: Answer) -> None:
    # Of the types that every ROS installation has, this takes a text and gives a verdict.
    service = node.in_fleet(topics.COMMAND_SERVICE)
    node.create_service(SetParametersAtomically, service, partial(_on_text, answer))
    if node.key:
        node.get_logger().info(
            "there are no Trigger services, since anyone could call them without the fleet key:"
            f" use `uavwsn command`, uavwsn.Fleet, or a sealed command on {service}"
        )
        return
    for name in PLAIN_COMMANDS:
        service = node.in_fleet(f"/uavwsn/{name}")
        node.create_service(Trigger, service, partial(_on_trigger, answer, name))


def _on_trigger(answer: Answer, name: str, _request: Any, response: Any) -> Any:
    reply = answer(f'{{"command": "{name}"}}')
    response.success = reply.accepted
    response.message = reply.reason
    return response


def _on_text(answer: Answer, request: Any, response: Any) -> Any:
    reply = _reply_to(answer, request.parameters)
    response.result.successful = reply.accepted
    response.result.reason = reply.reason
    return response


def _reply_to(answer: Answer, parameters: list[Any]) -> Reply:
    given = [(parameter.name, parameter.value.type) for parameter in parameters]
    if given != [("command", ParameterType.PARAMETER_STRING)]:
        return Reply(accepted=False, reason=_FORM)
    try:
        return answer(parameters[0].value.string_value)
    except UnknownClock:
        # Only our own nodes seal like that, and they use the topic: this is a copy.
        return Reply(accepted=False, reason="its age cannot be told: seal it with the Unix time")
