"""A season of flights on the virtual clock, to one real head of each kind and each release.

The heads of the earlier releases and the one in MicroPython are processes of their own. Today's
Linux heads run in this one, each booted and switched off by the simulated field.
"""

import os
import random
import time
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

from support import fleet as fleet_module
from support.fleet import Fleet
from support.heads import HeadProcess, release, tree
from support.microcontroller import SleepingHead, exchange_on
from support.plans import heads_at, scenario
from support.runs import wait_for

from uavwsn.model.folder import Folder
from uavwsn.model.site import Site
from uavwsn.model.windows import DAY_S
from uavwsn.pickup.ground import export
from uavwsn.pickup.ground.file_export import export_files
from uavwsn.pickup.head import service
from uavwsn.pickup.head.battery import BatteryState
from uavwsn.pickup.head.folders import SourceFolder
from uavwsn.pickup.head.intake import FileIntake
from uavwsn.pickup.head.server import HeadServer
from uavwsn.pickup.head.switch_off import SwitchOff
from uavwsn.pickup.head.visit import USUAL_WAIT_S
from uavwsn.pickup.head.vitals import Vitals
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.oscore import head_key
from uavwsn.run.flight import begin_flight, close_flight
from uavwsn.run.job import plan_site
from uavwsn.security.keys import new_key, write_key
from uavwsn.sim.field.field import SimulatedField

RELEASES = {"first-release": "9bd2bec", "second-release": "46e0268"}
LINUX = ("always-on", "woken", "timetable")
MOTE = "micropython"
PLACES_M = [(600, 0), (900, 600), (200, 900), (-500, 800), (-900, 0), (-200, -800)]
KINDS = {
    "woken": {"wake_range_m": 1000, "boot_s": 40},
    "timetable": {"windows": ["11:00-11:15"], "boot_s": 40},
    MOTE: {"board": "micropython", "sleep_s": 30, "look_s": 3},
}
SENSORS = ("soil1", "soil2", "soil3")
READ_S = 3600


class LinuxHead:
    """It watches the card of a logger that has a battery of its own."""

    def __init__(self, season, head_id):
        self.id, self._season = head_id, season
        self.kind = season.scenario.heads.kind_of(season.heads[head_id])
        self.card = season.root / head_id / "card"
        self.card.mkdir(parents=True)
        self.awake_s = 0.0
        self.server = None
        self._stack = ExitStack()

    def boot(self, clock):
        """`clock` is that of the present flight, or of the time between two."""
        if self.server:
            return self.server
        store = self._stack.enter_context(service.open_store(self.card.parent / "s", self.id, None))
        folders = [SourceFolder(os.fsencode(self.card))]
        self._vitals = Vitals(store, folders, self._gauge)
        self.files = FileIntake(store, folders, 0, clock)
        key = head_key(self._season.key, self.id)
        self.server = HeadServer(store, key, [self.files], clock, self._vitals)
        self.server.streams = True
        self._clock, self._on_s = clock, clock() - self.kind.boot_s
        return self.server

    def _gauge(self):
        kind = self.kind
        if not (kind.switches_off and kind.battery_mah):
            return BatteryState()
        used_mas = self.awake_s * (kind.awake_ma - kind.asleep_ma)
        used_mas += self._season.elapsed_s * kind.asleep_ma
        return BatteryState(None, max(100 - used_mas / 36 / kind.battery_mah, 0))

    def switch_off(self):
        if self.server:
            self.awake_s += self._clock() - self._on_s
            self._vitals.note_sleep()
            self._stack.close()
            self.server = None

    def keep_window(self, opens_s):
        """One in which no UAV comes."""
        now_s = opens_s + self.kind.boot_s
        rule = SwitchOff("", USUAL_WAIT_S, self.kind.open_windows, lambda: now_s)
        server = self.boot(lambda: now_s)
        while not rule.ending(server.visit):
            self.files.take()
            now_s += 5
        self.switch_off()


class RealField(SimulatedField):
    """The simulated radio, with the season's heads behind it."""

    def __init__(self, season, *arguments, **options):
        self._season = season
        with patch("uavwsn.sim.field.field.Heads", lambda *_: _LinuxHeads(season, self)):
            super().__init__(*arguments, **options)

    def exchange(self, uav_id, now_s, datagram):
        head_id = messages.from_datagram(datagram).opt.uri_host
        if head_id in LINUX:
            return super().exchange(uav_id, now_s, datagram)
        counts = self.counts[uav_id]
        rx_dbm = self._reach(uav_id, now_s, head_id, len(datagram))
        if rx_dbm is None or self._is_lost(counts):
            return None
        if head_id == MOTE:
            answers = self._season.mote.answers_to(datagram)
        else:
            answers = [exchange_on(self._season.released[head_id].port, datagram)]
        if not answers or self._is_lost(counts):
            return None
        return self._transmit(uav_id, now_s, len(answers[0]), rx_dbm), answers[0]

    def _has_joined(self, uav_id, head_id, now_s):
        # MicroPython sleeps and joins by its own code.
        return head_id == MOTE or super()._has_joined(uav_id, head_id, now_s)

    def hears_mote(self):
        threshold_dbm = self._scenario.radio.threshold_dbm
        return any(self.rx_dbm(MOTE, *at) >= threshold_dbm for at in self._positions.values())


class _LinuxHeads:
    def __init__(self, season, field):
        self._heads, self._field = season.linux, field

    def supply(self, plan):
        pass

    def server(self, head_id):
        return self._heads[head_id].boot(lambda: self._field._now_s)

    def restart(self, head_id):
        self._heads[head_id].switch_off()

    def close(self):
        for head in self._heads.values():
            head.switch_off()


class Season(ExitStack):
    """`kinds` adds to the settings of each kind, by the head's id. Times are Unix seconds."""

    def __init__(self, root, kinds=None, seed=0):
        super().__init__()
        self.root, self.folder, self.key = root, Folder(root / "run"), new_key()
        self.chance = random.Random(seed)
        ids = [*RELEASES, *LINUX, MOTE]
        settings = [{"name": i, **KINDS.get(i, {}), **(kinds or {}).get(i, {})} for i in ids]
        self.scenario = scenario(
            radio={"preset": "wifi"}, heads={"kinds": settings}, simulation={"packet_loss": 0.1}
        )
        self.heads = {
            id_: head.model_copy(update={"id": id_, "kind": id_})
            for id_, head in zip(ids, heads_at(PLACES_M, data_bytes=30_000), strict=True)
        }
        self.began_s = self.now_s = (time.time() // DAY_S + 1) * DAY_S
        self._logged_s = self.began_s
        # By head: the lines that it was given, as sensor and payload.
        self.given = {id_: [] for id_ in (*RELEASES, *LINUX)}
        self.plans, self.phases = [], []

    def __enter__(self):
        try:
            self._start_heads()
        except BaseException:
            # Such as a skip, for lack of MicroPython.
            self.close()
            raise
        return self

    def _start_heads(self):
        self.released = {id_: self._start_release(id_) for id_ in RELEASES}
        self.linux = {id_: LinuxHead(self, id_) for id_ in LINUX}
        options = {"read_s": READ_S, "sensors": SENSORS, "sleep_s": 30, "look_s": 3}
        self.mote = self.enter_context(SleepingHead(self.root / MOTE, MOTE, self.key, **options))
        self.enter_context(patch("time.time", lambda: self.now_s))
        self.enter_context(patch("time.time_ns", lambda: round(self.now_s * 1e9)))
        field = lambda *arguments, **options: RealField(self, *arguments, **options)  # noqa: E731
        self.enter_context(patch.object(fleet_module, "SimulatedField", field))

    def _start_release(self, head_id):
        folder = self.root / head_id
        folder.mkdir(parents=True)
        write_key(folder / "key", head_key(self.key, head_id))
        source = release(folder, RELEASES[head_id])
        head = HeadProcess(folder, "--key-file", folder / "key", head_id=head_id, source=source)
        return self.enter_context(head)

    @property
    def elapsed_s(self):
        return self.now_s - self.began_s

    def fly_on(self, day, *, link_down=False, cuts_power=False):
        """With `link_down` no receipt comes in flight. `cuts_power` is for the microcontroller."""
        site = Site(sensors=(), installed_heads=tuple(self.heads.values()))
        midnight_s = self.began_s + day * DAY_S
        self._pass_until(midnight_s, cuts_power)
        plan = plan_site(self.scenario, site, self.folder, None)
        self._pass_until(midnight_s + plan.start_time_s, window_is_kept=False)
        self.plans.append(plan)
        self._carried = list(self.mote.stored)
        flight = begin_flight(self.folder, plan)
        with Fleet(plan, self.folder.root, flight=flight, key=self.key) as fleet:
            fleet.each_step.append(lambda: self._step(fleet, link_down))
            self.phases.append(fleet.finish().phase)
            fleet.run_until(lambda: not any(self.linux[id_].server for id_ in LINUX[1:]))
            fleet.ground.save_record()
        self.closed = close_flight(self.folder, flight)

    def _step(self, fleet, link_down):
        self.now_s += fleet.step_s
        self.mote.in_range = fleet.field.hears_mote()
        self.mote.run(max(self.elapsed_s - self.mote.now_s, 0))
        for head in self.linux.values():
            if fleet.field._is_up(head.id, fleet.now_s) and head.server:
                head.files.take()
        report = fleet["uav1"].report
        fleet["uav1"].online = not (
            link_down and report and report.state in ("flying", "collecting")
        )

    def _pass_until(self, until_s, cuts_power=False, window_is_kept=True):
        self._log_until(until_s)
        timetable = self.linux["timetable"]
        (window,) = timetable.kind.open_windows
        opens_s = self.now_s + (window.opens_s - self.now_s) % DAY_S
        while window_is_kept and opens_s < until_s:
            self.now_s = opens_s
            timetable.keep_window(opens_s)
            opens_s += DAY_S
        self.now_s = until_s
        self.mote.in_range = False
        cut = self.chance.randint(1, 50) if cuts_power else None
        self.mote.run(self.elapsed_s - self.mote.now_s, cut_in_writes=cut)

    def _log_until(self, until_s):
        times_s = range(int(self._logged_s), int(until_s), READ_S)
        self._logged_s += READ_S * len(times_s)
        for head_id, given in self.given.items():
            new = [
                (sensor, f"{time_s},{self.chance.random():.4f}")
                for time_s in times_s
                for sensor in SENSORS
            ]
            given += new
            text = "".join(f"{sensor},{payload}\n" for sensor, payload in new).encode()
            if head_id in LINUX:
                with (self.linux[head_id].card / "log.csv").open("ab") as log:
                    log.write(text)
            elif new:
                self._type(self.released[head_id], text, new[-1])

    def _type(self, head, text, last):
        head.type(text)
        wait_for(lambda: head.readings()[-1:] == [(last[0], last[1].encode())])

    def audit(self):
        """By head: the readings from before the last flight, those lost, and those doubled."""
        arrived = {head_id: Counter() for head_id in self.heads}
        for row in export.rows(self.folder.readings, lambda damaged: None):
            if row["head"] not in LINUX:
                arrived[row["head"]][row["sensor"], row["payload"].decode().strip()] += 1
        export_files(self.folder.readings, self.root / "exported")
        for head_id in LINUX:
            lines = tree(self.root / "exported" / head_id)["log.csv"].decode().splitlines()
            arrived[head_id].update(tuple(line.split(",", 1)) for line in lines)
        given = self.given | {MOTE: [(sensor, str(time_ms)) for sensor, time_ms in self._carried]}
        return {
            head_id: (
                len(readings),
                sum(not arrived[head_id][reading] for reading in readings),
                sum(count > 1 for count in arrived[head_id].values()),
            )
            for head_id, readings in given.items()
        }

    def awake_s(self, head_id):
        """In all the season."""
        if head_id == MOTE:
            return self.mote.total_awake_ms / 1000
        head = self.linux.get(head_id)
        return head.awake_s if head and head.kind.switches_off else self.elapsed_s

    def left_on(self, head_id):
        """The number of frames that a Linux head has not released."""
        if head_id in RELEASES:
            return len(self.released[head_id].readings())
        with service.open_store(self.root / head_id / "s", head_id, None) as store:
            return store.database.value("SELECT count(*) FROM frames")
