"""Predicted against flown sortie times: PYTHONPATH=test python benchmarks/sortie_times.py [TREE...]

Each TREE is a built PX4 or ArduPilot source tree. Without one, the built-in vehicles fly.
Every stop is flown to and held for its planned time. Times are on the vehicle's clock.
"""

import argparse
import logging
import tempfile
from pathlib import Path

from support.firmware import Firmware
from support.flying import FLAVOURS, UAV, BuiltIn, Real, Rig, sortie_of

from uavwsn.sim.launch import choose_simulator

HOLD_S = 5
# Faster, PX4's simulated sensors time out on a busy machine.
SPEEDUP = 8
# Height in metres, speed in m/s, and the points: east, north and, at a stop, its head.
SORTIES = {
    "short and slow": (20, 5, [(100, 0, "a"), (100, 50, "b")]),
    "close stops": (60, 10, [(200, 0, "c"), (200, 100, "d"), (200, 130, "e"), (200, 140, "f")]),
    "long legs": (100, 10, [(700, 0, "g"), (500, 500, "h")]),
    "detour": (60, 10, [(60, 60), (140, 90), (220, 60), (280, 0, "i"), (220, -60), (60, -60)]),
}


def vehicle(source: str, folder: Path):
    if source in FLAVOURS:
        return BuiltIn(source)
    sim = "ardupilot" if (Path(source) / "ArduCopter").is_dir() else "px4_sih"
    return Real(Firmware(sim, choose_simulator(sim, Path(source)).program), folder, SPEEDUP)


def fly_all(rig: Rig) -> None:
    for name, (height_m, speed_mps, points) in SORTIES.items():
        rig.uav = UAV.model_copy(update={"altitude_m": height_m, "speed_mps": speed_mps})
        sortie = sortie_of(name, *points, uav=rig.uav, hold_s=HOLD_S)
        for head in sortie.head_ids:
            rig.heads.needs_s[head], rig.heads.range_m[head] = HOLD_S, 3
        flown = rig.fly(sortie)
        if flown.outcome != "completed":
            raise SystemExit(f"{name} was not completed: {flown.reason}")
        planned_s, flown_s = sortie.duration_s, flown.duration_s
        print(f"  {name:15} {planned_s:4.0f} s {flown_s:4.0f} s {flown_s / planned_s - 1:+6.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trees", nargs="*", default=FLAVOURS)
    logging.disable(logging.WARNING)
    for source in parser.parse_args().trees:
        print(f"{Path(source).name}: predicted, flown", flush=True)
        with (
            tempfile.TemporaryDirectory() as name,
            Rig(vehicle(source, Path(name)), Path(name)) as rig,
        ):
            fly_all(rig)


if __name__ == "__main__":
    main()
