"""The live map. The plan is sent once for each revision, and after that only what changes."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from nicegui import background_tasks, run, ui
from nicegui.elements import leaflet

from uavwsn.console.backdrop import backdrop_of
from uavwsn.console.feed import Feed
from uavwsn.formats.shapes import (
    coverage_by_head,
    distance_limits,
    hidden_paths,
    links_by_band,
    outline,
    uav_colours,
    unwrapped,
)
from uavwsn.model.document import LatLon
from uavwsn.model.plan import Plan
from uavwsn.model.status import HeadState

HEAD_COLOURS = {
    HeadState.PENDING: "#9aa4b1",
    HeadState.ASSIGNED: "#1c2430",
    HeadState.ON_BOARD: "#f2c014",
    HeadState.COLLECTED: "#1fa35c",
    HeadState.FAILED: "#c62828",
    HeadState.DROPPED: "#ffffff",
}
# NiceGUI's own copy, so that nothing comes from the internet.
LEAFLET_CSS = Path(leaflet.__file__).parent / "dist/leaflet/leaflet.css"


class FieldMap(ui.element, component="field_map.js"):
    """Emits `head` with the id of a head that is tapped, and `place` for a new head."""

    def __init__(self, feed: Feed, tiles: str) -> None:
        super().__init__()
        self._props["tiles"] = tiles
        self._feed, self._is_ready = feed, False
        self._plan: Plan | None = None
        self._states: dict[str, HeadState] = {}
        self._sent: dict[str, tuple[list[LatLon], int]] = {}
        self._alarmed: Collection[str] = ()
        self._backdrop_at: LatLon | None = None
        self.on("ready", self._on_ready)

    def _on_ready(self) -> None:
        self._is_ready, self._plan, self._sent = True, None, {}
        self._backdrop_at = None
        self.refresh(self._alarmed)

    def refresh(self, alarmed: Collection[str]) -> None:
        """`alarmed` are the UAVs to mark."""
        self._alarmed = alarmed
        plan, status = self._feed.plan, self._feed.status
        if not self._is_ready or plan is None:
            return
        if plan is not self._plan:
            self._plan, self._states = plan, {}
            if plan.scenario.has_backdrop and plan.dock != self._backdrop_at:
                self._backdrop_at = plan.dock
                background_tasks.create(self._show_backdrop(plan))
            self.run_method("showPlan", _drawing(plan))
        if status is None:
            return
        changed = {h.id: h.state for h in status.heads if self._states.get(h.id) != h.state}
        self._states |= changed
        heads = [[head, state, HEAD_COLOURS[state]] for head, state in changed.items()]
        uavs = [
            {"id": uav.id, "at": _on_map(plan, [uav.position[:2]])[0], **self._track(plan, uav.id)}
            for uav in status.uavs
            if uav.position
        ]
        sortie_ids = [sortie_id for uav in status.uavs for sortie_id in uav.sorties]
        self.run_method("showStatus", heads, uavs, sorted(alarmed), sortie_ids)

    async def _show_backdrop(self, plan: Plan) -> None:
        if backdrop := await run.io_bound(backdrop_of, plan):
            self.run_method("showBackdrop", backdrop)

    def _track(self, plan: Plan, uav_id: str) -> dict[str, Any]:
        track = self._feed.tracks.get(uav_id, [])
        sent, count = self._sent.get(uav_id, ([], 0))
        start = count if sent is track else 0
        points = track[start:]
        self._sent[uav_id] = (track, start + len(points))
        return {"keep": start, "track": _on_map(plan, points)}


def _on_map(plan: Plan, points: Sequence[LatLon]) -> list[LatLon]:
    return [(round(lat, 7), round(unwrapped(lon, plan.dock[1]), 7)) for lat, lon in points]


def _drawing(plan: Plan) -> dict[str, Any]:
    colours, radii_m = uav_colours(plan), coverage_by_head(plan)
    return {
        "sensors": _on_map(plan, [sensor.position for sensor in plan.sensors]),
        "links": [
            {**band._asdict(), "paths": [_on_map(plan, ends) for ends in links]}
            for band, links in links_by_band(plan).items()
        ],
        "heads": [
            {
                "id": head.id,
                "at": _on_map(plan, [head.position])[0],
                "radius": radii_m.get(head.id, 0),
                "priority": head.priority,
            }
            for head in plan.heads
        ],
        "zones": [
            {"name": zone.name, "kind": zone.kind, "outline": _on_map(plan, outline(zone))}
            for zone in (*plan.zones, *distance_limits(plan))
        ],
        "routes": [
            {
                "id": sortie.id,
                "colour": colours[sortie.uav],
                "path": _on_map(plan, sortie.path),
                "hidden": [_on_map(plan, path) for path in hidden_paths(sortie)],
                "stops": _on_map(plan, [stop.position for stop in sortie.stops]),
            }
            for sortie in plan.sorties
        ],
        "pads": [
            {"id": uav.id, "at": _on_map(plan, [uav.pad])[0], "colour": colours[uav.id]}
            for uav in plan.uavs
        ],
    }
