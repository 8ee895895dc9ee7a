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

from uavwsn.fleet import timing
from uavwsn.fleet.traffic.predicted_path import PredictedPath
from uavwsn.fleet.traffic.separation_monitor import SeparationMonitor
from uavwsn.fleet.traffic.track import Observation, Track
from uavwsn.model.document import LatLon
from uavwsn.model.flight import LostLink
from uavwsn.model.legs import STRAY_M, encounters
from uavwsn.model.scenario import FleetSettings


@dataclass(frozen=True)
class Clearances:
    launch: frozenset[str] = frozenset()
    # For each UAV that must stay on its pad, or hold in the air: the one it waits for.
    wait: dict[str, str] = field(default_factory=dict)
    give_way: dict[str, str] = field(default_factory=dict)
    # Blocked by a UAV that is not going to move. Only a new route helps.
    stuck: frozenset[str] = frozenset()
    lost_link: dict[str, LostLink] = field(default_factory=dict)


class TrafficControl:
    def __init__(self, fleet: FleetSettings, dock: LatLon) -> None:
        self._fleet, self._dock = fleet, dock
        self._within_m = fleet.separation_m + STRAY_M
        self._tracks: dict[str, Track] = {}
        self._crossings: dict[tuple[PredictedPath, PredictedPath], list[list[float]]] = {}
        self._paths: list[PredictedPath | None] = []
        self._monitor = SeparationMonitor()

    @property
    def least_separation_m(self) -> float | None:
        """The least so far between two UAVs in the air."""
        return self._monitor.least_m

    def update(self, now_s: float, observations: Sequence[Observation]) -> Clearances:
        """Decide who may take off and who must hold. Times are on the aircraft's clock."""
        self._tracks = {
            observed.uav.id: self._tracks.get(observed.uav.id)
            or Track(observed, self._fleet, self._dock)
            for observed in observations
        }
        for observed in observations:
            self._tracks[observed.uav.id].update(now_s, observed)
        self._monitor.measure(self._tracks.values())
        self._find_crossings()
        tracks = [track for track in self._tracks.values() if track.path]
        for track in tracks:
            track.claim()
        give_way = self._holds([track for track in tracks if track.aloft])
        launch, wait = self._takeoffs(now_s, tracks)
        return Clearances(
            launch, wait, give_way, self._stuck(give_way), _lost_link(tracks, give_way)
        )

    def _find_crossings(self) -> None:
        tracks = list(self._tracks.values())
        if self._paths == [track.path for track in tracks]:
            return
        self._paths, known, self._crossings = [track.path for track in tracks], self._crossings, {}
        for track in tracks:
            track.crossings = []
        for a, b in combinations(tracks, 2):
            if a.path and b.path:
                pair = a.path, b.path
                found = known[pair] if pair in known else a.path.crossings(b.path, self._within_m)
                self._crossings[pair] = found
                a.crossings += [(a0, a1, b, b0, b1) for a0, a1, b0, b1 in found]
                b.crossings += [(b0, b1, a, a0, a1) for a0, a1, b0, b1 in found]
        for track in tracks:
            track.crossings.sort(key=lambda crossing: crossing[0])

    @staticmethod
    def _conflicts(track: Track, further_s: float = 0) -> list[Track]:
        """The UAVs aloft that claim a crossing which this one claims, or will in `further_s`."""
        found = {
            other: None
            for from_m, to_m, other, from_there_m, to_there_m in track.crossings
            if from_m <= track.to_m
            and to_m >= track.from_m
            and other.aloft
            and from_there_m <= other.to_m + further_s * other.observed.uav.speed_mps
            and to_there_m >= other.from_m
        }
        return list(found)

    def _holds(self, tracks: list[Track]) -> dict[str, str]:
        going, holds = set[Track](), {}
        for track in sorted(tracks, key=lambda track: track.priority_key):
            conflicts = [
                other for other in self._conflicts(track) if self._must_consider(track, other)
            ]
            first = next((other for other in conflicts if other in going), None)
            # Leave to go is no use while another UAV is in the way. That one goes first.
            has_turn = first is None
            if has_turn and not track.unstoppable:
                blocking = [o for o in conflicts if self._blocks(o, track, o.committed_m())]
                first = next(iter(blocking), None)
                # One that lingers beside the way is told to stay there, and then blocks no longer.
                has_turn = all(
                    o.lingers and not (track.lingers or self._blocks(o, track, 0)) for o in blocking
                )
            if first:
                holds[track.id] = first.id
            if not track.parked and (has_turn or track.unstoppable):
                going.add(track)
        for track in tracks:
            track.decided(held=track.id in holds, going=track in going)
        return holds

    def _must_consider(self, track: Track, other: Track) -> bool:
        if not other.unstoppable:
            return True
        spare_s = track.observed.report.spare_s
        if other.silent and spare_s is not None and spare_s < timing.LEAST_SPARE_TO_WAIT_S:
            other.outwaited_by.add(track.id)
        # In the way of a UAV that will not stop, it is better to get out than to hold. Flying on
        # may lead further in, and one that holds does not stray.
        in_the_way = self._blocks(track, other, 0, spared_m=STRAY_M / 2)
        escaping = in_the_way and not self._blocks(other, track, 0)
        return not (escaping or track.id in other.outwaited_by)

    def _blocks(self, other: Track, track: Track, onward_m: float, spared_m: float = 0) -> bool:
        """Whether `other` is on the path that `track` claims, or will be within `onward_m`."""
        assert other.path and track.path
        there = other.path.stretch(other.from_m, max(other.path.done_m + onward_m, other.from_m))
        ahead = track.path.stretch(track.from_m, track.to_m)
        # Two that are too close already may still move apart.
        within_m = min(self._within_m - spared_m, math.dist(ahead[0, 0], there[0, 0]) - 0.5)
        return bool(len(encounters(ahead, there, max(within_m, 0.1)).legs[0]))

    def _takeoffs(self, now_s: float, tracks: list[Track]) -> tuple[frozenset[str], dict[str, str]]:
        launch, wait = set(), {}
        for track in tracks:
            if not track.observed.wants_launch:
                continue
            # Waiting on the pad costs no battery, so it also yields to those still on their way.
            climb_s = track.flight_time.takeoff_s(track.observed.uav.altitude_m)
            if not track.aloft and (conflicts := self._conflicts(track, climb_s)):
                wait[track.id] = conflicts[0].id
            else:
                launch.add(track.id)
                track.cleared_s = now_s
        return frozenset(launch), wait

    def _stuck(self, holds: dict[str, str]) -> frozenset[str]:
        """The held UAVs that wait for a parked one, for a long pickup, or for each other."""
        stuck = set()
        for uav_id in holds:
            chain = [uav_id]
            while chain[-1] in holds and holds[chain[-1]] not in chain:
                chain.append(holds[chain[-1]])
            track, first = self._tracks[uav_id], self._tracks[holds[uav_id]]
            hopeless = holds.get(chain[-1]) == uav_id or first.parked
            if first.lingers:
                hopeless = not track.has_turn
            if hopeless and track.held_for_s > timing.STUCK_AFTER_S:
                stuck.add(uav_id)
        return frozenset(stuck)


def _lost_link(tracks: list[Track], holds: dict[str, str]) -> dict[str, LostLink]:
    """For each UAV with a crossing ahead. If we fail, they go on one after another."""
    found: dict[str, LostLink] = {}
    for track in sorted(tracks, key=lambda track: track.priority_key):
        clear_m = 0 if track.id in holds else track.clear_m()
        if track.aloft and clear_m is not None:
            others = {other.id for _, _, other, _, _ in track.crossings} & found.keys()
            waits_s = (found[other].wait_s + timing.LOST_LINK_STAGGER_S for other in others)
            wait_s = max(waits_s, default=timing.LOST_LINK_WAIT_S)
            found[track.id] = LostLink(clear_m=round(clear_m), wait_s=wait_s)
    return found
