"""The report's map, as SVG coordinates. Thousands of like things share one path."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uavwsn.formats.location import middle
from uavwsn.formats.report.scales import round_step
from uavwsn.formats.shapes import coverage_by_head, distance_limits, outline
from uavwsn.model.document import LatLon
from uavwsn.model.itinerary import Itinerary
from uavwsn.model.plan import Plan
from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import Layout
from uavwsn.model.status import FlightRecord

WIDTH = 1000
_HEIGHTS = (460, 800)
_MARGIN = 48
_LEAST_SPAN_M = 100
_MOST_TRACK_POINTS = 4000

MapPoint = tuple[float, float]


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


@dataclass(frozen=True)
class Map:
    height: int
    metres_per_unit: float
    scale_bar_m: float
    sensors: str
    links: str
    heads: list[HeadMark]
    # Name, kind and path.
    zones: list[tuple[str, str, str]]
    routes: list[RouteLine]
    tracks: list[RouteLine]
    pads: dict[str, MapPoint]


class _View:
    """Fits positions into the picture, with north up."""

    def __init__(self, origin: LatLon, shown: Sequence[LatLon]) -> None:
        self._plane = LocalPlane(origin)
        xy = self._plane.to_xy(shown)
        self._centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
        width_m, height_m = np.maximum(np.ptp(xy, axis=0), _LEAST_SPAN_M)
        self.scale = min((WIDTH - 2 * _MARGIN) / width_m, (_HEIGHTS[1] - 2 * _MARGIN) / height_m)
        self.height = max(round(height_m * self.scale) + 2 * _MARGIN, _HEIGHTS[0])

    def points(self, positions: Sequence[LatLon]) -> list[MapPoint]:
        if not positions:
            return []
        xy = (self._plane.to_xy(positions) - self._centre) * (self.scale, -self.scale)
        return [(x, y) for x, y in np.round(xy + np.array([WIDTH, self.height]) / 2, 2).tolist()]

    def line(self, positions: Sequence[LatLon]) -> str:
        return "M" + "L".join(f"{x} {y}" for x, y in self.points(positions))

    def dots(self, positions: Sequence[LatLon]) -> str:
        return "".join(f"M{x} {y}h0" for x, y in self.points(positions))


def draw_map(plan: Plan, record: FlightRecord | None) -> Map:
    tracks = {
        uav: [point.position[:2] for point in track[:: len(track) // _MOST_TRACK_POINTS + 1]]
        for uav, track in (record.tracks if record else {}).items()
        if track
    }
    pads, missed = [uav.pad for uav in plan.uavs], set(plan.unserved)
    if record:
        missed = {head.id for head in record.status.heads if head.state != "collected"}
    flown = [point for track in tracks.values() for point in track]
    view = _View(plan.dock, [*_extent(plan, [plan]), *pads, *flown])
    return replace(
        _drawn(view, plan, [plan], missed),
        tracks=[RouteLine(uav, f"{uav}, flown", view.line(track)) for uav, track in tracks.items()],
        pads=dict(zip((uav.id for uav in plan.uavs), view.points(pads), strict=True)),
    )


def draw_sites(itinerary: Itinerary) -> tuple[Map, str, list[MapPoint]]:
    """The map, the way from site to site, and each site."""
    plans = [launch.plan for launch in itinerary.launches]
    docks = [plan.dock for plan in plans]
    view = _View(middle(docks), _extent(itinerary.layout, plans))
    drawn = _drawn(view, itinerary.layout, plans, set(itinerary.unserved))
    return drawn, view.line(docks), view.points(docks)


def _extent(layout: Plan | Layout, plans: Sequence[Plan]) -> list[LatLon]:
    paths = [point for plan in plans for sortie in plan.sorties for point in sortie.path]
    places = [place.position for place in (*layout.sensors, *layout.heads)]
    return [*(plan.dock for plan in plans), *places, *paths]


def _drawn(view: _View, layout: Plan | Layout, plans: Sequence[Plan], missed: set[str]) -> Map:
    sensors, heads = [s.position for s in layout.sensors], [h.position for h in layout.heads]
    head_at = dict(zip((head.id for head in layout.heads), view.points(heads), strict=True))
    links = (
        f"M{x} {y}L{head_at[sensor.head][0]} {head_at[sensor.head][1]}"
        for sensor, (x, y) in zip(layout.sensors, view.points(sensors), strict=True)
        if sensor.head in head_at
    )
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
        links="".join(links),
        heads=[
            HeadMark(name, at, round(radii_m.get(name, 0) * view.scale, 2), name in missed)
            for name, at in head_at.items()
        ],
        zones=[(zone.name, kind, view.line(outline(zone)) + "Z") for zone, kind in zones],
        routes=[
            RouteLine(s.uav, s.id, view.line(s.path), view.dots([at.position for at in s.stops]))
            for plan in plans
            for s in plan.sorties
        ],
        tracks=[],
        pads={},
    )
