"""The field procedure of docs/deployment.md, with each computer in a namespace of its own."""

import sys
from contextlib import ExitStack, contextmanager

from support.fields import DOCK, write_field
from support.network import network
from support.runs import UAVWSN, Started, uavwsn
from support.split import PROBE, clean_environment, newest_status

from uavwsn.formats.plan_file import load_plan
from uavwsn.model.folder import Folder
from uavwsn.model.geo import moved
from uavwsn.model.roster import roster
from uavwsn.sim.launch import choose_simulator, simulation_of

READINGS_A_HEAD = 5


class Deployment:
    """A ground station, two real heads, and companions whose autopilots are on serial ports."""

    def __init__(
        self, stack, launch, root, *, uavs, sim, firmware, speedup, radius_m=200, aside_m=0, **fleet
    ):
        """The aircraft stand `aside_m` north of their pads."""
        self._stack, self._launch, self.root = stack, launch, root
        self.ground, self.field, *self.companions = stack.enter_context(network(2 + uavs))
        self.key = root / "fleet.key"
        self.out = root / "ground"
        assert uavwsn("key", self.key).returncode == 0
        self.plan = self._plan(uavs, radius_m, fleet)
        self._aside_m = aside_m
        # What the ground station and the companions are given.
        self.given = root / "plan/plan.json"
        for number, head in enumerate(self.plan.heads):
            self._start_head(head.id, 5683 + number)
        simulator = choose_simulator(sim, firmware)
        for host, member in zip(self.companions, roster(self.plan.scenario.fleet), strict=True):
            self._start_autopilot(host, member, simulator, speedup)

    def _plan(self, uavs, radius_m, fleet):
        rows = ["id,lat,lon,address"]
        for number, side in enumerate((1, -1)):
            lat, lon = moved(DOCK, side * radius_m, 0)
            rows.append(f"h{number + 1},{lat},{lon},coap://{self.field.address}:{5683 + number}")
        links = [{"link": f"serial:{self.root}/tty-uav{n + 1}:921600"} for n in range(uavs)]
        self.scenario = write_field(
            self.root,
            heads=2,
            field={"sensors": "heads.csv"},
            fleet={"uavs": links, **fleet},
        )
        self.scenario.write_text(self.scenario.read_text() + "heads: {installed: heads.csv}\n")
        (self.root / "heads.csv").write_text("\n".join(rows))
        planned = uavwsn("plan", self.scenario, "--out", self.root / "plan")
        assert planned.returncode == 0, planned.stderr
        return load_plan(self.root / "plan")

    def start(self, host, name, command, env=None, cwd="."):
        command = [*host.prefix, "env", "-C", cwd, *command]
        env = clean_environment() | (env or {})
        return self._stack.enter_context(Started(command, env, self.root / f"{name}.log"))

    def _start_head(self, head_id, port):
        key, spool = self.root / f"{head_id}.key", self.root / f"{head_id}-spool"
        assert uavwsn("key", self.key, "--head", head_id, "--out", key).returncode == 0
        (spool / "soil").mkdir(parents=True)
        for number in range(READINGS_A_HEAD):
            (spool / "soil" / f"{number}.txt").write_text(f"{head_id} reading {number}")
        options = ["--store", self.root / head_id, "--spool", spool, "--key-file", key]
        options += ["--bind", self.field.address, "--port", port]
        self.start(self.field, head_id, [*UAVWSN, "head", head_id, *options])

    def _start_autopilot(self, host, member, simulator, speedup):
        folder = Folder(self.root / f"autopilot-{member.id}")
        folder.root.mkdir()
        uavs = [
            u.model_copy(update={"pad": moved(u.pad, 0, self._aside_m)}) for u in self.plan.uavs
        ]
        plan = self.plan.model_copy(update={"uavs": tuple(uavs)})
        folder.plan.write_text(plan.model_dump_json())
        processes = simulation_of(simulator, plan, folder, speedup=speedup, headless=True).processes
        process = processes[min(member.index, len(processes) - 1)]
        self.start(host, f"autopilot-{member.id}", process.command, process.env, process.cwd or ".")
        ends = f"UDP-LISTEN:{member.vehicle_port}", f"PTY,link={self.root}/tty-{member.id},rawer"
        self.start(host, f"cable-{member.id}", ["socat", *reversed(ends)])

    def start_companion(self, index, *arguments):
        uav_id = self.plan.uavs[index].id
        arguments = [*self._common(self.root / uav_id), f"uav:={uav_id}", *arguments]
        command = [*self._launch, "onboard.launch.py", *arguments, f"peers:={self.ground.address}"]
        return self.start(self.companions[index], uav_id, command)

    def start_ground_station(self, name="ground", *arguments):
        peers = "peers:=" + ",".join(host.address for host in self.companions)
        command = ["ground_station.launch.py", *self._common(self.out), peers, *arguments]
        self.station = self.start(self.ground, name, [*self._launch, *command])
        self._probe = self.start(self.ground, f"{name}-probe", PROBE)
        return self.station

    def _common(self, out):
        return [f"scenario:={self.given}", f"out:={out}", f"key_file:={self.key}"]

    def run(self, host, *arguments):
        """A subcommand, to its end."""
        command = [sys.executable, "-m", "uavwsn", *arguments]
        started = self.start(host, arguments[0], command, {"UAVWSN_KEY_FILE": str(self.key)})
        return started.wait(), started.output

    def until(self, condition, within_s=280):
        def met():
            status = newest_status(self._probe)
            return status if status and condition(status) else None

        return self.station.until(met, within_s)


@contextmanager
def deployment(launch, root, **options):
    with ExitStack() as stack:
        yield Deployment(stack, launch, root, **options)
