"""How soon DDS recovers from a radio outage: PYTHONPATH=test python benchmarks/outage.py"""

import tempfile
import time
from pathlib import Path

from support.fields import plan_field
from support.split import split_flight

OUTAGES = [(8, 0), (30, 0), (30, 30), (180, 0), (180, 50)]


def main(folder: Path) -> None:
    plan = plan_field(folder, heads=6, radius_m=1200, fleet={"uavs": 1})
    with split_flight(plan, folder / "run", speedup=1) as flight:
        flight.until(lambda status: status.uavs[0].state == "flying")
        for outage_s, loss_percent in OUTAGES:
            with flight.outage(outage_s):
                flight.until(lambda status: status.uavs[0].state == "offline")
                # The reply says that the UAV cannot obey yet, but the order stands.
                flight.command("pause", status=1)
                flight.air.lose(loss_percent)
            back_s = time.monotonic()
            # Paused shows that orders went up and a report came down.
            flight.until(lambda status: status.uavs[0].state == "paused")
            took_s = time.monotonic() - back_s
            print(
                f"{outage_s} s out, then {loss_percent} % loss: obeyed in {took_s:.1f} s",
                flush=True,
            )
            flight.air.lose(0)
            flight.command("resume")
            flight.until(lambda status: status.uavs[0].state != "paused")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
