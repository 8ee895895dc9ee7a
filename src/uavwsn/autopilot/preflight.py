"""The checks before a takeoff, for the executor and for `uavwsn doctor`."""

from collections.abc import Sequence

from uavwsn.autopilot.client import Autopilot
from uavwsn.autopilot.flavour import Requirement, SortieNeeds
from uavwsn.autopilot.parameters import Parameters
from uavwsn.autopilot.tasks import Task
from uavwsn.model.document import LatLon
from uavwsn.model.finding import Finding
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.scenario import FleetSettings

PAD_TOLERANCE_M = 10.0
# ArduCopter repeats its pre-arm complaints this often.
_COMPLAINTS_S = 35.0


def summary(findings: Sequence[Finding], level: str) -> str:
    return "; ".join(str(finding) for finding in findings if finding.level == level)


def needs_of(uav: Uav, sortie: Sortie | None, fenced: bool) -> SortieNeeds:
    points = [(*uav.pad, uav.altitude_m)]
    if sortie:
        points += sortie.waypoints
        for stop in sortie.stops:
            points += [point for steps in stop.approach.values() for point in steps]
    reach_m = max(distance_m(uav.pad, point[:2]) for point in points)
    top_m = max(point[2] for point in points)
    return SortieNeeds(uav.altitude_m, top_m, reach_m, uav.speed_mps, fenced)


def check_position(autopilot: Autopilot, pad: LatLon | None, fleet: FleetSettings) -> Finding:
    telemetry = autopilot.telemetry
    if not (autopilot.located and telemetry.has_fix and telemetry.position and telemetry.home):
        return Finding("position", "error", "no position yet", "wait for GPS under open sky")
    here = f"{telemetry.position[0]:.6f},{telemetry.position[1]:.6f}"
    if pad is None:
        return Finding("position", "ok", f"at {here}")
    tolerance_m = min(PAD_TOLERANCE_M, fleet.pad_spacing_m / 2)
    if (off_m := distance_m(telemetry.position[:2], pad)) > tolerance_m:
        remedy = f"carry it to {pad[0]:.6f},{pad[1]:.6f}, or plan with its pad at {here}"
        return Finding("position", "error", f"it stands {off_m:.0f} m from its pad", remedy)
    if (off_m := distance_m(telemetry.home, pad)) > tolerance_m:
        text = f"the autopilot's home is {off_m:.0f} m from the pad"
        return Finding("position", "error", text, "restart the autopilot on the pad")
    return Finding("position", "ok", "on its pad, with home set there")


def check_battery(autopilot: Autopilot, needed: float) -> Finding:
    """Compare the charge with `needed`, which is a share of a full battery."""
    battery = autopilot.telemetry.battery
    if battery is None:
        text = "no battery reading, so a full one is assumed"
        return Finding("battery", "warning", text, "set up the autopilot's battery monitor")
    if battery < needed:
        text = f"the battery is at {battery:.0%} and {needed:.0%} is needed"
        return Finding("battery", "error", text, "fit a charged one")
    return Finding("battery", "ok", f"the battery is at {battery:.0%}")


def check_arming(autopilot: Autopilot) -> Finding:
    if autopilot.telemetry.can_arm:
        return Finding("arming", "ok", "the autopilot's own checks pass")
    since_s = autopilot.link.now_s - _COMPLAINTS_S
    text = autopilot.telemetry.explained("the autopilot's own checks fail", since_s)
    return Finding("arming", "error", text)


def check_parameters(
    autopilot: Autopilot, needs: SortieNeeds, *, write: bool
) -> Task[list[Finding]]:
    """Check the autopilot's parameters. With `write`, first correct the wrong ones."""
    flavour, parameters = autopilot.flavour, Parameters(autopilot)
    yield from parameters.read(flavour.parameters)
    findings = []
    for required in flavour.requirements(needs, parameters.values):
        if write and not required.accepts(parameters.values[required.parameter]):
            yield from parameters.write(required.parameter, required.wanted)
        findings.append(_judged(required, parameters.values[required.parameter]))
    autopilot.poses_as_station = flavour.poses_as_station(parameters.values)
    return findings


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
