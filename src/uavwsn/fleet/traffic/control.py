"""Keeps flying UAVs apart by saying who may take off and who must hold.

Each UAV claims its way ahead, as far as it could fly before an order to hold would stop it. A
claim that reaches another UAV's way runs on to the next place where waiting blocks nobody, as a
train is never left standing on a junction. Claims are granted whole and in the order of asking,
so UAVs that keep to their sorties never wait for each other in a circle.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

from uavwsn.fleet.traffic.craft import Craft, Track
from uavwsn.fleet.traffic.gauge import Gauge
from uavwsn.fleet.traffic.ways import Way
from uavwsn.model.document import LatLon
from uavwsn.model.legs import STRAY_M, meetings
from uavwsn.model.motion import takeoff_s
from uavwsn.model.scenario import FleetSettings

# Hovering for a UAV that may no longer exist would in the end be the greater danger.
_PATIENCE_S = 60.0
_STUCK_AFTER_S = 8.0


@dataclass(frozen=True)
class Advice:
    launch: frozenset[str] = frozenset()
    # For each UAV that must stay on its pad, or hold in the air: the one it waits for.
    wait: dict[str, str] = field(default_factory=dict)
    give_way: dict[str, str] = field(default_factory=dict)
    # Blocked by a UAV that is not going to move. Only a new route helps.
    stuck: frozenset[str] = frozenset()


class Traffic:
    def __init__(self, fleet: FleetSettings, dock: LatLon) -> None:
        self._fleet, self._dock = fleet, dock
        self._within_m = fleet.separation_m + STRAY_M
        self._crafts: dict[str, Craft] = {}
        self._crossings: dict[tuple[Way, Way], list[list[float]]] = {}
        self._ways: list[Way | None] = []
        self._gauge = Gauge()

    @property
    def least_separation_m(self) -> float | None:
        """The least so far between two UAVs in the air."""
        return self._gauge.least_m

    def update(self, now_s: float, tracks: Sequence[Track]) -> Advice:
        """Times are those of the aircraft, so simulated seconds in a simulation."""
        self._crafts = {
            track.uav.id: self._crafts.get(track.uav.id) or Craft(track, self._fleet, self._dock)
            for track in tracks
        }
        for track in tracks:
            self._crafts[track.uav.id].see(now_s, track)
        self._gauge.measure(self._crafts.values())
        self._find_crossings()
        crafts = [craft for craft in self._crafts.values() if craft.way]
        for craft in crafts:
            craft.claim()
        give_way = self._holds([craft for craft in crafts if craft.aloft])
        launch, wait = self._takeoffs(now_s, crafts)
        return Advice(launch, wait, give_way, self._stuck(give_way))

    def _find_crossings(self) -> None:
        crafts = list(self._crafts.values())
        if self._ways == [craft.way for craft in crafts]:
            return
        self._ways, known, self._crossings = [craft.way for craft in crafts], self._crossings, {}
        for craft in crafts:
            craft.crossings = []
        for a, b in combinations(crafts, 2):
            if a.way and b.way:
                pair = a.way, b.way
                found = known[pair] if pair in known else a.way.crossings(b.way, self._within_m)
                self._crossings[pair] = found
                a.crossings += [(a0, a1, b, b0, b1) for a0, a1, b0, b1 in found]
                b.crossings += [(b0, b1, a, a0, a1) for a0, a1, b0, b1 in found]
        for craft in crafts:
            craft.crossings.sort(key=lambda crossing: crossing[0])

    @staticmethod
    def _rivals(craft: Craft, further_s: float = 0) -> list[Craft]:
        """The UAVs aloft that claim a crossing which this one claims, or will in `further_s`."""
        found = {
            other: None
            for from_m, to_m, other, from_there_m, to_there_m in craft.crossings
            if from_m <= craft.to_m
            and to_m >= craft.from_m
            and other.aloft
            and from_there_m <= other.to_m + further_s * other.track.uav.speed_mps
            and to_there_m >= other.from_m
        }
        return list(found)

    def _holds(self, crafts: list[Craft]) -> dict[str, str]:
        going, holds = set[Craft](), {}
        for craft in sorted(crafts, key=lambda craft: craft.precedence):
            rivals = [other for other in self._rivals(craft) if self._heeds(craft, other)]
            first = next((other for other in rivals if other in going), None)
            # Leave to go is no use while another UAV is in the way. That one goes first.
            if first is None and not craft.unstoppable:
                blocking = (o for o in rivals if self._blocks(o, craft, o.committed_m()))
                first = next(blocking, None)
            if first:
                holds[craft.id] = first.id
            if not craft.parked and (first is None or craft.unstoppable):
                going.add(craft)
        for craft in crafts:
            craft.decided(held=craft.id in holds, going=craft in going)
        return holds

    def _heeds(self, craft: Craft, other: Craft) -> bool:
        if not other.unstoppable:
            return True
        if other.silent and craft.held_for_s > _PATIENCE_S:
            other.outwaited_by.add(craft.id)
        # In the way of a UAV that will not stop, it is better to get out than to hold.
        escaping = self._blocks(craft, other, 0) and not self._blocks(other, craft, 0)
        return not (escaping or craft.id in other.outwaited_by)

    def _blocks(self, other: Craft, craft: Craft, onward_m: float) -> bool:
        """Whether `other` is in the way that `craft` claims, or will be within `onward_m`."""
        assert other.way and craft.way
        there = other.way.stretch(other.from_m, max(other.way.done_m + onward_m, other.from_m))
        ahead = craft.way.stretch(craft.from_m, craft.to_m)
        # Two that are too close already may still move apart.
        within_m = min(self._within_m, math.dist(ahead[0, 0], there[0, 0]) - 0.5)
        return bool(len(meetings(ahead, there, max(within_m, 0.1)).legs[0]))

    def _takeoffs(self, now_s: float, crafts: list[Craft]) -> tuple[frozenset[str], dict[str, str]]:
        launch, wait = set(), {}
        for craft in crafts:
            if not craft.track.wants_launch:
                continue
            # Waiting on the pad costs no battery, so it also yields to those still on their way.
            climb_s = takeoff_s(craft.track.uav.altitude_m, self._fleet.dynamics)
            if not craft.aloft and (rivals := self._rivals(craft, climb_s)):
                wait[craft.id] = rivals[0].id
            else:
                launch.add(craft.id)
                craft.cleared_s = now_s
        return frozenset(launch), wait

    def _stuck(self, holds: dict[str, str]) -> frozenset[str]:
        """Those whose chain of waiting ends at a parked UAV, or comes round to themselves."""
        stuck = set()
        for uav_id in holds:
            chain = [uav_id]
            while chain[-1] in holds and holds[chain[-1]] not in chain:
                chain.append(holds[chain[-1]])
            hopeless = holds.get(chain[-1]) == uav_id or self._crafts[holds[uav_id]].parked
            if hopeless and self._crafts[uav_id].held_for_s > _STUCK_AFTER_S:
                stuck.add(uav_id)
        return frozenset(stuck)
