"""The desk test: simulated aircraft, and real heads behind shaped links in their own namespaces."""

import random
from contextlib import ExitStack, contextmanager

from support.fields import DOCK, write_field
from support.network import network
from support.runs import UAVWSN, Flight, Started, free_domain, uavwsn
from support.shaping import shaped_link

from uavwsn.model.geo import moved

PLACES_M = [(200, 0), (-150, 150), (-100, -200)]


class Desk:
    def __init__(self, stack, root, heads, link, **scenario):
        self._stack, self.root, self.out = stack, root, root / "run"
        self._env = stack.enter_context(free_domain())
        self._hub, *hosts = stack.enter_context(network(1 + heads))
        self.hosts = {f"h{number + 1}": host for number, host in enumerate(hosts)}
        self.key, self.heads, rows = root / "fleet.key", {}, ["id,lat,lon,address"]
        assert uavwsn("key", self.key).returncode == 0
        for number, (head_id, host) in enumerate(self.hosts.items()):
            _, address = stack.enter_context(shaped_link(self._hub, host, number, **link))
            rows.append("{},{},{},{}".format(head_id, *moved(DOCK, *PLACES_M[number]), address))
            made = uavwsn("key", self.key, "--head", head_id, "--out", root / f"{head_id}.key")
            assert made.returncode == 0
        self.scenario = write_field(root, field={"sensors": "heads.csv"}, **scenario)
        self.scenario.write_text(self.scenario.read_text() + "heads: {installed: heads.csv}\n")
        (root / "heads.csv").write_text("\n".join(rows))

    def card(self, head_id):
        return self.root / f"{head_id}-card"

    def load(self, head_id, picture_bytes, audio_bytes, log_bytes):
        """Pictures of up to 3 MB, recordings of up to 100 MB, and a log."""
        chance, card = random.Random(head_id), self.card(head_id)
        kinds = [
            ("cam3/DCIM/IMG_{:04}.JPG", picture_bytes, 3_000_000),
            ("moth7/20260501_{:06}.WAV", audio_bytes, 100_000_000),
            ("Plot 1.{} soil.csv", log_bytes, log_bytes),
        ]
        for name, total_bytes, each_bytes in kinds:
            for number, start in enumerate(range(0, total_bytes, each_bytes)):
                path = card / name.format(number)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(chance.randbytes(min(each_bytes, total_bytes - start)))

    def start_head(self, head_id):
        options = ["--store", self.root / head_id, "--watch", self.card(head_id), "--bind", "::"]
        command = [*UAVWSN, "head", head_id, *options, "--key-file", self.root / f"{head_id}.key"]
        started = Started(
            [*self.hosts[head_id].prefix, *command], self._env, self.root / f"{head_id}.log"
        )
        self.heads[head_id] = self._stack.enter_context(started)
        started.until_said("serving on")

    def fly(self, *options):
        command = [*UAVWSN, "fly", self.scenario, "--out", self.out, "--key-file", self.key]
        command = [*self._hub.prefix, *command, "--real-heads", *options]
        return self._stack.enter_context(Flight(command, self._env, self.out))


@contextmanager
def desk(root, heads, link=None, **scenario):
    with ExitStack() as stack:
        yield Desk(stack, root, heads, link or {}, **scenario)
