"""The pieces of a flight. Each is a generator that moves the body one step for each yield."""

import math

from uavwsn.sim.vehicle.body import STILL, Vector
from uavwsn.sim.vehicle.core import AutopilotCore, Manoeuvre
from uavwsn.sim.vehicle.port import mavlink

VERTICAL_RADIUS_M = 0.8


def hover(pilot: AutopilotCore, seconds: float = math.inf, at: Vector | None = None) -> Manoeuvre:
    """Stay at a point, or wherever braking ends."""
    until_s = pilot.time_s + seconds
    while pilot.time_s < until_s:
        if at is None:
            pilot.body.steer(STILL, pilot.limits(), pilot.dt_s)
        elif pilot.body.position != at or pilot.body.velocity != STILL:
            pilot.body.fly_to(at, pilot.limits(), pilot.dt_s)
        yield


def follow_throttle(pilot: AutopilotCore, full_stick_mps: float) -> Manoeuvre:
    """A pilot's mode in which the stick sets the rate of climb."""
    while pilot.body.airborne:
        climb_mps = (2 * pilot.body.throttle - 1) * full_stick_mps
        pilot.body.steer((0.0, 0.0, climb_mps), pilot.limits(), pilot.dt_s)
        yield
    pilot.landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND


def go_to(pilot: AutopilotCore, target: Vector, radius_m: float, end_mps: float = 0) -> Manoeuvre:
    body = pilot.body
    # A long step must not jump over the acceptance circle.
    radius_m = max(radius_m, end_mps * pilot.dt_s)
    while (
        math.hypot(target[0] - body.position[0], target[1] - body.position[1]) > radius_m
        or abs(target[2] - body.position[2]) > VERTICAL_RADIUS_M
    ):
        body.fly_to(target, pilot.limits(), pilot.dt_s, end_mps)
        yield


def climb(pilot: AutopilotCore, height_m: float) -> Manoeuvre:
    """Straight up, from the ground or from the air."""
    body = pilot.body
    if not body.airborne:
        yield from hover(pilot, pilot.tuning.SPOOL_UP_S)
        pilot.landed_state = mavlink.MAV_LANDED_STATE_TAKEOFF
    while body.position[2] < height_m - VERTICAL_RADIUS_M:
        body.fly_to((*body.position[:2], height_m), pilot.limits(), pilot.dt_s)
        yield
    pilot.landed_state = mavlink.MAV_LANDED_STATE_IN_AIR


def land(pilot: AutopilotCore, at: Vector | None = None) -> Manoeuvre:
    """Straight down. Ends when the autopilot has noticed the ground."""
    body = pilot.body
    if not body.airborne and pilot.landed:
        return
    pilot.landed_state = mavlink.MAV_LANDED_STATE_LANDING
    while body.airborne:
        x, y, height_m = body.position
        east, north = (at[0] - x, at[1] - y) if at else (0.0, 0.0)
        body.steer((east, north, -pilot.tuning.landing_mps(height_m)), pilot.limits(), pilot.dt_s)
        yield
    yield from hover(pilot, pilot.tuning.LAND_DETECTION_S)
    pilot.landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND


def land_and_disarm(pilot: AutopilotCore, at: Vector | None = None) -> Manoeuvre:
    yield from land(pilot, at)
    yield from pilot.after_landing()


def return_home(pilot: AutopilotCore) -> Manoeuvre:
    """Up to the return height, straight home and down."""
    if not pilot.body.airborne:
        yield from land(pilot)
        return
    height_m = pilot.tuning.return_height_m(math.dist(pilot.body.position[:2], pilot.home[:2]))
    above_home = (
        *pilot.home[:2],
        max(height_m, pilot.body.position[2] + pilot.tuning.return_climb_m()),
    )
    yield from climb(pilot, above_home[2])
    yield from go_to(pilot, above_home, pilot.tuning.radius_m())
    yield from hover(pilot, pilot.tuning.return_pause_s(), above_home)
    yield from land(pilot, above_home)


def corner_mps(pilot: AutopilotCore, corner: Vector, after: Vector) -> float:
    """The speed of a turn that stays within the acceptance circle."""
    here, limits = pilot.body.position, pilot.limits()
    back = math.atan2(here[1] - corner[1], here[0] - corner[0])
    ahead = math.atan2(after[1] - corner[1], after[0] - corner[0])
    interior = abs(math.remainder(ahead - back, math.tau))
    turn_m = limits.cornering * pilot.tuning.radius_m() * math.tan(interior / 2)
    room_m = min(turn_m, math.dist(corner[:2], after[:2]))
    return min(limits.speed_mps, math.sqrt(limits.acceleration_mps2 * room_m))
