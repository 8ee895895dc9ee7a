"""Keeps flying UAVs apart by saying who may take off and who must hold.

Each UAV claims its path ahead, as far as it could fly before an order to hold would stop it. A
claim that reaches another UAV's path runs on to the next place where waiting blocks nobody, as a
train is never left standing on a junction. Claims are granted whole and in the order of asking,
so UAVs that keep to their sorties never wait for each other in a circle. Each also knows how far it
is clear, and stops there by itself if our orders stop coming.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from uavwsn.fleet import timing
from uavwsn.fleet.traffic.predicted_path import Overlap, PredictedPath
from uavwsn.fleet.traffic.separation_monitor import SeparationMonitor
from uavwsn.fleet.traffic.track import Crossing, Observation, Track
from uavwsn.model.document import LatLon
from uavwsn.model.flight import LostLink
from uavwsn.model.legs import STRAY_M, encounters
from uavwsn.model.scenario import FleetSettings

# Two UAVs that are too close already may move on, unless that brings them this much closer still.
_CLOSING_M = 0.5
# A distance of 0 would meet nothing, not even a path that runs right through a UAV.
_LEAST_WITHIN_M = 0.1


@dataclass(frozen=True)
class Clearances:
    """What traffic control has decided, by the ids of the UAVs."""

    # Those that may take off.
    launch: frozenset[str] = frozenset()
    # For each that must stay on its pad, the one it waits for.
    wait: dict[str, str] = field(default_factory=dict)
    # For each that must hold in the air, the one it waits for.
    give_way: dict[str, str] = field(default_factory=dict)
    # Blocked by a UAV that is not going to move. Only a new route helps.
    stuck: frozenset[str] = frozenset()
    # For each with a crossing ahead, what it is to do if its orders stop coming.
    lost_link: dict[str, LostLink] = field(default_factory=dict)


class _Decision(NamedTuple):
    # The UAV for which it must hold, if any.
    waits_for: Track | None
    # Whether it gets its claim, so that UAVs of lower priority keep out of it.
    granted: bool


class TrafficControl:
    def __init__(self, fleet: FleetSettings, dock: LatLon) -> None:
        self._fleet = fleet
        self._dock = dock
        # Paths that come closer than this cross.
        self._within_m = fleet.separation_m + STRAY_M
        self._tracks: dict[str, Track] = {}
        # The paths of the last search for crossings, and what it found for each pair.
        self._paths: list[PredictedPath | None] = []
        self._overlaps: dict[tuple[PredictedPath, PredictedPath], list[Overlap]] = {}
        self._monitor = SeparationMonitor()

    @property
    def least_separation_m(self) -> float | None:
        """The least so far between two UAVs in the air."""
        return self._monitor.least_m

    def update(self, now_s: float, observations: Sequence[Observation]) -> Clearances:
        """Decide who may take off and who must hold. Times are on the vehicle's clock."""
        self._update_tracks(now_s, observations)
        self._monitor.measure(self._tracks.values())
        self._find_crossings()
        tracks = [track for track in self._tracks.values() if track.path]
        for track in tracks:
            track.claim()
        give_way = self._decide_holds([track for track in tracks if track.is_aloft])
        launch, wait = _decide_takeoffs(tracks)
        return Clearances(
            launch=launch,
            wait=wait,
            give_way=give_way,
            stuck=frozenset(uav_id for uav_id in give_way if self._is_stuck(uav_id, give_way)),
            lost_link=_lost_link_orders(tracks, give_way),
        )

    def _update_tracks(self, now_s: float, observations: Sequence[Observation]) -> None:
        """Keep a track for each UAV that is observed, and forget the rest."""
        tracks = {}
        for observed in observations:
            track = self._tracks.get(observed.uav.id)
            if track is None:
                track = Track(observed, self._fleet, self._dock)
            track.update(now_s, observed)
            tracks[track.id] = track
        self._tracks = tracks

    def _find_crossings(self) -> None:
        """Give each track its crossings. Only pairs with a new path are searched again."""
        tracks = list(self._tracks.values())
        paths = [track.path for track in tracks]
        if paths == self._paths:
            return
        self._paths = paths
        known = self._overlaps
        self._overlaps = {}
        crossings: dict[Track, list[Crossing]] = {track: [] for track in tracks}
        for a, b in combinations(tracks, 2):
            if a.path is None or b.path is None:
                continue
            overlaps = known.get((a.path, b.path))
            if overlaps is None:
                overlaps = a.path.overlaps(b.path, self._within_m)
            self._overlaps[a.path, b.path] = overlaps
            for a_from_m, a_to_m, b_from_m, b_to_m in overlaps:
                crossings[a].append(Crossing(a_from_m, a_to_m, b, b_from_m, b_to_m))
                crossings[b].append(Crossing(b_from_m, b_to_m, a, a_from_m, a_to_m))
        for track in tracks:
            track.set_crossings(crossings[track])

    def _decide_holds(self, aloft: list[Track]) -> dict[str, str]:
        """Grant claims in order of priority, and say whom each UAV that must hold waits for."""
        granted: set[Track] = set()
        holds: dict[str, str] = {}
        for track in sorted(aloft, key=Track.priority):
            decision = self._decide(track, granted)
            if decision.waits_for:
                holds[track.id] = decision.waits_for.id
            # A parked UAV blocks only the place where it hovers.
            if decision.granted and not track.is_parked:
                granted.add(track)
        # Only now, so that every decision above rests on the same earlier ones.
        for track in aloft:
            track.note_decision(held=track.id in holds, granted=track in granted)
        return holds

    def _decide(self, track: Track, granted: set[Track]) -> _Decision:
        """Decide for one UAV, given the claims that were granted to those before it."""
        conflicts = self._heeded_conflicts(track)
        for other in conflicts:
            if other in granted:
                return _Decision(waits_for=other, granted=track.is_unstoppable)
        if track.is_unstoppable:
            return _Decision(waits_for=None, granted=True)
        # A claim is no use while another UAV is in the way. That one goes first.
        blockers = [other for other in conflicts if self._blocks(other, track, other.committed_m())]
        if not blockers:
            return _Decision(waits_for=None, granted=True)
        all_make_room = all(self._can_make_room(other, track) for other in blockers)
        return _Decision(waits_for=blockers[0], granted=all_make_room)

    def _heeded_conflicts(self, track: Track) -> list[Track]:
        """The UAVs whose claims meet this one's, but for those that it is safer not to hold for."""
        spare_s = track.observed.report.spare_s
        cannot_wait = spare_s is not None and spare_s < timing.LEAST_SPARE_TO_WAIT_S
        heeded = []
        for other in track.conflicts():
            if other.is_silent and cannot_wait:
                other.note_ignored_by(track)
            if other.is_unstoppable and (
                other.is_ignored_by(track) or self._must_escape(track, other)
            ):
                continue
            heeded.append(other)
        return heeded

    def _must_escape(self, track: Track, unstoppable: Track) -> bool:
        """Whether `track` is in the way of a UAV that will not stop, and is free to leave."""
        # It must be well inside: flying on may lead further in, and one that holds does not stray.
        is_in_the_way = self._blocks(track, unstoppable, slack_m=STRAY_M / 2)
        return is_in_the_way and not self._blocks(unstoppable, track)

    def _can_make_room(self, blocker: Track, track: Track) -> bool:
        """Whether `blocker` is in a long pickup beside the way, and clear of it if it holds."""
        if not blocker.in_long_pickup or track.in_long_pickup:
            return False
        return not self._blocks(blocker, track)

    def _blocks(
        self, blocker: Track, track: Track, onward_m: float = 0, slack_m: float = 0
    ) -> bool:
        """Whether `blocker` is on the path that `track` claims, or will be within `onward_m`.

        It may be `slack_m` closer to that path than is usually allowed.
        """
        assert blocker.path and track.path
        until_m = max(blocker.path.done_m + onward_m, blocker.claim_from_m)
        occupied = blocker.path.stretch(blocker.claim_from_m, until_m)
        claimed = track.path.stretch(track.claim_from_m, track.claim_to_m)
        apart_m = math.dist(claimed[0, 0], occupied[0, 0])
        within_m = min(self._within_m - slack_m, apart_m - _CLOSING_M)
        close_legs, _ = encounters(claimed, occupied, max(within_m, _LEAST_WITHIN_M)).legs
        return len(close_legs) > 0

    def _is_stuck(self, uav_id: str, holds: dict[str, str]) -> bool:
        """Whether a held UAV has long waited for a parked one, a long pickup, or in a circle."""
        track = self._tracks[uav_id]
        blocker = self._tracks[holds[uav_id]]
        if track.held_for_s <= timing.STUCK_AFTER_S:
            return False
        if blocker.in_long_pickup:
            return not track.has_right_of_way
        return blocker.is_parked or _waits_in_circle(uav_id, holds)


def _waits_in_circle(uav_id: str, holds: dict[str, str]) -> bool:
    """Whether the chain of who waits for whom leads from this UAV back to it."""
    visited = set()
    current = uav_id
    while current in holds and current not in visited:
        visited.add(current)
        current = holds[current]
    return current == uav_id


def _decide_takeoffs(tracks: list[Track]) -> tuple[frozenset[str], dict[str, str]]:
    """Those that may take off, and for each of the others that want to, whom it waits for."""
    launch = set()
    wait = {}
    for track in tracks:
        if not track.observed.wants_launch:
            continue
        # Waiting on the pad costs no battery, so it also yields to those still on their way.
        conflicts = [] if track.is_aloft else track.conflicts(within_s=track.takeoff_s)
        if conflicts:
            wait[track.id] = conflicts[0].id
        else:
            launch.add(track.id)
            track.note_cleared()
    return frozenset(launch), wait


def _lost_link_orders(tracks: list[Track], holds: dict[str, str]) -> dict[str, LostLink]:
    """Where each UAV with a crossing ahead stops without us, and how long it waits there.

    Each waits longer than those before it whose paths it crosses, so they go on one at a time.
    """
    orders: dict[str, LostLink] = {}
    for track in sorted(tracks, key=Track.priority):
        clear_m = 0 if track.id in holds else track.clear_m()
        if clear_m is None or not track.is_aloft:
            continue
        crossed_ids = {crossing.other.id for crossing in track.crossings}
        earlier_waits_s = [orders[uav_id].wait_s for uav_id in crossed_ids if uav_id in orders]
        if earlier_waits_s:
            wait_s = max(earlier_waits_s) + timing.LOST_LINK_STAGGER_S
        else:
            wait_s = timing.LOST_LINK_WAIT_S
        orders[track.id] = LostLink(clear_m=round(clear_m), wait_s=wait_s)
    return orders
