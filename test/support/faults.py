"""Faults and commands for a fleet on the virtual clock. Each gives its length and its end."""

import math

from support.plans import DOCK

from uavwsn.model.geo import moved
from uavwsn.model.wind import Wind


def _nothing():
    pass


def _until(fleet, craft, *states):
    """Wait a little for a state, so that the fault meets it."""
    for _ in range(40):
        if craft.report and craft.report.state in states:
            break
        fleet.step()


def _hold(fleet, craft, rng):
    """Put the aircraft into a pause or a swap, or leave it. Gives the end of that."""
    how = rng.choice(["pause", "swap", "neither"])
    if how == "pause":
        fleet.command("pause", uav=craft.uav.id)
        _until(fleet, craft, "paused")
        fleet.run_for(rng.uniform(0, 6))
        return lambda: fleet.command("resume", uav=craft.uav.id)
    if how == "swap":
        waiting = [head.id for head in fleet.status.heads if head.uav == craft.uav.id]
        fleet.command("prioritise_head", head=(waiting or ["h1"])[-1])
        _until(fleet, craft, "uploading")
        fleet.run_for(rng.uniform(0, 6))
    return _nothing


def kill_onboard(fleet, craft, rng):
    node = rng.choice(["executor", "gate", "collector"])
    craft.kill(node)
    return rng.uniform(1, 15), lambda: craft.start(node)


def reboot_companion(fleet, craft, rng):
    release = _hold(fleet, craft, rng)
    for node in craft.NODES:
        craft.kill(node)
    return rng.uniform(30, 90), lambda: ([*map(craft.start, craft.NODES)], release())


def cut_cable(fleet, craft, rng):
    release = _hold(fleet, craft, rng)
    craft.cable.cut = True
    return rng.uniform(1, 60), lambda: (setattr(craft.cable, "cut", False), release())


def outage(fleet, craft, rng):
    release = _hold(fleet, craft, rng)
    craft.online = False
    fleet.command("replan")
    return rng.uniform(2, 150), lambda: (setattr(craft, "online", True), release())


def heavy_loss(fleet, craft, rng):
    craft.loss = rng.uniform(0.3, 0.7)
    return rng.uniform(10, 60), lambda: setattr(craft, "loss", 0.0)


def kill_manager(fleet, craft, rng):
    fleet.kill_manager()
    return rng.uniform(1, 30), fleet.start_manager


def kill_store(fleet, craft, rng):
    fleet.ground.kill_store()
    return rng.uniform(1, 60), fleet.ground.start_store


def kill_planner(fleet, craft, rng):
    fleet.planning_s = None
    fleet.command("replan")
    return rng.uniform(1, 15), lambda: setattr(fleet, "planning_s", 1.0)


def planner_fails(fleet, craft, rng):
    """With heads to hand out, so that a replan is needed and not only asked for."""
    fleet.ground.planner_error = "MemoryError"
    add_head(fleet, craft, rng)
    return rng.uniform(2, 40), lambda: setattr(fleet.ground, "planner_error", "")


def card_hangs(fleet, craft, rng):
    """It must hold and change missions all the same."""
    usual_s, craft.card.write_s = craft.card.write_s, math.inf
    release = _hold(fleet, craft, rng)
    return rng.uniform(5, 40), lambda: (setattr(craft.card, "write_s", usual_s), release())


def ground_disk_hangs(fleet, craft, rng):
    fleet.ground.disk_stalled = True
    release = _hold(fleet, craft, rng)
    return rng.uniform(5, 40), lambda: (setattr(fleet.ground, "disk_stalled", False), release())


def kill_head(fleet, craft, rng):
    head_id = rng.choice(fleet.uav(craft.uav.id).next_heads or ["h1"])
    fleet.field.dead.add(head_id)

    def revive():
        fleet.field.dead.discard(head_id)
        fleet.field.restart_head(head_id)

    return rng.uniform(1, 20), revive


def lose_transmitter(fleet, craft, rng):
    craft.vehicle.body.hears_transmitter = False
    return rng.uniform(3, 60), lambda: setattr(craft.vehicle.body, "hears_transmitter", True)


def bad_sample(fleet, craft, rng):
    craft.vehicle.misread_battery(rng.choice([0, 5, 100]))
    return 0, _nothing


def weak_battery(fleet, craft, rng):
    craft.vehicle.body.battery.drain = rng.uniform(1.1, 1.5)
    return 0, _nothing


def wind_rises(fleet, craft, rng):
    wind = craft.vehicle.body.wind
    for each in fleet.aircraft.values():
        each.vehicle.body.wind = Wind(min(wind.speed_mps + 2, 6.5), wind.from_deg)
    return 0, _nothing


def pause(fleet, craft, rng):
    fleet.command("pause", uav=craft.uav.id)
    return 20, lambda: (fleet.command("resume", uav=craft.uav.id), fleet.command("replan"))


def add_head(fleet, craft, rng):
    lat, lon = moved(DOCK, rng.uniform(-400, 80), rng.uniform(-400, 400))
    fleet.command("add_head", head=f"new{len(fleet.plan.heads)}", lat=lat, lon=lon)
    return 0, _nothing


def pilot_takes_over(fleet, craft, rng):
    if not (craft.report and craft.report.state in ("flying", "collecting", "returning")):
        return 0, _nothing
    craft.vehicle.pilot_takes_over()
    return rng.choice([15, 15, 60]), craft.pilot_selects_mission


def _until_landed(fleet, craft):
    for _ in range(2400):
        if not craft.vehicle.armed:
            return True
        fleet.step()
    return False


def restart_in_swap(fleet, craft, rng):
    _until_landed(fleet, craft)
    fleet.run_for(rng.uniform(0, 10))
    return kill_manager(fleet, craft, rng)


def spare_airframe(fleet, craft, rng):
    if _until_landed(fleet, craft):
        craft.take_spare()
    return 0, _nothing


def lose_executor_state(fleet, craft, rng):
    craft.kill("executor")
    if _until_landed(fleet, craft):
        (fleet.folder.state(craft.uav.id) / "executor.json").unlink(missing_ok=True)
    return 0, lambda: craft.start("executor")


def radio_dies(fleet, craft, rng):
    craft.hears_heads = False
    return 0, _nothing


def recall(fleet, craft, rng):
    fleet.command("recall", uav=craft.uav.id)
    return 0, _nothing


def companion_dies(fleet, craft, rng):
    _hold(fleet, craft, rng)
    for node in craft.NODES:
        craft.kill(node)
    return 0, _nothing


def vanish(fleet, craft, rng):
    craft.vanish()
    return 0, _nothing


PASSING = [
    *(kill_onboard, reboot_companion, cut_cable, outage, outage, heavy_loss, kill_manager),
    *(kill_store, kill_planner, kill_head, lose_transmitter, bad_sample, weak_battery, wind_rises),
    *(pause, add_head, pilot_takes_over, restart_in_swap, spare_airframe, lose_executor_state),
    *(planner_fails, planner_fails, card_hangs, ground_disk_hangs),
]
LASTING = [recall, companion_dies, companion_dies, vanish, radio_dies]
