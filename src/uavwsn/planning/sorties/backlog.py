"""Visits for data that is more than a head's planned share, or than one battery can take.

They follow all other stops, first on what a battery has left and then in further sorties. A head
stays with one UAV, since two would fetch the same data, and a UAV's heads take turns.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from uavwsn.model.plan import Backlog
from uavwsn.model.site import Head
from uavwsn.planning.sorties.available_uav import AvailableUav
from uavwsn.planning.sorties.eligibility import Eligibility
from uavwsn.planning.sorties.hover_points import lone_draft
from uavwsn.planning.sorties.router import Chains
from uavwsn.planning.sorties.sortie_draft import DraftStop, Share, SortieDraft

# Further ones are planned in flight, when it is known what these took.
MOST_VISITS = 50
# A battery with less than this left for a transfer is changed first.
_WORTH_A_VISIT_S = 45.0


class Backlogs:
    """Divides a job into the stops that the route search orders, and the visits after them."""

    def __init__(
        self,
        uavs_for: Callable[[Sequence[Head]], list[AvailableUav]],
        heads: Sequence[Head],
        known: Mapping[str, Backlog],
    ) -> None:
        """The heads in `known` have had their share."""

        def job_without(numbers: Mapping[int, Backlog]) -> Eligibility:
            empty = {"data_bytes": 0}
            kept = [h.model_copy(update=empty) if n in numbers else h for n, h in enumerate(heads)]
            return Eligibility(uavs_for(kept))

        self._whole = {n: known[head.id] for n, head in enumerate(heads) if head.id in known}
        self.job = job_without(self._whole)
        if too_large := self.job.heavy_and_unserved():
            sizes = {n: heads[n].data_bytes + heads[n].backlog_bytes for n in too_large}
            self._whole |= {n: Backlog(left_bytes=size) for n, size in sizes.items()}
            self.job = job_without(self._whole)
        more = {
            n: Backlog(left_bytes=h.backlog_bytes) for n, h in enumerate(heads) if h.backlog_bytes
        }
        self._backlogs = {n: b for n, b in (more | self._whole).items() if n in self.job.served}
        self._takers: dict[int, list[int]] = {}

    def __bool__(self) -> bool:
        return bool(self._backlogs)

    def set_aside(self) -> None:
        """Keep from the search those heads that get nothing but such visits."""
        radii_m = self.job.radii_m
        self._takers = {h: np.flatnonzero(np.isfinite(radii_m[h])).tolist() for h in self._backlogs}
        self.job.leave_out(list(self._whole))

    def added_to(self, chains: Chains) -> Chains:
        chains = [list(chain) for chain in chains]
        for uav, chain, heads in zip(self.job.uavs, chains, self._shared_out(chains), strict=True):
            left_bytes, visits = {h: self._backlogs[h].left_bytes for h in heads}, Counter[int]()
            turns = deque(heads)
            while turns:
                head = turns.popleft()
                taken_bytes = self._visit(uav, chain, head, max(left_bytes[head], 1))
                if not (taken_bytes or visits[head]) and head in self._whole:
                    self.job.give_up([head])
                left_bytes[head] -= taken_bytes
                visits[head] += 1
                if taken_bytes and left_bytes[head] > 0 and visits[head] < MOST_VISITS:
                    turns.append(head)
        return chains

    def _shared_out(self, chains: Chains) -> list[list[int]]:
        """For each UAV its heads, urgent and small ones first."""
        uavs, backlogs = self.job.uavs, self._backlogs
        busy_s = [
            max(uav.finish_s([(draft.first, draft.duration_s) for draft in chain]), uav.ready_s)
            for uav, chain in zip(uavs, chains, strict=True)
        ]
        visitor = {h: uavs[i].spec.id for i, c in enumerate(chains) for d in c for h in d.heads}
        shares: list[list[int]] = [[] for _ in uavs]
        for head in sorted(backlogs, key=lambda head: -backlogs[head].left_bytes):
            wanted = backlogs[head].carrier or visitor.get(head)
            index = min(self._takers[head], key=lambda i: (uavs[i].spec.id != wanted, busy_s[i]))
            shares[index].insert(0, head)
            busy_s[index] += backlogs[head].left_bytes / uavs[index].coverage.bytes_per_s(head)
        return [sorted(own, key=lambda h: not self.job.heads[h].priority) for own in shares]

    def _visit(self, uav: AvailableUav, chain: list[SortieDraft], head: int, size: int) -> int:
        """Add one visit to the chain, and return the bytes that it takes."""
        last = chain[-1] if chain else SortieDraft(uav, True, ())
        least_s = _WORTH_A_VISIT_S if last.stops or last.airborne else 1
        if head not in last.heads and (draft := self._longer(last, head, size, least_s)):
            chain[-1:] = [draft]
        elif draft := self._longer(SortieDraft(uav, False, ()), head, size, 1):
            chain.append(draft)
        share = draft and draft.stops[-1].share
        return share.size_bytes if share else 0

    def _longer(
        self, draft: SortieDraft, head: int, size: int, least_s: float
    ) -> SortieDraft | None:
        """With a last stop for the head: at the nearest point, or where the link is fastest."""
        uav, measured_bps = draft.uav, self._backlogs[head].rate_bps or math.inf
        coverage, options = uav.coverage, []
        for xy in (coverage.spot(head), lone_draft(uav, draft.first, head).stops[0].xy):
            silence_s = float(coverage.silences_s(head, math.dist(xy, coverage.xy[head])))
            stop = DraftStop(xy, (head,), Share(0, silence_s))
            bare = replace(draft, stops=(*draft.stops, stop))
            point = np.array([*xy, float(uav.finder.height_m(xy))])
            bytes_per_s = min(coverage.bytes_per_s(head, point), measured_bps / 8)
            room_s = math.floor(uav.limit_s(draft.first) - bare.duration_s) - 1
            if room_s >= min(least_s, size / bytes_per_s):
                taken = max(min(size, math.floor(room_s * bytes_per_s)), 1)
                share = Share(taken, math.ceil(silence_s + taken / bytes_per_s))
                longer = replace(draft, stops=(*draft.stops, stop._replace(share=share)))
                options.append((-taken, longer.duration_s, longer))
        return min(options, key=lambda option: option[:2])[2] if options else None
