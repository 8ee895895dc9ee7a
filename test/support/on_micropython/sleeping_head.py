"""The duty cycle on a simulated board with a virtual clock. support.microcontroller drives it.

The first line of input is its setup, and each other says how the world is until some time. Lines
of output that begin with `@` are JSON for the driver, and the others are the head's own.
"""

import gc
import json
import random
import sys

# All is compiled before the heap is in use, as it is in each fresh wake.
import uavwsn_head.server  # noqa: F401
from flash import MOUNT, Flash
from uavwsn_head.board import POWER_ON, RESET, WAKE, Board
from uavwsn_head.wake import Settings, Wake

_WATCHDOG_MS = 30_000


class Restart(BaseException):
    """Its arguments are the cause, and whether the memory outlasts it."""


def tell(**values):
    print("@" + json.dumps(values))


class SimulatedBoard(Board):
    clock_drift_ppm = 50_000

    def __init__(self, setup):
        self._setup = setup
        self._world = {"until_ms": 0}
        self._datagrams = []
        self._memory = b""
        self._now_ms = 0
        self._powered_ms = 0
        self._woke_ms = 0
        self._fed_ms = 0
        self._is_awake = False
        self._is_radio_on = False
        self._counts = {"wakes": 0, "joins": 0, "total_awake_ms": 0, "total_radio_ms": 0}
        self._flash = Flash(open(setup["flash"], "w+b"), setup["blocks"])  # noqa: SIM115
        self._flash.format()
        self._flash.writes = 0
        self._mounted_writes = None

    def run_for_ever(self, settings):
        self._hear_world()
        while True:
            try:
                sleep_ms = self._wake(settings)
                self._check_power()
                assert not self._is_radio_on and sleep_ms > 0
                self._is_awake = False
                self._pass(round(sleep_ms / self._setup["clock_rate"]))
                self.start_cause = WAKE
            except Restart as restart:
                self.start_cause, keeps_memory = restart.args
                if self.start_cause == POWER_ON:
                    self._powered_ms = self._now_ms
                if not keeps_memory:
                    self._memory = b""

    def _wake(self, settings):
        # Mounting a flash that has not been written to would change nothing.
        if self._mounted_writes != self._flash.writes:
            self._flash.mount()
            self._mounted_writes = self._flash.writes
        self._counts["wakes"] += 1
        self._is_awake = True
        self._is_radio_on = False
        self._woke_ms = self._now_ms
        self.feed_watchdog()
        self._pass(self._setup["boot_ms"])
        return Wake(self, settings, self._read_sensors).run()

    def _read_sensors(self, add):
        if self._world["sensor"] == "raises":
            raise RuntimeError("the probe does not answer")
        while self._world["sensor"] == "hangs":
            self._pass(1000)
        for sensor in self._setup["sensors"]:
            payload = str(self._now_ms)
            payload += " " * (self._setup["payload_bytes"] - len(payload))
            if add(sensor, payload):
                tell(stored=[sensor, self._now_ms])

    def _pass(self, span_ms, is_over=lambda: False):
        self._check_power()
        end_ms = self._now_ms + span_ms
        while not is_over():
            step_ms = min(end_ms, self._world["until_ms"]) - self._now_ms
            self._now_ms += step_ms
            self._counts["total_awake_ms"] += step_ms * self._is_awake
            self._counts["total_radio_ms"] += step_ms * self._is_radio_on
            if self._is_awake and self._now_ms - self._fed_ms > _WATCHDOG_MS:
                raise Restart(RESET, True)
            if self._now_ms == end_ms:
                return
            self._tell_counts()
            self._hear_world()

    def _check_power(self):
        if self._flash.has_lost_power:
            raise Restart(POWER_ON, False)

    def _tell_counts(self):
        flash = self._flash
        if self._world.get("details"):
            gc.collect()
            tell(heap_bytes=gc.mem_alloc())
            for start in range(0, flash.blocks, 64):
                tell(erases=list(flash.erases[start : start + 64]))
        tell(is_awake=self._is_awake, writes=flash.writes, read_bytes=flash.read_bytes)
        tell(is_last=True, **self._counts)

    def _hear_world(self):
        line = sys.stdin.readline()
        if not line:
            sys.exit()
        self._world = json.loads(line)
        if self._is_radio_on and self._world["in_range"]:
            self._datagrams += [bytes.fromhex(text) for text in self._world["datagrams"]]
        if self._world["cut_in_writes"]:
            self._flash.cut_at = self._flash.writes + self._world["cut_in_writes"]
        if self._world["cuts_power"]:
            raise Restart(POWER_ON, False)

    def time_ms(self):
        run_ms = round((self._now_ms - self._powered_ms) * self._setup["clock_rate"])
        return self._setup["clock_start_ms"] + run_ms

    def awake_ms(self):
        return self._now_ms - self._woke_ms

    def battery_mv(self):
        return self._world["battery_mv"]

    def load_memory(self):
        return self._memory

    def save_memory(self, data):
        self._check_power()
        self._memory = data

    def feed_watchdog(self):
        self._fed_ms = self._now_ms

    def join(self, look_ms):
        self._is_radio_on = True
        if self._world["browns_out"]:
            raise Restart(POWER_ON, True)
        # It is the board's to feed the watchdog while it looks.
        self._fed_ms += look_ms + self._setup["join_ms"]
        self._pass(look_ms, self.is_joined)
        if self.is_joined():
            self._counts["joins"] += 1
            self._pass(self._setup["join_ms"])
        self.feed_watchdog()
        self._datagrams = []
        return self.is_joined()

    def is_joined(self):
        return self._world["in_range"]

    def receive(self, timeout_ms):
        self._pass(timeout_ms, lambda: self._datagrams)
        return self._datagrams.pop(0) if self._datagrams else None

    def reply(self, datagram):
        self._check_power()
        print('@{"answer": "', datagram.hex(), '"}', sep="")

    def leave(self):
        self._is_radio_on = False


def main(setup):
    random.seed(1)
    settings = Settings(setup["id"], store=MOUNT + "/store", **setup["settings"])
    SimulatedBoard(setup).run_for_ever(settings)


main(json.loads(sys.stdin.readline()))
