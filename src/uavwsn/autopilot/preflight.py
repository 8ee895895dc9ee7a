"""The checks before a takeoff, for the executor and for `uavwsn doctor`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from uavwsn.autopilot import throttle, transfer
from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Configuration, Requirement, SortieNeeds
from uavwsn.autopilot.mavlink import enum_name, mav
from uavwsn.autopilot.pack import Pack
from uavwsn.autopilot.parameters import Parameters
from uavwsn.autopilot.tasks import Failed, Task
from uavwsn.model.document import LatLon
from uavwsn.model.finding import Finding
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M, ON_PAD_M, Sortie, Uav
from uavwsn.model.scenario import Dynamics, FleetSettings
from uavwsn.model.site import HeightPremises
from uavwsn.model.units import FOOT_M

# ArduCopter repeats its pre-arm complaints this often.
_COMPLAINTS_S = 35.0
# How far a plain receiver's height may be off.
_GPS_HEIGHT_M = 20.0
# How far a terrain model's heights may be off by their datum.
_DATUM_M = 60.0
# A ground station sends a heartbeat every second, and a radio loses some.
_OPERATOR_SILENT_S = 5.0
# A sortie's time is not predicted better than this anyway.
_NOTABLE_S = 5.0
_MULTICOPTERS = (
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_DECAROTOR,
    mav.MAV_TYPE_DODECAROTOR,
    mav.MAV_TYPE_GENERIC_MULTIROTOR,
)


class Setup(NamedTuple):
    """What the autopilot's settings were found to be."""

    findings: list[Finding]
    limits: list[str]
    returns_straight: bool
    station_id: int
    configuration: Configuration
    # The parameters that are wrong, and that `write` would have corrected.
    correctable: list[str]


def summary(findings: Sequence[Finding], level: str) -> str:
    """The findings of one level, in one line."""
    return "; ".join(str(finding) for finding in findings if finding.level == level)


def needs_of(fleet: FleetSettings, uav: Uav, sortie: Sortie | None, fenced: bool) -> SortieNeeds:
    """What this sortie needs, detours included. Without one, what any in the UAV's layer does."""
    points = [(*uav.pad, uav.altitude_m)]
    if sortie:
        points += sortie.waypoints
        for stop in sortie.stops:
            points += stop.way_home
            for approach in stop.approach.values():
                points += approach
    heights_m = [point[2] for point in points]
    return SortieNeeds(
        fleet,
        uav.altitude_m,
        uav.speed_mps,
        fenced,
        top_m=max(heights_m),
        reach_m=max(distance_m(uav.pad, point[:2]) for point in points),
        sloping=max(heights_m) - min(heights_m) > 1,
        straight_home=sortie.open_sky if sortie else not fenced,
    )


def check_airframe(autopilot: Autopilot) -> Finding:
    kind = autopilot.telemetry.vehicle_type
    name = enum_name("MAV_TYPE", kind).lower().replace("_", " ")
    if kind in _MULTICOPTERS:
        return Finding("airframe", "ok", f"a {name}")
    text = f"the vehicle's type is {name}, which is no multicopter"
    return Finding("airframe", "error", text, "our missions and failsafes suit only those")


def check_position(
    autopilot: Autopilot, pad: LatLon | None, fleet: FleetSettings, within_m: float = ON_PAD_M
) -> Finding:
    """Whether it knows where it is, and stands on `pad` if one is given."""
    telemetry = autopilot.telemetry
    if not (autopilot.located and telemetry.has_fix and telemetry.position and telemetry.home):
        return Finding("position", "error", "no position yet", "wait for GPS under open sky")
    here = f"{telemetry.position[0]:.6f},{telemetry.position[1]:.6f}"
    if pad is None:
        return Finding("position", "ok", f"at {here}")
    off_m = distance_m(telemetry.position[:2], pad)
    if off_m > within_m:
        remedy = f"send `set_pad` to fly from there, or carry it to {pad[0]:.6f},{pad[1]:.6f}"
        return Finding("position", "error", f"it stands {off_m:.0f} m from its pad", remedy)
    # Where arming comes first it moves home to the pad, and home is checked after that.
    home = check_home(autopilot, telemetry.position[:2], fleet)
    if autopilot.flavour.start_arms and home.level != "ok":
        return home
    return Finding("position", "ok", "on its pad")


def check_home(autopilot: Autopilot, pad: LatLon, fleet: FleetSettings) -> Finding:
    """Whether a return would land on this pad, and not on the next one."""
    off_m = distance_m(autopilot.telemetry.home or pad, pad)
    if off_m > min(NEAR_PAD_M, fleet.pad_spacing_m / 2):
        text = f"the autopilot's home is {off_m:.0f} m from the pad"
        return Finding("position", "error", text, "restart the autopilot on the pad")
    return Finding("position", "ok", "home is on the pad")


def check_elevation(autopilot: Autopilot, uav: Uav, premises: HeightPremises) -> Finding:
    """Whether the height above the sea at which it stands bears out the plan."""
    here_m = autopilot.telemetry.above_sea_m
    text = f"it stands {here_m:,.0f} m above the sea"
    if premises.highest_pad_m is not None and here_m > premises.highest_pad_m + _GPS_HEIGHT_M:
        text += f", and the plan stays under {premises.zone!r} only from ground of up to "
        text += f"{premises.highest_pad_m:,.0f} m"
        return Finding("elevation", "error", text, f"plan with --dock-elevation {here_m:.0f}")
    # Where it would stand if the terrain model, read as metres, were in feet.
    if_feet_m = FOOT_M * uav.ground_m
    too_low_m = min((if_feet_m + uav.ground_m) / 2, uav.ground_m - _GPS_HEIGHT_M)
    if premises.unit_assumed and if_feet_m - _DATUM_M < here_m < too_low_m:
        text += f", where the terrain model says {uav.ground_m:,.0f}, which may be feet"
        return Finding("elevation", "error", text, "plan with --terrain-unit ft or m")
    return Finding("elevation", "ok", text)


def resting_charge(autopilot: Autopilot, fleet: FleetSettings) -> float | None:
    """The share of a full battery while the motors are off, if anything tells it."""
    reported = autopilot.telemetry.battery
    voltage_v = autopilot.telemetry.voltage_v
    pack = Pack.of(fleet.battery, voltage_v)
    if pack is None or voltage_v is None:
        return reported
    if reported is None:
        return pack.charge(voltage_v)
    if autopilot.flavour.counts_from_full:
        return min(pack.charge(voltage_v), reported)
    return reported


def check_battery(autopilot: Autopilot, fleet: FleetSettings, needed: float) -> Finding:
    """Compare the charge with `needed`, which is a share of a full battery."""
    charge = resting_charge(autopilot, fleet)
    if charge is None:
        text = "no battery reading, so a full one is assumed"
        return Finding("battery", "warning", text, "set up the autopilot's battery monitor")
    text = f"the battery is at {charge:.0%}"
    remedy = "fit a charged one"
    voltage_v = autopilot.telemetry.voltage_v
    pack = Pack.of(fleet.battery, voltage_v)
    if pack and voltage_v:
        if not pack.can_have(voltage_v):
            text = f"{voltage_v:.1f} V is too much for a {pack} pack"
            return Finding("battery", "error", text, "correct fleet.battery")
        if charge != autopilot.telemetry.battery:
            text += f" by its voltage ({voltage_v:.1f} V, as a {pack} pack)"
            remedy += ", or correct fleet.battery"
    if charge < needed:
        return Finding("battery", "error", f"{text} and {needed:.0%} is needed", remedy)
    return Finding("battery", "ok", text)


def check_arming(autopilot: Autopilot) -> Finding:
    # Its checks may be set to leave the switch out, and it refuses to arm all the same.
    if autopilot.telemetry.is_safety_on:
        return Finding("arming", "error", "its safety switch is on", "press it")
    if autopilot.telemetry.can_arm:
        return Finding("arming", "ok", "the autopilot's own checks pass")
    since_s = autopilot.link.now_s - _COMPLAINTS_S
    text = autopilot.telemetry.explained("the autopilot's own checks fail", since_s)
    return Finding("arming", "error", text)


def check_throttle(autopilot: Autopilot) -> Finding:
    """Whether the stick is where it should be for the start. It needs the `configuration`."""
    position = autopilot.throttle
    if position is None:
        text = "no transmitter is heard, so no pilot could take over"
        return Finding("throttle", "warning", text, "switch it on")
    text = f"the throttle stick is at {position:.0%}"
    if autopilot.configuration.arms_only_with_throttle_down:
        if position > 0:
            remedy = "keep it at the bottom for arming, and centre it once the aircraft flies"
            return Finding("throttle", "error", text, remedy)
    elif not throttle.is_centred(position):
        return Finding("throttle", "warning", text, "centre it, ready for a takeover")
    return Finding("throttle", "ok", text)


def check_operator(autopilot: Autopilot) -> Finding:
    """Whether a data-link failsafe has a ground station to watch. It needs the `configuration`."""
    if not autopilot.configuration.watches_operator:
        return Finding("ground station", "ok", "a mission goes on without a ground station")
    link = autopilot.link
    flavour = autopilot.flavour
    is_heard = link.now_s - link.operator_heard_s < _OPERATOR_SILENT_S
    if is_heard or (flavour.hears_operator and autopilot.telemetry.can_arm):
        return Finding("ground station", "ok", "it returns if it loses its ground station")
    text = "its data-link failsafe is on, and the companion hears no MAVLink ground station"
    remedy = f"connect one, or {flavour.how_to_ignore_operator}"
    return Finding("ground station", "error", text, remedy)


def check_setup(autopilot: Autopilot, needs: SortieNeeds, *, write: bool) -> Task[Setup]:
    """Check the autopilot's parameters. With `write`, first correct the wrong ones."""
    flavour = autopilot.flavour
    parameters = Parameters(autopilot)
    values = parameters.values
    yield from parameters.read(flavour.parameters)
    yield from parameters.read([(name,) for name in flavour.further_parameters(values)])
    yield from parameters.read_optional(flavour.optional_parameters(values))
    needs = replace(
        needs,
        pack=Pack.of(needs.fleet.battery, autopilot.telemetry.voltage_v),
        rc_source=flavour.rc_source(autopilot.telemetry),
    )
    if needs.straight_home:
        has_rally_points = yield from transfer.has_rally_points(autopilot.link)
        needs = replace(needs, straight_home=not has_rally_points)
    findings = []
    correctable = []
    for required in flavour.requirements(needs, values):
        if not required.unless and not required.accepts(values[required.parameter]):
            if write:
                yield from parameters.write(required.parameter, required.wanted)
            else:
                correctable.append(required.parameter)
        findings.append(_check_parameter(required, values[required.parameter]))
    try:
        configuration = flavour.configuration(values)
    except ValidationError as error:
        raise Failed(f"its parameters give no valid {error.errors()[0]['loc'][0]}") from None
    return Setup(
        findings,
        flavour.limits(needs, values) + _unplanned_dynamics(needs, configuration.dynamics),
        flavour.returns_straight(needs, values),
        flavour.station_id(values, autopilot.link.system_id),
        configuration,
        correctable,
    )


def _unplanned_dynamics(needs: SortieNeeds, flown: Dynamics | None) -> list[str]:
    """A warning, if the autopilot climbs, descends or speeds up notably unlike the plan."""
    if flown is None:
        return []
    planned_s = _phases_s(needs, needs.fleet.dynamics)
    flown_s = _phases_s(needs, flown)
    off_s = {phase: flown_s[phase] - planned_s[phase] for phase in planned_s}
    if sum(map(abs, off_s.values())) <= _NOTABLE_S:
        return []
    phases = ", ".join(f"{phase} {round(seconds):+} s" for phase, seconds in off_s.items())
    keys = ", ".join(f"{key}: {value:.3g}" for key, value in flown.model_dump().items())
    return [
        f"by its parameters it does not keep the plan's times ({phases}): "
        f"plan with fleet.dynamics: {{{keys}}}"
    ]


def _phases_s(needs: SortieNeeds, dynamics: Dynamics) -> dict[str, float]:
    uav = Uav(
        id="any",
        pad=(0, 0),
        altitude_m=needs.layer_m,
        radius_m=1,
        speed_mps=needs.speed_mps,
        endurance_s=needs.fleet.endurance_s,
    )
    times = FlightTime(uav, needs.fleet.model_copy(update={"dynamics": dynamics}))
    return {
        "takeoff": times.takeoff_s(needs.layer_m),
        "each stop": times.halt_s,
        "landing": times.landing_s(needs.layer_m),
    }


def _check_parameter(required: Requirement, value: float) -> Finding:
    text = f"{required.parameter} is {value:g}"
    if required.accepts(value):
        return Finding(required.parameter, "ok", text)
    remedy = f"set it to {required.wanted:g}"
    if required.unless:
        remedy += f", unless {required.unless}"
    return Finding(
        required.parameter,
        "error" if required.essential else "warning",
        f"{text}, so {required.why}",
        remedy,
    )
