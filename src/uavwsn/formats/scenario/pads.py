"""Pads that a scenario lists go along when an option moves its dock."""

from collections.abc import Callable
from statistics import fmean

from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m, moved, offset_m
from uavwsn.model.scenario import Scenario
from uavwsn.wording import count, length


def with_pads_at_dock(
    scenario: Scenario, written: LatLon | None, tell: Callable[[str], None]
) -> Scenario:
    """`written` is the dock that the pads were listed for, if the scenario had one."""
    dock, uavs = scenario.field.dock, scenario.fleet.uavs
    if not (dock and isinstance(uavs, tuple) and (pads := [uav.pad for uav in uavs if uav.pad])):
        return scenario
    if written is None:
        offsets_m = zip(*(offset_m(pads[0], pad) for pad in pads), strict=True)
        written = moved(pads[0], *map(fmean, offsets_m))
        # A dock among the pads only names their place.
        if distance_m(dock, written) <= max(distance_m(written, pad) for pad in pads) + 1:
            return scenario
    if distance_m(dock, written) < 1:
        return scenario
    listed = tuple(
        uav.model_copy(update={"pad": _rounded(moved(dock, *offset_m(written, uav.pad)))})
        if uav.pad
        else uav
        for uav in uavs
    )
    way = length(distance_m(dock, written))
    tell(f"The dock has moved by {way}, and the scenario's {count(len(pads), 'pad')} with it.")
    return scenario.model_copy(update={"fleet": scenario.fleet.model_copy(update={"uavs": listed})})


def _rounded(place: LatLon) -> LatLon:
    return round(place[0], 7), round(place[1], 7)
