"""What a plan tells its reader: assumptions as notes, dangers as warnings."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timezone

import numpy as np

from uavwsn.autopilot import slopes
from uavwsn.model.geo import distance_m
from uavwsn.model.head_life import expected_lives
from uavwsn.model.own_function import OwnCode
from uavwsn.model.plan import NEAR_PAD_M, Plan
from uavwsn.model.scenario import USUAL_MAST_M, Scenario
from uavwsn.planning.airspace.allocation import layers_m
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.free_space import SEVERAL_BOUNDARIES, has_several_boundaries
from uavwsn.planning.airspace.pads import zone_at
from uavwsn.planning.airspace.path_finder import passing_distance_m
from uavwsn.planning.checking.ground import terrain_notes, terrain_warnings
from uavwsn.planning.sorties.backlog import MOST_VISITS
from uavwsn.planning.sorties.fleet_size import deadline_of
from uavwsn.radio.coverage import gate_radius_m
from uavwsn.wording import count, length, percent, size, some

INTERRUPTED = "The search was interrupted: these are the best routes found until then."
PARTED = (
    "There are more sorties than the batteries call for, so that each mission fits the autopilot. "
    "If yours holds more, set fleet.autopilot.firmware and fleet.autopilot.mission_items."
)
# Pads this much further from the dock than their spacing needs are worth a warning.
_FAR_M = 50.0
# Ground is not flat when the sensors' elevations differ by this share of the lowest layer.
_FLAT_SHARE = 0.25
# The gate's usual hysteresis. A table that is further off than this changes where data moves.
_TABLE_ERROR_DB = 1.0


def own_code_notes(code: OwnCode) -> Iterator[str]:
    if code.placer:
        yield f"The heads were placed by {code.placer}."
    if code.solver:
        yield f"The order of the heads is from {code.solver}."
    if code.propagation:
        yield (
            f"The path loss is from {code.propagation}, as a table that is "
            f"within {code.table_error_db:.1f} dB of it where checked."
        )


def own_code_warnings(code: OwnCode) -> Iterator[str]:
    if code.propagation and code.table_error_db > _TABLE_ERROR_DB:
        yield (
            f"{code.propagation.name} changes faster than the table of its losses can follow. "
            "Return the mean loss, and leave fading to radio.margin_db and simulation.shadowing_db."
        )


def notes_on(plan: Plan, area: Area) -> Iterator[str]:
    scenario = plan.scenario
    lat, lon = plan.dock
    known = [head for head in plan.heads if head.listed_bytes is not None]
    if known:
        new = size(sum(head.data_bytes for head in known))
        left = size(sum(head.backlog_bytes for head in known))
        yield f"By earlier flights, {count(len(known), 'head')} gained {new}, and had {left} left."
    if not scenario.field.dock:
        yield f"No dock was given, so it is at {lat:.6f},{lon:.6f}; --dock moves it."
    measured = [head.id for head in plan.heads if head.offset_db]
    if measured:
        yield f"The stops for {some(measured)} allow for the power measured on earlier flights."
    if plan.fleet_sizes_s:
        deadline_s = deadline_of(scenario.fleet)
        goal = "the deadline" if scenario.fleet.deadline_s else "one battery (see fleet.deadline_s)"
        if plan.mission_s <= deadline_s:
            yield f"The fleet is the smallest found that finishes within {deadline_s:g} s, {goal}."
        else:
            yield f"No fleet tried finishes within {deadline_s:g} s, {goal}; this is the quickest."
    if not area.terrain:
        yield "Flat ground is assumed. A terrain model (airspace.terrain) makes heights follow it."
        if _describes_antennas(scenario):
            yield "On flat ground, the antennas' heights and the sensors' frequency change no link."
    else:
        yield from terrain_notes(area)
        yield (
            f"To fly a mission file on PX4 without uavwsn, take the .plan, and set NAV_MC_ALT_RAD "
            f"to {slopes.RADIUS_M:g}: it can otherwise miss a waypoint on a slope, and fly on."
        )
    if scenario.fleet.layer_spacing_m < passing_distance_m(scenario.fleet) and len(plan.uavs) > 1:
        yield (
            f"Layers are at least {passing_distance_m(scenario.fleet):g} m apart, to keep the "
            f"separation of {scenario.fleet.separation_m:g} m when a UAV strays."
        )
    lowest_m = min(uav.altitude_m for uav in plan.uavs)
    if lowest_m > layers_m(scenario, 1)[0] and not any(u.altitude_m for u in scenario.fleet.listed):
        yield (
            f"The lowest layer is at {lowest_m:g} m, since the radio reaches further from there "
            "and the mission is quicker. A lower --ceiling keeps it down."
        )
    users = Counter(uav.altitude_m for uav in plan.uavs)
    if len(users) < len(plan.uavs):
        yield (
            f"{len(plan.uavs)} UAVs share {len(users)} {'layers' if len(users) > 1 else 'layer'}, "
            "so timing keeps some apart and the fleet manager holds one where routes meet. With "
            "a radio link down that is less sure, so watch them when the alarm sounds. A lower "
            "fleet.altitude_m gives more layers."
        )
    yield from _wake_range_notes(plan)
    flying = {sortie.uav for sortie in plan.sorties}
    idle = [uav.id for uav in plan.uavs if not uav.standby and uav.id not in flying]
    if idle:
        yield f"No head is left for {some(idle)}, which will stay on the ground."


def _wake_range_notes(plan: Plan) -> Iterator[str]:
    uav = plan.uavs[0]
    gate_m = gate_radius_m(plan.scenario.radio, uav.altitude_m, 0)
    kinds = (plan.scenario.heads.kind_of(head) for head in plan.heads)
    for range_m, boot_s in sorted({(k.wake_range_m, k.boot_s) for k in kinds if k.wake_range_m}):
        needed_m = gate_m + boot_s * uav.speed_mps
        if range_m < needed_m:
            yield (
                f"Heads are heard from {length(gate_m)}. Their boot costs time unless the wake "
                f"radio reaches {length(needed_m)}, and it reaches {length(range_m)}."
            )


def _describes_antennas(scenario: Scenario) -> bool:
    return (
        "mast_m" in scenario.heads.model_fields_set
        or "sensor_height_m" in scenario.field.model_fields_set
        or "frequency_hz" in scenario.field.radio.model_fields_set
    )


def head_goal_notes(plan: Plan) -> Iterator[str]:
    if plan.scenario.heads.goal == "flight" and not plan.head_counts:
        yield "No head could be moved for the flight (--head-goal)."
    elif plan.head_counts:
        yield (
            "The heads are placed for this dock and fleet, some at the very end of a sensor's "
            "range (see --range-reserve). Once they stand, plan with --heads heads.csv."
        )


def warnings_on(plan: Plan, area: Area) -> Iterator[str]:
    """The dangers in a plan, whether it is the first or a replan."""
    elevations_m = [s.elevation_m for s in plan.sensors if s.elevation_m is not None]
    lowest_layer_m = min(uav.altitude_m for uav in plan.uavs)
    if not area.terrain and elevations_m and np.ptp(elevations_m) > _FLAT_SHARE * lowest_layer_m:
        yield (
            f"The ground is not flat: the sensors' elevations run from {min(elevations_m):.0f} to "
            f"{max(elevations_m):.0f} m, and the lowest layer is {lowest_layer_m:g} m above its "
            "pad. Give a terrain model (airspace.terrain)."
        )
    new = [sortie for sortie in plan.sorties if sortie.revision == plan.revision]
    hidden = sorted((s for s in new if s.hidden_m), key=lambda sortie: -sortie.hidden_share)
    if hidden:
        shares = some(f"{sortie.id} for {percent(sortie.hidden_share)}" for sortie in hidden)
        yield (
            f"The ground hides {shares} of the way. There the pilot has neither sight nor radio. "
            "Move the dock, or let --launch-sites auto find a place that sees more."
        )


def _backlog_warnings(plan: Plan) -> Iterator[str]:
    stops = [stop for sortie in plan.sorties for stop in sortie.stops]
    visits = Counter(head for stop in stops for head in stop.heads)
    heads = [head for head in plan.heads if visits[head.id] > 1]
    if heads:
        heavy = (
            f"{h.id} ({size(h.data_bytes + h.backlog_bytes)} in {visits[h.id]})" for h in heads
        )
        warning = (
            f"Some data takes several visits, which follow those to all other heads: {some(heavy)}."
        )
        if max(visits.values()) >= MOST_VISITS:
            warning += f" Visits beyond the first {MOST_VISITS} are planned in flight."
        yield warning


def _window_warnings(plan: Plan) -> Iterator[str]:
    if plan.start_time_s is None:
        if plan.scenario.fleet.start_time:
            yield "--start-time has no effect, since no head that is served has windows."
        return
    late = [s.id for s in plan.sorties if s.takeoff_wait_s(plan.start_time_s + s.start_s)]
    if late:
        yield (
            f"Waiting for other UAVs may make {some(late)} too late for the windows of its heads. "
            "It is then planned again, in flight."
        )


def _battery_warnings(plan: Plan) -> Iterator[str]:
    settings = plan.scenario.heads
    until = settings.next_visit_day
    if settings.next_visit not in (None, until):
        yield f"--next-visit ({settings.next_visit}) has passed, so {until} counts instead."
    days = (until - datetime.now(timezone.utc).date()).days
    if short := [head_id for head_id, life in expected_lives(plan).items() if life.days < days]:
        yield f"Full batteries do not last {some(short)} the {days} days to the next visit."


def _mast_warnings(plan: Plan) -> Iterator[str]:
    for head in plan.heads:
        mast_m = plan.scenario.heads.mast_of(head)
        if mast_m <= USUAL_MAST_M:
            continue
        # Its stays reach about as far as it is tall.
        clear_m = mast_m + NEAR_PAD_M
        near = [uav.id for uav in plan.uavs if distance_m(uav.pad, head.position) < clear_m]
        if near:
            yield (
                f"The {mast_m:g} m mast of {head.id} is in the way of {some(near)} at takeoff and "
                f"landing: move the dock, so that no pad is within {clear_m:g} m of it."
            )


def shortfalls_of(plan: Plan, area: Area) -> Iterator[str]:
    """Where a new plan does not meet what the scenario asks."""
    if plan.scenario.field.dock and not area.airspace.contains(np.zeros(2)):
        away_m = max(distance_m(plan.dock, uav.pad) for uav in plan.uavs)
        barred = zone_at(area, np.zeros(2))
        yield f"The dock is {barred}, so the pads are up to {away_m:.0f} m from it."
    nearest_m = min(distance_m(plan.dock, uav.pad) for uav in plan.uavs)
    if (
        plan.scenario.field.dock
        and area.airspace.contains(np.zeros(2))
        and nearest_m > _FAR_M + plan.scenario.fleet.pad_spacing_m * len(plan.uavs) / 6
    ):
        yield f"The UAVs start from their pads, which are {nearest_m:.0f} m or more from the dock."
    if area.terrain:
        yield from terrain_warnings(area.terrain)
    missed = [head.position for head in plan.heads if head.id in plan.unserved]
    if missed and area.beyond_m(area.plane.to_xy(missed)).any():
        yield "Some heads are too far for --max-distance. --launch-sites auto plans for them all."
    if plan.unserved and has_several_boundaries(plan.zones):
        yield f"{SEVERAL_BOUNDARIES}."
    yield from _mast_warnings(plan)
    yield from _backlog_warnings(plan)
    yield from _window_warnings(plan)
    yield from _battery_warnings(plan)
    deadline_s = plan.scenario.fleet.deadline_s
    fairness_m = plan.scenario.planning.fairness_m
    if deadline_s and plan.mission_s > deadline_s:
        yield (
            f"The mission takes {plan.mission_s:.0f} s, past the deadline of {deadline_s:g} s. "
            "--uavs auto looks for a fleet that meets it."
        )
    active = [uav for uav in plan.uavs if not uav.standby]
    spread_m = np.std([sum(s.length_m for s in plan.sorties_of(uav.id)) for uav in active])
    if fairness_m and spread_m > fairness_m + 0.1:
        yield (
            f"With their detours the routes spread by {spread_m:.0f} m, more than the fairness "
            f"threshold of {fairness_m:g} m."
        )
