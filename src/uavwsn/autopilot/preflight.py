"""The checks before a takeoff, for the executor and for `uavwsn doctor`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from uavwsn.autopilot import transfer
from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Requirement, SortieNeeds
from uavwsn.autopilot.mavlink import enum_name, mav
from uavwsn.autopilot.pack import Pack
from uavwsn.autopilot.parameters import Parameters
from uavwsn.autopilot.tasks import Task
from uavwsn.model.document import LatLon
from uavwsn.model.finding import Finding
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M, ON_PAD_M, Sortie, Uav
from uavwsn.model.scenario import FleetSettings
from uavwsn.model.site import HeightPremises
from uavwsn.model.units import FOOT_M

# ArduCopter repeats its pre-arm complaints this often.
_COMPLAINTS_S = 35.0
# How far a plain receiver's height may be off, and a model's heights by their datum.
_GPS_HEIGHT_M, _DATUM_M = 20.0, 60.0
_MULTICOPTERS = (
    *(mav.MAV_TYPE_TRICOPTER, mav.MAV_TYPE_QUADROTOR, mav.MAV_TYPE_HEXAROTOR),
    *(mav.MAV_TYPE_OCTOROTOR, mav.MAV_TYPE_DECAROTOR, mav.MAV_TYPE_DODECAROTOR),
    mav.MAV_TYPE_GENERIC_MULTIROTOR,
)


class Setup(NamedTuple):
    """What the autopilot's settings were found to be."""

    findings: list[Finding]
    limits: list[str]
    returns_straight: bool
    station_id: int


def summary(findings: Sequence[Finding], level: str) -> str:
    return "; ".join(str(finding) for finding in findings if finding.level == level)


def needs_of(fleet: FleetSettings, uav: Uav, sortie: Sortie | None, fenced: bool) -> SortieNeeds:
    points = [(*uav.pad, uav.altitude_m)]
    if sortie:
        points += sortie.waypoints
        for stop in sortie.stops:
            points += [point for way in (stop.way_home, *stop.approach.values()) for point in way]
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
    telemetry = autopilot.telemetry
    if not (autopilot.located and telemetry.has_fix and telemetry.position and telemetry.home):
        return Finding("position", "error", "no position yet", "wait for GPS under open sky")
    here = f"{telemetry.position[0]:.6f},{telemetry.position[1]:.6f}"
    if pad is None:
        return Finding("position", "ok", f"at {here}")
    if (off_m := distance_m(telemetry.position[:2], pad)) > within_m:
        remedy = f"send set_pad to fly from there, or carry it to {pad[0]:.6f},{pad[1]:.6f}"
        return Finding("position", "error", f"it stands {off_m:.0f} m from its pad", remedy)
    # Where arming comes first it moves home to the pad, and home is checked after that.
    home = check_home(autopilot, telemetry.position[:2], fleet)
    if autopilot.flavour.start_arms and home.level != "ok":
        return home
    return Finding("position", "ok", "on its pad")


def check_home(autopilot: Autopilot, pad: LatLon, fleet: FleetSettings) -> Finding:
    if (off_m := distance_m(autopilot.telemetry.home or pad, pad)) > _tolerance_m(fleet):
        text = f"the autopilot's home is {off_m:.0f} m from the pad"
        return Finding("position", "error", text, "restart the autopilot on the pad")
    return Finding("position", "ok", "home is on the pad")


def _tolerance_m(fleet: FleetSettings) -> float:
    return min(NEAR_PAD_M, fleet.pad_spacing_m / 2)


def check_elevation(autopilot: Autopilot, uav: Uav, premises: HeightPremises) -> Finding:
    """Whether the height above the sea at which it stands bears out the plan."""
    here_m, in_feet_m = autopilot.telemetry.above_sea_m, FOOT_M * uav.ground_m
    text = f"it stands {here_m:,.0f} m above the sea"
    if premises.highest_pad_m is not None and here_m > premises.highest_pad_m + _GPS_HEIGHT_M:
        text += f", and the plan stays under {premises.zone!r} only from ground of up to "
        text += f"{premises.highest_pad_m:,.0f} m"
        return Finding("elevation", "error", text, f"plan with --dock-elevation {here_m:.0f}")
    too_low_m = min((in_feet_m + uav.ground_m) / 2, uav.ground_m - _GPS_HEIGHT_M)
    if premises.unit_assumed and in_feet_m - _DATUM_M < here_m < too_low_m:
        text += f", where the terrain model says {uav.ground_m:,.0f}, which may be feet"
        return Finding("elevation", "error", text, "plan with --terrain-unit ft or m")
    return Finding("elevation", "ok", text)


def resting_charge(autopilot: Autopilot, fleet: FleetSettings) -> float | None:
    """The share of a full battery while the motors are off, if anything tells it."""
    battery, voltage_v = autopilot.telemetry.battery, autopilot.telemetry.voltage_v
    pack = Pack.of(fleet.battery, voltage_v)
    if pack and voltage_v and (battery is None or autopilot.flavour.counts_from_full):
        return min(pack.charge(voltage_v), 1 if battery is None else battery)
    return battery


def check_battery(autopilot: Autopilot, fleet: FleetSettings, needed: float) -> Finding:
    """Compare the charge with `needed`, which is a share of a full battery."""
    charge, voltage_v = resting_charge(autopilot, fleet), autopilot.telemetry.voltage_v
    if charge is None:
        text = "no battery reading, so a full one is assumed"
        return Finding("battery", "warning", text, "set up the autopilot's battery monitor")
    text, remedy = f"the battery is at {charge:.0%}", "fit a charged one"
    if voltage_v and (pack := Pack.of(fleet.battery, voltage_v)):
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
    if autopilot.telemetry.can_arm:
        return Finding("arming", "ok", "the autopilot's own checks pass")
    since_s = autopilot.link.now_s - _COMPLAINTS_S
    text = autopilot.telemetry.explained("the autopilot's own checks fail", since_s)
    return Finding("arming", "error", text)


def check_setup(autopilot: Autopilot, needs: SortieNeeds, *, write: bool) -> Task[Setup]:
    """Check the autopilot's parameters. With `write`, first correct the wrong ones."""
    flavour, parameters = autopilot.flavour, Parameters(autopilot)
    yield from parameters.read(flavour.parameters, flavour.optional_parameters)
    needs = replace(needs, pack=Pack.of(needs.fleet.battery, autopilot.telemetry.voltage_v))
    if needs.straight_home and (yield from transfer.has_rally_points(autopilot.link)):
        needs = replace(needs, straight_home=False)
    findings, values = [], parameters.values
    for required in flavour.requirements(needs, values):
        if write and not required.accepts(values[required.parameter]):
            yield from parameters.write(required.parameter, required.wanted)
        findings.append(_judged(required, values[required.parameter]))
    return Setup(
        findings,
        flavour.limits(needs, values),
        flavour.returns_straight(needs, values),
        flavour.station_id(values, autopilot.link.system_id),
    )


def _judged(required: Requirement, value: float) -> Finding:
    text = f"{required.parameter} is {value:g}"
    if required.accepts(value):
        return Finding(required.parameter, "ok", text)
    return Finding(
        required.parameter,
        "error" if required.essential else "warning",
        f"{text}, so {required.why}",
        f"set it to {required.wanted:g}",
    )
