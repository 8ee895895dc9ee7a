"""What is reported of a sortie once the aircraft has disarmed."""

from uavwsn.autopilot.flavour import Mode
from uavwsn.autopilot.telemetry import Telemetry
from uavwsn.fleet.executor.causes import COMPANION_SILENT, CauseKind, in_words
from uavwsn.fleet.executor.stored_state import ActiveSortie
from uavwsn.model.flight import FlownSortie, Outcome
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M


def never_took_off(active: ActiveSortie, telemetry: Telemetry) -> bool:
    """After half a sortie's time, it may as well have flown while the executor was not running."""
    elapsed_s = telemetry.time_s - active.began_s
    return not active.lifted_off and 0 <= elapsed_s < active.sorties[0].duration_s / 2


def flown_sortie(active: ActiveSortie, telemetry: Telemetry, now_s: float) -> FlownSortie:
    outcome, reason = _outcome(active, telemetry, now_s)
    return FlownSortie(
        sortie_ids=active.sortie_ids,
        duration_s=active.airborne_s,
        length_m=active.length_m,
        outcome=outcome,
        reason=reason,
        measured=active.measured,
        unfit=bool(active.strays),
    )


def _outcome(active: ActiveSortie, telemetry: Telemetry, now_s: float) -> tuple[Outcome, str]:
    causes = active.standing_causes
    # Only the autopilot can have ended a hold that we still think it is in.
    if not causes and Mode.HOLD in active.modes:
        causes = [COMPANION_SILENT]
    if not causes and never_took_off(active, telemetry):
        armed_s = now_s - active.airborne_s
        return "refused", telemetry.explained("it disarmed without taking off", armed_s)
    reason = in_words(causes)
    here = telemetry.position or active.position
    off_m = distance_m(here[:2], active.uav.pad)
    if off_m > NEAR_PAD_M:
        return "landed_away", f"{reason or 'it came down'}, {off_m:.0f} m from its pad"
    if telemetry.in_air and active.position[2] > NEAR_PAD_M:
        return "landed_away", f"its motors stopped {active.position[2]:.0f} m above its pad"
    if not causes:
        return "completed", reason
    if causes[-1].kind == CauseKind.TAKEOVER:
        return "taken_over", reason
    return "returned", reason
