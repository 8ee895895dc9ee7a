"""The UAVs of a plan, each with its pad and its layer."""

import math
from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M, Plan, Uav
from uavwsn.model.roster import Member, roster
from uavwsn.model.scenario import MAX_UAVS, Scenario, UavSettings
from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.pads import away_from_dock, check_pad, place_pads
from uavwsn.planning.airspace.path_finder import BAND_M, passing_distance_m
from uavwsn.planning.airspace.terrain import Terrain
from uavwsn.radio.coverage import ceiling_m, safe_radius_m
from uavwsn.radio.link import planned_dbm

_LIFT_STEP_M = 5.0


def layers_m(scenario: Scenario, count: int) -> list[float]:
    """Up to `count` heights, from the fleet's altitude to the ceiling or the radio's limit."""
    fleet, terrain = scenario.fleet, scenario.airspace.terrain
    lowest_m = max(fleet.altitude_m, scenario.airspace.clearance_m if terrain else 0)
    _check_layer(scenario, lowest_m, "fleet.altitude_m")
    room_m = max(fleet.ceiling_m - lowest_m - (BAND_M if terrain else 0), 0)
    spacing_m = max(fleet.layer_spacing_m, passing_distance_m(fleet))
    if terrain and count > 1:
        spacing_m = max(spacing_m, min(spacing_m + 2 * BAND_M, room_m // (count - 1)))
    fitting = min(count, math.floor(room_m / spacing_m + 1e-9) + 1)
    heights_m = [lowest_m + i * spacing_m for i in range(fitting)]
    return [h for h in heights_m if not math.isnan(safe_radius_m(scenario.radio, h))]


def lifts_m(scenario: Scenario) -> list[float]:
    """Heights by which all layers can be raised together, from none up."""
    fleet = scenario.fleet
    if any(uav.altitude_m for uav in fleet.listed):
        return [0]
    layers = layers_m(scenario, len(roster(fleet)))
    room_m = fleet.ceiling_m - BAND_M * (2 if scenario.airspace.terrain else 1) - layers[-1]
    lifts = {_LIFT_STEP_M * (room_m * share // _LIFT_STEP_M) for share in (1 / 3, 2 / 3, 1)}
    heard = (m for m in lifts if m > 0 and safe_radius_m(scenario.radio, layers[-1] + m) > 0)
    return [0, *sorted(heard)]


def make_uavs(area: Area, lift_m: float = 0) -> tuple[Uav, ...]:
    members = roster(area.scenario.fleet)
    ids = [member.id for member in members]
    if twice := sorted({name for name in ids if ids.count(name) > 1}):
        raise InputError(f"fleet.uavs names {', '.join(twice)} twice: give each UAV its own id")
    if all(member.settings.standby for member in members):
        raise InputError("fleet.uavs has only standby UAVs: at least one must fly")
    return _placed(area, members, (), lift_m)


def add_uav(
    plan: Plan,
    uav_id: str,
    pad: LatLon | None = None,
    altitude_m: float | None = None,
    terrain: Terrain | None = None,
) -> Plan:
    """Make a standby UAV active, or give a new one a pad and a layer. A replan gives it work."""
    known = {uav.id: uav for uav in plan.uavs}
    if uav := known.get(uav_id):
        if (pad and distance_m(pad, uav.pad) > 1) or altitude_m not in (None, uav.altitude_m):
            raise InputError(
                f"{uav_id} already has its pad and layer, and the other routes keep clear of "
                "them: add it without pad and altitude_m"
            )
        known[uav_id] = uav.model_copy(update={"standby": False})
        return plan.model_copy(update={"uavs": tuple(known.values())})
    if len(known) >= MAX_UAVS:
        raise InputError(f"the fleet already has {MAX_UAVS} UAVs, which is the limit")
    try:
        settings = UavSettings(id=uav_id, pad=pad, altitude_m=altitude_m)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"cannot add {uav_id!r}: {fault['loc'][0]}: {fault['msg']}") from None
    listed = (*(member.settings for member in roster(plan.scenario.fleet)), settings)
    fleet = plan.scenario.fleet.model_copy(update={"uavs": listed})
    plan = plan.model_copy(update={"scenario": plan.scenario.model_copy(update={"fleet": fleet})})
    added = _placed(Area.of_plan(plan, terrain), roster(fleet)[-1:], plan.uavs)
    return plan.model_copy(update={"uavs": (*plan.uavs, *added)})


def move_pads(plan: Plan, pads: Mapping[str, LatLon], terrain: Terrain | None = None) -> Plan:
    """Give UAVs other pads. Their sorties no longer fit, and must be planned again."""
    moved = [uav.model_copy(update={"pad": pads.get(uav.id, uav.pad)}) for uav in plan.uavs]
    if any(distance_m(a.pad, b.pad) > NEAR_PAD_M for a, b in zip(plan.uavs, moved, strict=True)):
        crew_at = away_from_dock(plan.scenario, plan.dock, [uav.pad for uav in moved])
        plan = plan.model_copy(update={"crew_at": crew_at})
    area = Area.of_plan(plan.model_copy(update={"uavs": tuple(moved)}), terrain)
    for number, uav in enumerate(moved):
        if uav.id in pads:
            check_pad(area, uav.id, uav.pad, {u.id: u.pad for u in moved if u is not uav})
            moved[number] = uav.model_copy(update={"ground_m": area.pad_m(uav.pad)})
    return plan.model_copy(update={"uavs": tuple(moved)})


def _placed(
    area: Area, members: Sequence[Member], present: Sequence[Uav], lift_m: float = 0
) -> tuple[Uav, ...]:
    pads = place_pads(area, members, present)
    return tuple(
        uav.model_copy(update={"pad": pad, "ground_m": area.pad_m(pad)})
        for uav, pad in zip(on_layers(area.scenario, members, present, lift_m), pads, strict=True)
    )


def on_layers(
    scenario: Scenario, members: Sequence[Member], present: Sequence[Uav] = (), lift_m: float = 0
) -> list[Uav]:
    """UAVs that have all but their pads."""
    fleet = scenario.fleet
    return [
        Uav(
            id=member.id,
            pad=(0, 0),
            altitude_m=height_m + lift_m,
            radius_m=round(safe_radius_m(scenario.radio, height_m + lift_m), 2),
            speed_mps=member.settings.speed_mps or fleet.speed_mps,
            endurance_s=member.settings.endurance_s or fleet.endurance_s,
            standby=member.settings.standby,
            max_airspeed_mps=member.settings.max_airspeed_mps or fleet.max_airspeed_mps,
        )
        for member, height_m in zip(members, _heights_m(scenario, members, present), strict=True)
    ]


def _heights_m(
    scenario: Scenario, members: Sequence[Member], present: Sequence[Uav]
) -> list[float]:
    """Each UAV without a height of its own takes the lowest of the least used layers."""
    given = {m.id: m.settings.altitude_m for m in members if m.settings.altitude_m}
    for uav_id, height_m in given.items():
        _check_layer(scenario, height_m, f"the altitude_m of {uav_id}")
    taken = [*given.values(), *(uav.altitude_m for uav in present)]
    wide_m = passing_distance_m(scenario.fleet)
    for member in members:
        if member.id not in given:
            layers = layers_m(scenario, len(members) + len(present))
            users = [sum(abs(layer - other) < wide_m - 0.01 for other in taken) for layer in layers]
            given[member.id] = layers[users.index(min(users))]
            taken.append(given[member.id])
    return [given[member.id] for member in members]


def _check_layer(scenario: Scenario, height_m: float, setting: str) -> None:
    fleet, radio, airspace = scenario.fleet, scenario.radio, scenario.airspace
    if height_m > fleet.ceiling_m:
        raise InputError(
            f"{setting} is {height_m:g} m, above the ceiling of {fleet.ceiling_m:g} m: fly lower, "
            "or raise fleet.ceiling_m where that is permitted"
        )
    if airspace.terrain and height_m < airspace.clearance_m:
        raise InputError(
            f"{setting} is {height_m:g} m, below airspace.clearance_m, {airspace.clearance_m:g} m"
        )
    if math.isnan(safe_radius_m(radio, height_m)):
        if radio.propagation:
            raise InputError(
                f"{setting} is {height_m:g} m, but by radio.propagation a head is not heard from "
                f"overhead there with the {radio.margin_db:g} dB margin. Stops are planned on a "
                "disk round each head, so its middle must be covered too"
            )
        heard_m = ceiling_m(radio, planned_dbm(radio))
        raise InputError(
            f"{setting} is {height_m:g} m, but with the {radio.margin_db:g} dB margin a head is "
            f"heard only up to {heard_m:.0f} m overhead: fly lower, or check radio.tx_power_dbm "
            "and radio.threshold_dbm"
        )
