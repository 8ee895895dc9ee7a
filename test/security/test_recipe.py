"""The manual's recipe for a seal, and its test vector, against the ground station's own code."""

import re

from support.manual import code_blocks
from support.sealing import FakeMachine

from uavwsn.fleet.manager.command_handler import CommandHandler
from uavwsn.model import topics
from uavwsn.model.commands import Reply
from uavwsn.security.envelope import Verifier
from uavwsn.security.keys import load_key


def test_the_recipe_gives_the_vector_and_the_ground_station_takes_it(tmp_path):
    recipe, listed = code_blocks("security.md", "Sealing a command from your own program")
    vector = dict(re.findall(r"(?m)^(.+?)  +(.+)$", listed))
    time_ns, defined = int(vector["time_ns"]), {}
    exec(recipe, defined)
    assert (
        defined["seal"](vector["key file"] + "\n", vector["command"], time_ns) == vector["sealed"]
    )

    (tmp_path / "key").touch(0o600)
    (tmp_path / "key").write_text(vector["key file"])
    key = load_key(tmp_path / "key")
    assert key.derive("topics").secret.hex() == vector["topic_key"]
    ground = FakeMachine("ground", wall_s=time_ns // 10**9, key=key)
    verifier = Verifier(ground.clocks, topics.COMMAND, "queue")
    handler = CommandHandler(lambda command: Reply(accepted=True, reason=command.uav), verifier)
    assert handler.answer(vector["sealed"]) == Reply(accepted=True, reason="uav2")
    assert "replay" in handler.answer(vector["sealed"]).reason
