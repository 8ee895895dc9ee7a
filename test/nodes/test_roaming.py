"""Nodes on hosts whose links come late, change their addresses and lose them."""

import json
import re
import sys
from contextlib import ExitStack

import pytest
from support.network import network
from support.runs import Started
from support.split import clean_environment

from uavwsn.run.dds import field_environment
from uavwsn.security.keys import new_key, write_key

pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

# It prints the ticks and the latched greetings that it hears.
TALKER = """
import itertools, sys
from pydantic import BaseModel
from uavwsn.model.topics import Topic
from uavwsn.nodes.base import BaseNode, run

class Word(BaseModel):
    speaker: str
    tick: int | None = None

def make():
    name = sys.argv[1]
    node = BaseNode(name)
    ticks, greetings = Topic("/t/ticks", Word, "stream"), Topic("/t/greeting", Word, "latched")
    for topic in (ticks, greetings):
        node.listen(topic, lambda word: print(word.model_dump_json()))
    node.sender(greetings)(Word(speaker=name))
    send, count = node.sender(ticks), itertools.count()
    node.every(0.2, lambda: send(Word(speaker=name, tick=next(count))))
    return node

run(make)
"""


class Talker:
    def __init__(self, stack, root, name, host, peers, prefix=()):
        self.name = name
        if not (root / "key").exists():
            write_key(root / "key", new_key())
        env = clean_environment() | field_environment(root / f"{name}.xml", peers)
        env["UAVWSN_KEY_FILE"] = str(root / "key")
        command = [*host.prefix, *prefix, sys.executable, "-c", TALKER, name]
        self.process = stack.enter_context(Started(command, env, root / f"{name}.log"))
        self.process.until(lambda: self.ticks_of(self), 60)

    def words_of(self, other):
        words = map(json.loads, re.findall(r'{"speaker".*?}', self.process.output))
        return [word["tick"] for word in words if word["speaker"] == other.name]

    def ticks_of(self, other):
        return [tick for tick in self.words_of(other) if tick is not None]

    @property
    def renewals(self):
        return self.process.output.count("joined the network")


def hear_each_other(*talkers):
    """Wait for ticks that are newer than now, from each at each."""
    newest = {talker: talker.ticks_of(talker)[-1] for talker in talkers}
    for listener in talkers:
        for speaker in talkers:
            listener.process.until(
                lambda a=listener, b=speaker: max(a.ticks_of(b), default=0) > newest[b] + 1, 60
            )


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize("multicast", [False, True], ids=["peers", "multicast"])
def test_a_node_is_heard_when_its_link_comes_late_and_at_each_new_address(
    multicast, stack, tmp_path
):
    below, above = stack.enter_context(network(2, multicast))
    above.run("ip link set radio down")
    ground = Talker(stack, tmp_path, "ground", below, [] if multicast else [above.address])
    uav = Talker(stack, tmp_path, "uav", above, [] if multicast else [below.address])
    above.run("ip link set radio up")
    hear_each_other(ground, uav)
    ground.process.until(lambda: None in ground.words_of(uav), 60)

    above.run("ip address flush dev radio; ip address add 192.0.2.77/24 dev radio")
    hear_each_other(ground, uav)
    # One process counted on throughout, and nobody took a repeated greeting for an attack.
    assert uav.ticks_of(uav) == sorted(set(uav.ticks_of(uav)))
    assert (uav.renewals, ground.renewals) == (2, 0)
    assert "replay" not in ground.process.output


def test_nodes_on_one_computer_need_no_address_and_an_old_one_renews_nothing(stack, tmp_path):
    below, above = stack.enter_context(network(2))
    ground = Talker(stack, tmp_path, "ground", below, [above.address])
    collector = Talker(stack, tmp_path, "collector", above, [below.address])
    # Out of range, where the lease is given up and the executor is started again.
    above.run("ip address flush dev radio")
    executor = Talker(stack, tmp_path, "executor", above, [below.address])
    hear_each_other(collector, executor)
    above.run(f"ip address add {above.address}/24 dev radio")
    hear_each_other(ground, collector, executor)
    assert (collector.renewals, executor.renewals) == (0, 1)


def test_computers_with_many_addresses_before_their_radios_reach_each_other(stack, tmp_path):
    hosts = stack.enter_context(network(2))
    for n, host in enumerate(hosts):
        others = "".join(f"ip address add 198.51.100.{10 * n + k}/32 dev radio;" for k in range(6))
        host.run(f"ip address flush dev radio; {others} ip address add {host.address}/24 dev radio")
    below, above = hosts
    ground = Talker(stack, tmp_path, "ground", below, [above.address])
    hear_each_other(ground, Talker(stack, tmp_path, "uav", above, [below.address]))


def test_a_peer_is_found_once_its_name_resolves(stack, tmp_path, monkeypatch):
    below, above = stack.enter_context(network(2))
    # The launch asks nobody outside the test's own network.
    monkeypatch.setattr("uavwsn.run.dds.addresses_now", lambda _names: [])
    hosts = tmp_path / "hosts"
    hosts.touch()
    own_hosts = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc/hosts; exec "$@"', hosts]
    ground = Talker(stack, tmp_path, "ground", below, [])
    uav = Talker(stack, tmp_path, "uav", above, ["ground.test"], own_hosts)
    uav.process.until(lambda: "cannot find the peer 'ground.test' yet" in uav.process.output, 60)
    hosts.write_text(f"{below.address} ground.test\n")
    hear_each_other(ground, uav)
    assert uav.renewals == 0
