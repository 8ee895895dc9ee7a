"""The report's map, as SVG coordinates. Thousands of like things share one path."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from uavwsn.formats.location import middle
from uavwsn.formats.report.ground import Ground, draw_ground
from uavwsn.formats.report.scales import round_step
from uavwsn.formats.report.view import MapPoint, View
from uavwsn.formats.shapes import (
    MarginBand,
    coverage_by_head,
    distance_limits,
    hidden_paths,
    links_by_band,
    outline,
)
from uavwsn.model.document import LatLon
from uavwsn.model.itinerary import Itinerary
from uavwsn.model.plan import Plan
from uavwsn.model.site import Layout
from uavwsn.model.status import FlightRecord

_MOST_TRACK_POINTS = 4000


@dataclass(frozen=True)
class HeadMark:
    id: str
    at: MapPoint
    radius: float
    missed: bool


@dataclass(frozen=True)
class RouteLine:
    uav: str
    name: str
    path: str
    stops: str = ""
    # The parts that the ground hides from the dock.
    hidden: str = ""


@dataclass(frozen=True)
class Map:
    height: int
    metres_per_unit: float
    scale_bar_m: float
    sensors: str
    links: dict[MarginBand, str]
    heads: list[HeadMark]
    # Name, kind and path.
    zones: list[tuple[str, str, str]]
    routes: list[RouteLine]
    tracks: list[RouteLine]
    pads: dict[str, MapPoint]
    ground: Ground | None = None


def draw_map(plan: Plan, record: FlightRecord | None, *, with_ground: bool = True) -> Map:
    tracks = {
        uav: [point.position[:2] for point in track[:: len(track) // _MOST_TRACK_POINTS + 1]]
        for uav, track in (record.tracks if record else {}).items()
        if track
    }
    pads, missed = [uav.pad for uav in plan.uavs], set(plan.unserved)
    if record:
        missed = {head.id for head in record.status.heads if head.is_missing}
    flown = [point for track in tracks.values() for point in track]
    view = View(plan.dock, [*_extent(plan, [plan]), *pads, *flown])
    return replace(
        _drawn(view, plan, [plan], missed),
        tracks=[RouteLine(uav, f"{uav}, flown", view.line(track)) for uav, track in tracks.items()],
        pads=dict(zip((uav.id for uav in plan.uavs), view.points(pads), strict=True)),
        ground=draw_ground(view, plan.scenario) if with_ground else None,
    )


def draw_sites(itinerary: Itinerary) -> tuple[Map, str, list[MapPoint]]:
    """The map, the way from site to site, and each site."""
    plans = [launch.plan for launch in itinerary.launches]
    docks = [plan.dock for plan in plans]
    view = View(middle(docks), _extent(itinerary.layout, plans))
    drawn = _drawn(view, itinerary.layout, plans, set(itinerary.unserved))
    drawn = replace(drawn, ground=draw_ground(view, plans[0].scenario))
    return drawn, view.line(docks), view.points(docks)


def _extent(layout: Plan | Layout, plans: Sequence[Plan]) -> list[LatLon]:
    paths = [point for plan in plans for sortie in plan.sorties for point in sortie.path]
    places = [place.position for place in (*layout.sensors, *layout.heads)]
    return [*(plan.dock for plan in plans), *places, *paths]


def _drawn(view: View, layout: Plan | Layout, plans: Sequence[Plan], missed: set[str]) -> Map:
    sensors, heads = [s.position for s in layout.sensors], [h.position for h in layout.heads]
    head_at = dict(zip((head.id for head in layout.heads), view.points(heads), strict=True))
    radii_m = {head: r for plan in plans for head, r in coverage_by_head(plan).items()}
    zones = dict.fromkeys(
        (zone, kind or zone.kind)
        for plan in plans
        for kind, own in (("fence", plan.fence), ("", plan.zones), ("limit", distance_limits(plan)))
        for zone in own or ()
    )
    return Map(
        height=view.height,
        metres_per_unit=1 / view.scale,
        scale_bar_m=round_step(80 / view.scale),
        sensors=view.dots(sensors),
        links={band: view.segments(own) for band, own in links_by_band(layout).items()},
        heads=[
            HeadMark(name, at, round(radii_m.get(name, 0) * view.scale, 2), name in missed)
            for name, at in head_at.items()
        ],
        zones=[(zone.name, kind, view.line(outline(zone)) + "Z") for zone, kind in zones],
        routes=[
            RouteLine(
                s.uav,
                s.id,
                view.line(s.path),
                view.dots([at.position for at in s.stops]),
                "".join(map(view.line, hidden_paths(s))),
            )
            for plan in plans
            for s in plan.sorties
        ],
        tracks=[],
        pads={},
    )
