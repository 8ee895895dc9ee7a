"""A seeded flight with zones, terrain, shared layers, wind, sealed messages and faults together."""

import math
import random
from contextlib import closing
from dataclasses import dataclass

from support import faults
from support.fleet import STEP_S, Fleet
from support.plans import box, plan_for_heads, scattered
from support.promise import Promise
from support.terrain import rolling, write_terrain

from uavwsn.model.folder import Folder
from uavwsn.model.site import SiteTag
from uavwsn.pickup.onboard.outbox import Outbox, PickupProgress, PickupStep
from uavwsn.pickup.protocol.frames import Reading, make_frame
from uavwsn.pickup.protocol.parcel import Label, Parcel
from uavwsn.security.keys import new_key

_RADIO = {"environment": "suburban", "tx_power_dbm": -8}
_FAULTS = 3


@dataclass(frozen=True)
class Day:
    # What the day had, such as `terrain`, and its faults.
    features: list[str]
    faults: list[str]
    # The parts of the promise and of custody that were broken, each in words.
    broken: dict[str, str]
    needed_operator: bool
    readings: int
    # Still on heads at the end. They are not lost.
    left: int
    least_separation_m: float
    reported_separation_m: float | None
    least_reserve: float
    story: str


def _plan(seed, folder, rng):
    uavs, features = 2 + seed % 5, []
    layers = rng.randint(1, min(uavs, 3))
    heads = scattered(2 * uavs, 400, seed)
    # From a dock at the edge of the field, all routes leave and come back the same way.
    if seed % 2:
        heads = [(0.6 * east_m, 350 + 0.6 * north_m) for east_m, north_m in heads]
    fleet = {"uavs": uavs, "altitude_m": 25, "ceiling_m": 10 + 15 * layers}
    airspace, zones = {}, ()
    if rng.random() < 0.5:
        features.append("terrain")
        ground = write_terrain(folder / "ground.tif", lambda x, y: rolling(x, y) / 2, cell_m=30)
        airspace = {"terrain": ground, "clearance_m": 20}
        fleet |= {"altitude_m": 30, "ceiling_m": 15 + 25 * layers}
    if rng.random() < 0.5:
        features.append("zones")
        zones = box(120, -60, 170, 90), box(-60, 150, 30, 190)
    wind, is_told = f"{rng.choice([0, 2, 4, 6])}@{rng.randrange(360)}", rng.random() < 0.5
    if not wind.startswith("0"):
        features.append("forecast_wind" if is_told else "unforeseen_wind")
    fleet |= {"endurance_s": rng.choice([500, 1800]), "battery_swap_s": 20}
    plan = plan_for_heads(
        heads,
        zones,
        radio=_RADIO,
        airspace=airspace,
        heads={"backlog": "newest" if seed % 3 else "oldest"},
        fleet=fleet | {"wind": wind} if is_told else fleet,
        simulation={
            "seed": seed,
            "wind": wind,
            "flavour": rng.choice(["mixed", "px4", "ardupilot"]),
            # Shadowing sends UAVs off their paths, closer to the heads.
            "shadowing_db": rng.choice([0, 6]),
            "packet_loss": 0.05,
            "readings_per_sensor": 3,
        },
    )
    shared = len({uav.altitude_m for uav in plan.uavs}) < uavs
    return plan, features + ["shared_layers"] * shared


def _bring_other_sites_reading(folder):
    place, frame = (10.0, 10.0), make_frame(bytes(8), 0, Reading("elsewhere", b"1").body())
    label = Label(flight="before", uav="uav1", head="h1", position=place, time_ms=0, complete=True)
    with closing(
        Outbox(folder.state("uav1"), SiteTag(id="other", centre=place, radius_m=0))
    ) as box_:
        box_.commit(PickupStep(Parcel(label, [frame]), PickupProgress(position=place)))


def _set_out(fleet, rng):
    """The field as the crew finds it, and the aircraft as the crew sets them down."""
    features = []
    if rng.random() < 0.15:
        features.append("backlog")
        fleet.give(rng.choice(fleet.plan.heads).id, rng.choice([3, 10]) * 10**6, readings=20)
    if rng.random() < 0.3:
        # All day, so that a companion may also die with its card behind.
        features.append("slow_cards")
        for craft in fleet.aircraft.values():
            craft.card.write_s = rng.uniform(3, 9)
    aside_m = rng.choice([0, 0, 0, 7, 7, 40])
    for craft in fleet.aircraft.values() if aside_m else ():
        turn = rng.uniform(0, math.tau) if aside_m < 10 else 4
        craft.set_down(aside_m * math.cos(turn), aside_m * math.sin(turn))
    if aside_m > 10:
        fleet.run_until(lambda: all(uav.waiting_for == "set_pad" for uav in fleet.status.uavs))
        assert fleet.command("set_pad").accepted
    return features + ["set_pad" if aside_m > 10 else "beside_pads"] * bool(aside_m)


def bad_day(seed, folder):
    """The faults come one after another, and only the last may be for good."""
    rng, names = random.Random(seed), []
    plan, features = _plan(seed, folder, rng)
    if rng.random() < 0.25:
        features.append("other_site")
        _bring_other_sites_reading(Folder(folder / "run"))
    with Fleet(plan, folder / "run", seed=seed, key=new_key()) as fleet:
        promise, (keeper, *others) = Promise(fleet), fleet.aircraft.values()
        fleet.latency_steps = round(rng.choice([0.25, 1, 2]) / STEP_S)
        features += _set_out(fleet, rng)
        for number in range(1, _FAULTS + 1):
            fleet.run_for(rng.uniform(10, 50))
            lasting = number == _FAULTS and rng.random() < 0.4
            crafts = others if lasting else [keeper, *others]
            craft = rng.choice([craft for craft in crafts if craft.vehicle.airborne] or crafts)
            fault = rng.choice(faults.LASTING if lasting else faults.PASSING)
            lasts_s, mend = fault(fleet, craft, rng)
            names.append(f"{fault.__name__} {craft.uav.id} {fleet.elapsed_s:.0f}+{lasts_s:.0f} s")
            fleet.run_for(lasts_s)
            mend()
        fleet.run_for(10)
        fleet.finish()
        # What an operator would do about a UAV that was set aside while its fault lasted.
        if needed_operator := bool(_left(fleet)):
            fleet.command("add_uav", uav="uav1")
        status = fleet.finish()
        fleet.run_until(lambda: not any(map(_flies, fleet.aircraft.values())))
        found, broken = fleet.audit(), dict(promise.broken)
        for part in ("lost", "doubled", "foreign"):
            if readings := getattr(found, part):
                broken[part] = f"{len(readings)} readings"
        return Day(
            features=features,
            faults=names,
            broken=broken,
            needed_operator=needed_operator,
            readings=found.given,
            left=len(found.missing),
            least_separation_m=fleet.least_separation_m,
            reported_separation_m=status.least_separation_m,
            least_reserve=promise.least_reserve,
            story="\n".join([*names, fleet.story()]),
        )


def _left(fleet):
    return fleet.audit().missing


def _flies(craft):
    return craft.vehicle.airborne and not craft.vehicle.vanished
