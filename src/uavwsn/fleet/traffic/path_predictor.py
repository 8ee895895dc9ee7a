"""Keeps one UAV's predicted path up to date with its reports and the sorties that it was sent."""

from enum import Enum, auto
from typing import NamedTuple

from uavwsn.fleet.leg_graph import LegGraph
from uavwsn.fleet.traffic.predicted_path import Point, PredictedPath, beginning, predict_path
from uavwsn.model.document import LatLon, Waypoint
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.geo import offset_m
from uavwsn.model.legs import STRAY_M
from uavwsn.model.plan import Sortie, Uav
from uavwsn.model.remaining_path import RemainingPath


class _Course(Enum):
    """What decides where a UAV in the air goes next."""

    SORTIE = auto()
    LANDING = auto()
    # It is on checked legs, but not on those that were planned.
    AUTOPILOT_RETURN = auto()
    PILOT = auto()


class _Basis(NamedTuple):
    """What a path in the air was predicted from. Any change calls for a new prediction."""

    sortie_id: str | None
    next_path_index: int
    newest_graph: LegGraph | None
    course: _Course


def _course_of(report: UavReport) -> _Course:
    if report.state == UavState.LANDING:
        return _Course.LANDING
    if report.state == UavState.RETURNING and not report.obeys:
        return _Course.AUTOPILOT_RETURN
    if report.state == UavState.TAKEN_OVER or not report.obeys:
        return _Course.PILOT
    return _Course.SORTIE


class PathPredictor:
    def __init__(self, uav: Uav, report: UavReport, dock: LatLon) -> None:
        self._uav = uav
        self._report = report
        self._dock = dock
        self._path: PredictedPath | None = None
        # What `_path` was predicted from. On the ground that is the id of the next sortie.
        self._basis: _Basis | str | None = None
        # The legs of the sortie that it flies, and of those sent since.
        self._graphs: list[LegGraph] = []
        # The sorties that it has reported since its takeoff, in order, and by a sortie's id the
        # legs of that one together with theirs.
        self._taken_up: list[Sortie] = []
        self._joined_graphs: dict[str, LegGraph] = {}
        # From its last report with a position in the air.
        self._last_position: Waypoint = self._pad
        self._last_path_index = 0
        self._has_every_way = False

    @property
    def path(self) -> PredictedPath | None:
        """None while it is not expected to fly."""
        return self._path

    def point_of(self, waypoint: Waypoint) -> Point:
        """A waypoint of this UAV, in the frame that all UAVs share."""
        east_m, north_m = offset_m(self._dock, waypoint[:2])
        return east_m, north_m, waypoint[2] + self._uav.ground_m

    def observe(self, uav: Uav, report: UavReport, sortie: Sortie | None) -> None:
        """Take in its newest report and the sortie last sent, before any of the methods below."""
        self._uav = uav
        self._report = report
        self._keep_graph_of(sortie)
        self._note_sortie_taken_up()

    def _keep_graph_of(self, sortie: Sortie | None) -> None:
        newest = self._newest_graph()
        if sortie is None or (newest and newest.sortie.id == sortie.id):
            return
        # A sortie that was sent and then replaced may be the one that arrived, so it is kept.
        flown = self._flown_graphs()
        kept = flown + self._coming_graphs() if flown else []
        self._graphs = [*kept, LegGraph([sortie])]

    def _note_sortie_taken_up(self) -> None:
        if not self._report.airborne:
            self._taken_up = []
            self._joined_graphs = {}
            return
        flown = self._flown_graphs()
        if flown and all(sortie.id != flown[0].sortie.id for sortie in self._taken_up):
            self._taken_up.append(flown[0].sortie)
            self._joined_graphs = {}

    def expect_takeoff(self, *, may_launch: bool, turning_m: float) -> None:
        """On the ground: the whole of its next sortie, if it may yet fly that."""
        graph = self._newest_graph() if may_launch else None
        basis = graph.sortie.id if graph else None
        if basis == self._basis:
            return
        self._basis = basis
        if graph is None:
            self._path = None
            return
        onward = [*graph.sortie.waypoints, self._pad]
        self._path = predict_path(self._pad, (0, 0, 0), onward, [graph], self.point_of, turning_m)

    def follow(self, position: Waypoint, *, turning_m: float, claim_m: float) -> None:
        """In the air: note its progress along the path, or predict another if it has left that.

        The path takes in `turning_m` of each side leg, and `claim_m` of each sortie on its way up.
        """
        report = self._report
        self._last_position = position
        self._last_path_index = report.next_path_index
        self._has_every_way = False
        course = _course_of(report)
        basis = _Basis(report.sortie_id, report.next_path_index, self._newest_graph(), course)
        coming = self._coming_graphs()
        if basis == self._basis and not coming and self._is_on_path(position):
            return
        self._basis = basis
        self._path = predict_path(
            position,
            report.velocity_mps,
            self._waypoints_ahead(position, course),
            self._graphs,
            self.point_of,
            turning_m,
            piloted=course == _Course.PILOT,
        )
        if coming:
            # A new sortie may be taken up at any moment, from wherever the UAV is then.
            ways = [self._points_of(self._way_through(graph.sortie, position)) for graph in coming]
            self._path = self._path.with_branches(beginning(way, claim_m) for way in ways)

    def expect_every_way(self, *, may_turn_back: bool) -> None:
        """When silent: add the sorties that it may have taken up, and the ways home from a hold."""
        if self._has_every_way:
            return
        self._has_every_way = True
        self._basis = None
        position = self._last_position
        coming = self._coming_graphs()
        ways = [[*self._way_through(graph.sortie, position), self._pad] for graph in coming]
        flown = self._flown_graphs()
        if may_turn_back and flown:
            passed = flown[0].sortie.waypoints[: self._last_path_index]
            ways.append([position, *self._shortest_way_home(flown[0].sortie, position)])
            ways.append([position, *reversed(passed)])
        if self._path and ways:
            self._path = self._path.with_branches(self._points_of(way) for way in ways)

    @property
    def _pad(self) -> Waypoint:
        return *self._uav.pad, 0

    def _points_of(self, way: list[Waypoint]) -> list[Point]:
        return [self.point_of(waypoint) for waypoint in way]

    def _is_on_path(self, position: Waypoint) -> bool:
        if self._path is None:
            return False
        return self._path.follow(self.point_of(position), self._report.velocity_mps)

    def _newest_graph(self) -> LegGraph | None:
        return self._graphs[-1] if self._graphs else None

    def _flown_graphs(self) -> list[LegGraph]:
        """Those of the sortie that it reports. Empty if that is not one that we know."""
        return [graph for graph in self._graphs if graph.sortie.id == self._report.sortie_id]

    def _coming_graphs(self) -> list[LegGraph]:
        """Those of the sorties sent since the one that it flies."""
        flown = self._flown_graphs()
        if not flown:
            return self._graphs[-1:]
        return self._graphs[self._graphs.index(flown[0]) + 1 :]

    def _sorties_before(self, sortie: Sortie) -> list[Sortie]:
        return [earlier for earlier in self._taken_up if earlier.id != sortie.id]

    def _joined_graph(self, sortie: Sortie) -> LegGraph:
        """The legs that its executor chooses from on this sortie: all those since the takeoff."""
        if sortie.id not in self._joined_graphs:
            self._joined_graphs[sortie.id] = LegGraph([*self._sorties_before(sortie), sortie])
        return self._joined_graphs[sortie.id]

    def _way_to(self, sortie: Sortie, index: int, position: Waypoint) -> list[Waypoint]:
        """To a planned point, as the executor's `Navigator` gets there."""
        goal = sortie.waypoints[index]
        before = self._sorties_before(sortie)
        comes_from_open_sky = index == 0 and bool(before) and before[-1].open_sky
        if sortie.open_sky or comes_from_open_sky:
            return [goal]
        graph = self._joined_graph(sortie)
        if not graph.ends_near(position, STRAY_M):
            return [goal]
        return graph.shortest_path(position, goal)

    def _way_through(self, sortie: Sortie, position: Waypoint) -> list[Waypoint]:
        """From here to a new sortie's first point, and on to its last."""
        return [position, *self._way_to(sortie, 0, position), *sortie.waypoints[1:]]

    def _shortest_way_home(self, sortie: Sortie, position: Waypoint) -> list[Waypoint]:
        way = self._joined_graph(sortie).shortest_path(position, sortie.waypoints[-1])
        return [*way, self._pad]

    def _waypoints_ahead(self, position: Waypoint, course: _Course) -> list[Waypoint]:
        lat, lon, height_m = position
        if course == _Course.LANDING:
            return [(lat, lon, min(height_m, 0))]
        if course == _Course.PILOT:
            return [position]
        flown = self._flown_graphs()
        if not flown:
            return [(*self._uav.pad, height_m)]
        sortie = flown[0].sortie
        if course == _Course.AUTOPILOT_RETURN:
            return self._shortest_way_home(sortie, position)
        index = self._report.next_path_index
        planned = RemainingPath.from_index(sortie, index).waypoints
        if not planned:
            return [self._pad]
        return [*self._way_to(sortie, index, position), *planned[1:], self._pad]
