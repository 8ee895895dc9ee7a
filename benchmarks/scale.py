"""A large field and a long season: PYTHONPATH=test python benchmarks/scale.py field|season"""

import argparse
import logging
import math
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import Any

from support.fleet import Aircraft, Fleet
from support.plans import plan_for_heads, scattered

from uavwsn.formats.flight_record import journal_of
from uavwsn.model import topics
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.season import Season
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.pickup.ground.store import GroundStore
from uavwsn.pickup.protocol.frames import Reading, make_frame
from uavwsn.pickup.protocol.parcel import Label, Parcel
from uavwsn.run.flight import begin_flight
from uavwsn.table.overview import with_sensors

# Square metres for each head, so that a larger field is no denser.
AREA_M2 = 90**2


def plan_of(heads: int, uavs: int) -> Plan:
    places = scattered(heads, math.sqrt(heads * AREA_M2) / 2)
    planning = {"iterations": None, "time_limit_s": 20}
    return plan_for_heads(places, fleet={"uavs": uavs, "altitude_m": 30}, planning=planning)


def timed(call: Callable[..., Any], times_s: list[float]) -> Callable[..., Any]:
    def wrapped(*arguments: Any) -> Any:
        began_s = time.process_time()
        result = call(*arguments)
        times_s.append(time.process_time() - began_s)
        return result

    return wrapped


def field(heads: int, uavs: int, folder: Path) -> None:
    sent, carry = Counter[str](), Aircraft.carry

    def counted(craft: Aircraft, topic: Any, document: Any, *rest: Any, **options: Any) -> None:
        sent[topic.name] += len(document.model_dump_json(exclude_defaults=topic is topics.BRIEF))
        carry(craft, topic, document, *rest, **options)

    Aircraft.carry, ticks_s, statuses_s = counted, list[float](), list[float]()
    with Fleet(plan_of(heads, uavs), folder) as fleet:
        fleet.manager.tick = timed(fleet.manager.tick, ticks_s)

        def as_the_node_does() -> None:
            if fleet.now_s % 1 == 0:
                timed(lambda: fleet.status.model_dump_json(), statuses_s)()
            if fleet.now_s % 10 == 0:
                fleet.ground.save_record(whole=False)

        fleet.each_step.append(as_the_node_does)
        fleet.assert_all_home()
        status, journal = fleet.status, journal_of(fleet.folder.flight_record(fleet.flight))
        sorties = sum(craft.vehicle.body.takeoffs for craft in fleet.aircraft.values())
    Aircraft.carry = carry
    print(f"{heads} heads, {uavs} UAVs: {sorties} sorties in {fleet.elapsed_s:.0f} s")
    print(f"  {status.revision} plans, least separation {fleet.least_separation_m:.1f} m")
    for name, size in sorted(sent.items()):
        print(f"  {name:12} {size / uavs / fleet.elapsed_s:7.0f} B/s for each UAV")
    print(f"  status {len(status.model_dump_json()) / 1000:.0f} kB", end=", ")
    print(f"made in {1000 * statistics.mean(statuses_s):.1f} ms")
    print(f"  tick {1000 * statistics.mean(ticks_s):.1f} ms, at most {1000 * max(ticks_s):.0f}")
    print(f"  journal {journal.stat().st_size / fleet.elapsed_s:.0f} B/s", flush=True)


def season(heads: int, flights: int, folder: Folder) -> None:
    plan, numbers = plan_of(heads, 20), count(1)
    store = GroundStore(folder.readings, 1)
    for flight in range(1, flights + 1):
        time_ms = 1_770_000_000_000 + flight * 86_400_000
        with store.database.writing():
            for head in plan.heads:
                body = Reading(head.id, bytes(100), time_ms).body()
                names = {"flight": f"f{flight:03}", "uav": "uav1", "head": head.id}
                label = Label(
                    **names, position=head.position, time_ms=time_ms, complete=True, offset_db=1
                )
                parcel = Parcel(label, [make_frame(bytes(8), next(numbers), body)])
                store.add(next(numbers).to_bytes(16, "big"), parcel)
        if flight in (1, 10, flights):
            # Each flight's end does this, for the readings that it has brought.
            began_s = time.monotonic()
            with_sensors(Season({}), store.database, folder, plan)
            print(f"{flight:3} flights: new readings read in {time.monotonic() - began_s:.2f} s")
            began_s = time.monotonic()
            name = begin_flight(folder, plan)
            begun_s = time.monotonic()
            with closing(Receiver(folder.readings)) as receiver:
                receiver.holdings(name)
            print(
                f"{flight:3} flights: folder ready in {begun_s - began_s:.2f} s,"
                f" the store's first answer in {time.monotonic() - begun_s:.2f} s"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("field", "season"))
    parser.add_argument("--heads", type=int, default=2000)
    parser.add_argument("--uavs", type=int, default=20)
    parser.add_argument("--flights", type=int, default=200)
    options = parser.parse_args()
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        if options.what == "field":
            field(options.heads, options.uavs, Path(scratch))
        else:
            season(options.heads, options.flights, Folder(Path(scratch)))


if __name__ == "__main__":
    main()
