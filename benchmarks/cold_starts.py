"""Three vehicles start from nothing and collect a small field, again and again."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from support.fields import write_field
from support.runs import flying, last_record


def fly(folder: Path, sim: str, speedup: float) -> bool:
    fleet = {"uavs": 3, "altitude_m": 10}
    source = write_field(folder, heads=3, radius_m=200, fleet=fleet)
    began_s = time.monotonic()
    with flying(source, folder / "run", "--sim", sim, "--speedup", speedup, "--headless") as flight:
        flight.until_said("taking off")
        started_s = time.monotonic() - began_s
        status = flight.wait(900)
    record, total_s = last_record(folder / "run"), time.monotonic() - began_s
    flown = [sortie for sorties in record.flown.values() for sortie in sorties]
    longest_s = max((sortie.duration_s for sortie in flown), default=0)
    outcomes = [sortie.outcome for sortie in flown]
    times = f"takeoff after {started_s:.0f} s, {longest_s:.0f} s flown, all in {total_s:.0f} s"
    print(f"status {status}: {times}; {outcomes}", flush=True)
    if not (done := status == 0 and outcomes == ["completed"] * 3):
        print(flight.output)
    return done


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--sim", default="px4_gz")
    parser.add_argument("--speedup", type=float, default=10)
    options = parser.parse_args()
    done = 0
    for _ in range(options.runs):
        with tempfile.TemporaryDirectory() as folder:
            done += fly(Path(folder), options.sim, options.speedup)
    print(f"{done} of {options.runs} complete")
    sys.exit(done < options.runs)


if __name__ == "__main__":
    main()
