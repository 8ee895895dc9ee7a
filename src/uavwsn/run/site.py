"""Which site a folder holds, so that two fields' heads are never taken for each other."""

from collections.abc import Iterable
from contextlib import suppress

from uavwsn.errors import InputError
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.document import LatLon
from uavwsn.model.folder import Folder
from uavwsn.model.geo import distance_m, offset_m
from uavwsn.model.plan import Plan
from uavwsn.model.site import SAME_HEAD_M, UNNAMED_SITE
from uavwsn.pickup.ground.receiver import Receiver
from uavwsn.wording import length, some


def at_its_site(plan: Plan, folder: Folder, receiver: Receiver) -> Plan:
    """A folder keeps the site of its first readings, whatever is added to the field later."""
    site, places = plan.site_tag.id, receiver.places()
    if places:
        held, named = receiver.site, plan.scenario.field.site
        if why := _why_another(plan, folder, held, places):
            if not folder.state("field").exists():
                raise InputError(
                    f"{folder.root} holds another field's readings ({why}): choose another out."
                    f" If it is the same field, set field.site to {held or 'a name'}"
                )
            warning = f"The folder holds a rehearsal of another field ({why}). Its export has both."
            plan = plan.model_copy(update={"warnings": (*plan.warnings, warning)})
        site = held or named or site
    receiver.site = site
    return plan.model_copy(update={"site": site})


def _why_another(plan: Plan, folder: Folder, held: str, places: dict[str, LatLon]) -> str:
    named = plan.scenario.field.site
    if named and (named == held or not held):
        return ""
    if named and not held.startswith(UNNAMED_SITE):
        return f"its field name is {held}, not {named}"
    namesakes = [head for head in plan.heads if head.id in places]
    before = list(places.values())
    with suppress(InputError):
        before += [sensor.position for sensor in load_plan(folder.plan).sensors]
    now = [place.position for place in (*plan.heads, *plan.sensors)]
    if not namesakes or _cells(plan.dock, before) & _cells(plan.dock, now):
        return ""
    away_m = min(distance_m(head.position, places[head.id]) for head in namesakes)
    return f"its {some((head.id for head in namesakes), 3)} stood {length(away_m)} or more away"


def _cells(origin: LatLon, places: Iterable[LatLon]) -> set[tuple[float, float]]:
    offsets_m = (offset_m(origin, place) for place in places)
    return {(east_m // SAME_HEAD_M, north_m // SAME_HEAD_M) for east_m, north_m in offsets_m}
