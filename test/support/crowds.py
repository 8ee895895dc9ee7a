"""Seeded flights of many UAVs in a small field, with commands that disturb their routes."""

import random
from dataclasses import dataclass

from support.fleet import STEP_S, Fleet
from support.plans import DOCK, box, plan_for_heads, scattered

from uavwsn.model.geo import moved

_RADIO = {"environment": "suburban", "tx_power_dbm": -12}
_LOWEST_M, _SPACING_M = 25, 15


@dataclass(frozen=True)
class Outcome:
    uavs: int
    layers: int
    late_s: float
    replans: int
    holds: int
    planned_m: float
    flown_m: float
    reported_m: float
    # Every reading on the ground and every UAV landed, which a deadlock would prevent.
    complete: bool
    story: str


def crowded_flight(seed, folder, uavs=None):
    rng = random.Random(seed)
    uavs = uavs or 2 + seed % 9
    layers, late_s = rng.randint(1, min(uavs, 4)), rng.choice([0.25, 1, 2])
    heads = scattered(2 * uavs + 2, 400, seed)
    # From a dock at the edge of the field, all routes leave and come back the same way.
    if seed % 2:
        heads = [(0.6 * east_m, 350 + 0.6 * north_m) for east_m, north_m in heads]
    plan = plan_for_heads(
        heads,
        (box(120, -60, 170, 90),) * (seed % 3 == 0),
        radio=_RADIO,
        fleet={
            "uavs": uavs,
            "altitude_m": _LOWEST_M,
            "ceiling_m": _LOWEST_M + _SPACING_M * (layers - 1),
            "battery_swap_s": 20,
        },
        # Shadowing sends UAVs off their paths, closer to the heads.
        simulation={"seed": seed, "shadowing_db": rng.choice([0, 6])},
    )
    with Fleet(plan, folder, seed=seed) as fleet:
        for craft in fleet.aircraft.values():
            _delay(craft, round(late_s / STEP_S))
        for _ in range(3):
            fleet.run_for(rng.uniform(15, 45))
            _disturb(fleet, rng)
        status = fleet.finish()
        return Outcome(
            uavs=uavs,
            layers=layers,
            late_s=late_s,
            replans=len(fleet.requests),
            holds=sum("gives way" in event.text for event in status.events),
            planned_m=plan.least_separation_m or float("inf"),
            flown_m=fleet.least_separation_m,
            reported_m=status.least_separation_m or float("inf"),
            complete=status.phase == "complete" and not any(uav.airborne for uav in status.uavs),
            story=fleet.story(),
        )


def _delay(craft, steps):
    """Every message to or from this UAV takes `steps` steps."""
    one_step = craft.send

    def send(deliver, left=steps):
        one_step(deliver if left == 1 else lambda: send(deliver, left - 1))

    craft.send = send


def _disturb(fleet, rng):
    what, uav_id = (
        rng.choice(["recall", "add_head", "priority", "pause"]),
        rng.choice(list(fleet.aircraft)),
    )
    if what == "recall" and uav_id != "uav1":
        fleet.command("recall", uav=uav_id)
    elif what == "priority":
        fleet.command("prioritise_head", head=rng.choice(fleet.plan.heads).id)
    elif what == "pause":
        fleet.command("pause", uav=uav_id)
        fleet.run_for(20)
        fleet.command("resume", uav=uav_id)
        fleet.command("replan")
    else:
        lat, lon = moved(DOCK, rng.uniform(-400, 80), rng.uniform(-400, 400))
        fleet.command("add_head", head=f"new{len(fleet.plan.heads)}", lat=lat, lon=lon)
