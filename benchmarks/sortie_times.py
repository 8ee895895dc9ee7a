"""Predicted against flown sortie times: PYTHONPATH=test python benchmarks/sortie_times.py TREE...

Each TREE is a built PX4 or ArduPilot source tree. The wind blows from the west.
Every stop is flown to and held for its planned time. Times are on the vehicle's clock.
"""

import argparse
import logging
import tempfile
from pathlib import Path

from support.firmware import Firmware
from support.flying import FLEET, UAV, Real, Rig, sortie_of

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Conditions, Sortie, Uav
from uavwsn.model.plane import LocalPlane
from uavwsn.model.wind import Wind
from uavwsn.planning.sorties.trajectory import trajectory_of
from uavwsn.sim.launch import choose_simulator

HOLD_S = 5
# Faster, PX4's simulated sensors time out on a busy machine.
SPEEDUPS = {"ardupilot": 15, "px4_sih": 8}
# Height in metres, speed in m/s, and the points: east, north and, at a stop, its head.
SORTIES = {
    "short and slow": (20, 5, [(100, 0, "a"), (100, 50, "b")]),
    "close stops": (60, 10, [(200, 0, "c"), (200, 100, "d"), (200, 130, "e"), (200, 140, "f")]),
    "long legs": (100, 10, [(700, 0, "g"), (500, 500, "h")]),
    "detour": (60, 10, [(60, 60), (140, 90), (220, 60), (280, 0, "i"), (220, -60), (60, -60)]),
    "down and up": (60, 10, [(600, 0, "j")]),
    "across": (60, 10, [(0, 600, "k")]),
    "square": (60, 10, [(0, 400, "l"), (-400, 400, "m"), (-400, 0, "n")]),
}


def vehicle(tree: Path, folder: Path, wind: Wind) -> Real:
    sim = "ardupilot" if (tree / "ArduCopter").is_dir() else "px4_sih"
    firmware = Firmware(sim, choose_simulator(sim, tree).program)
    return Real(firmware, folder, SPEEDUPS[sim], wind=wind)


def timed(sortie: Sortie, uav: Uav, conditions: Conditions) -> Sortie:
    """As the planner would time it."""
    flown = trajectory_of(sortie, LocalPlane(uav.pad), FlightTime(uav, FLEET, conditions))
    return sortie.model_copy(update={"conditions": conditions, "duration_s": flown.duration_s})


def fly_all(rig: Rig, conditions: Conditions) -> None:
    for name, (height_m, speed_mps, points) in SORTIES.items():
        rig.uav = UAV.model_copy(update={"altitude_m": height_m, "speed_mps": speed_mps})
        sortie = timed(sortie_of(name, *points, uav=rig.uav, hold_s=HOLD_S), rig.uav, conditions)
        for head in sortie.head_ids:
            rig.heads.needs_s[head], rig.heads.range_m[head] = HOLD_S, 3
        flown = rig.fly(sortie)
        if flown.outcome != "completed":
            raise SystemExit(f"{name} was not completed: {flown.reason}")
        planned_s, flown_s = sortie.duration_s, flown.duration_s
        error = flown_s / planned_s - 1
        print(f"  {name:15} {planned_s:4.0f} s {flown_s:4.0f} s {error:+6.1%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trees", nargs="+", type=Path)
    parser.add_argument("--winds", nargs="+", type=float, default=[0, 4, 8], metavar="M/S")
    parser.add_argument("--airspeed", type=float, metavar="M/S", help="else it is assumed")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for tree in arguments.trees:
        for wind in (Wind(speed_mps, 270) for speed_mps in arguments.winds):
            print(f"{tree.name} in {wind.speed_mps:g} m/s: predicted, flown", flush=True)
            with (
                tempfile.TemporaryDirectory() as name,
                Rig(vehicle(tree, Path(name), wind), Path(name)) as rig,
            ):
                fly_all(rig, Conditions(wind=wind, max_airspeed_mps=arguments.airspeed))


if __name__ == "__main__":
    main()
