"""A flight through seeded random faults. One UAV stays able to fly, so all can be collected."""

import random


def _kill_onboard(fleet, craft, rng):
    node = rng.choice(["executor", "gate", "collector"])
    craft.kill(node)
    return rng.uniform(1, 15), lambda: craft.vehicle.vanished or craft.start(node)


def _kill_manager(fleet, craft, rng):
    fleet.kill_manager()
    return rng.uniform(1, 30), fleet.start_manager


def _kill_planner(fleet, craft, rng):
    fleet.planning_s = None
    fleet.command("replan")
    return rng.uniform(1, 15), lambda: setattr(fleet, "planning_s", 1.0)


def _kill_head(fleet, craft, rng):
    head_id = rng.choice((craft.report and fleet.uav(craft.uav.id).next_heads) or ["h1"])
    fleet.field.dead.add(head_id)

    def revive():
        fleet.field.dead.discard(head_id)
        fleet.field.restart_head(head_id)

    return rng.uniform(1, 20), revive


def _outage_with_replan(fleet, craft, rng):
    craft.online = False
    fleet.command("replan")
    return rng.uniform(2, 150), lambda: setattr(craft, "online", True)


def _heavy_loss(fleet, craft, rng):
    craft.loss = rng.uniform(0.3, 0.7)
    return rng.uniform(10, 60), lambda: setattr(craft, "loss", 0.0)


def _cut_upload(fleet, craft, rng):
    waiting = [head.id for head in fleet.status.heads if head.uav == craft.uav.id]
    fleet.command("prioritise_head", head=(waiting or ["h1"])[-1])
    for _ in range(40):
        if craft.report and craft.report.state == "uploading":
            break
        fleet.step()
    fleet.run_for(rng.uniform(0, 1.5))
    craft.cable.cut = True
    return rng.uniform(1, 20), lambda: setattr(craft.cable, "cut", False)


def _low_battery(fleet, craft, rng):
    if craft.vehicle.airborne:
        craft.vehicle.body.battery = min(craft.vehicle.body.battery, rng.uniform(0.15, 0.25))
    return 0, lambda: None


def _recall(fleet, craft, rng):
    fleet.command("recall", uav=craft.uav.id)
    return 0, lambda: None


def _vanish(fleet, craft, rng):
    craft.vanish()
    return 0, lambda: None


PASSING = [
    _kill_onboard,
    _kill_onboard,
    _kill_manager,
    _kill_planner,
    _kill_head,
    _outage_with_replan,
    _heavy_loss,
    _cut_upload,
    _low_battery,
]
LASTING = [_recall, _vanish]


def random_faults(fleet, seed, count=5):
    """Fly to the end, and give the names of the faults."""
    rng, names = random.Random(seed), []
    keeper = rng.choice(list(fleet.aircraft.values()))
    for _ in range(count):
        fleet.run_for(rng.uniform(2, 25))
        craft = rng.choice([c for c in fleet.aircraft.values() if not c.vehicle.vanished])
        fault = rng.choice(PASSING if craft is keeper else PASSING + LASTING)
        names.append(f"{fault.__name__.strip('_')} {craft.uav.id} at {fleet.elapsed_s:.0f} s")
        lasts_s, mend = fault(fleet, craft, rng)
        fleet.run_for(lasts_s)
        mend()
    fleet.run_for(10)
    fleet.finish()
    # What an operator would do about a UAV that was set aside while its fault lasted.
    if fleet.audit().missing and fleet.command("add_uav", uav=keeper.uav.id).accepted:
        names.append(f"add_uav {keeper.uav.id}")
        fleet.finish()
    return names
