"""The simulated radio. It knows where each UAV truly is, and nothing of any gate."""

import math
import random
from collections import defaultdict
from dataclasses import dataclass

from aiocoap import Message

from uavwsn.model.document import LatLon
from uavwsn.model.folder import Folder
from uavwsn.model.geo import span_m
from uavwsn.model.plan import Plan
from uavwsn.pickup.protocol import messages
from uavwsn.radio.link import patience_s
from uavwsn.security.keys import Key
from uavwsn.sim.field.heads import Heads
from uavwsn.sim.field.power import HeadPower
from uavwsn.sim.field.propagation import true_rx_dbm

# IP and UDP headers.
_PACKET_OVERHEAD_BYTES = 28
_TCP_OVERHEAD = 1500 / 1448
# Air time left unused this recently can still be used, so that coarse ticks reach the link's rate.
_CREDIT_S = 0.25
# A head that has heard nothing for this long has to join again.
_STAYS_JOINED_S = 10.0


@dataclass
class Counts:
    """What became of the packets that one UAV sent to heads."""

    sent: int = 0
    out_of_range: int = 0
    # In range, but it or its answer was lost.
    lost: int = 0


class SimulatedField:
    def __init__(self, folder: Folder, plan: Plan, flight: str, key: Key | None = None) -> None:
        self.dead: set[str] = set()
        self.counts: defaultdict[str, Counts] = defaultdict(Counts)
        # When the flight began. For heads with windows, that is the plan's time of day.
        self.began_s: float | None = None
        # What the heads' clocks read.
        self._now_s = 0.0
        self._heads = Heads(folder, flight, key, lambda: self._now_s)
        # Of the heads that switch off.
        self._powers: dict[str, HeadPower] = {}
        self._positions: dict[str, tuple[LatLon, float]] = {}
        self._busy_until_s: dict[str, float] = {}
        # For a UAV and a head: when it has joined, and until when that lasts.
        self._joined_s: dict[tuple[str, str], tuple[float, float]] = {}
        self._chance = random.Random(f"loss {plan.scenario.simulation.seed}")
        self.follow(plan)

    def follow(self, plan: Plan) -> None:
        self._scenario = plan.scenario
        self._places = {head.id: head for head in plan.heads}
        self._start_time_s = plan.start_time_s or 0
        for head in plan.heads:
            kind = plan.scenario.heads.kind_of(head)
            if kind.switches_off:
                self._powers.setdefault(head.id, HeadPower(kind))
        self._heads.supply(plan)

    def move(self, uav_id: str, position: LatLon, altitude_m: float) -> None:
        self._positions[uav_id] = position, altitude_m

    def rx_dbm(self, head_id: str, position: LatLon, altitude_m: float) -> float:
        return true_rx_dbm(self._scenario, self._places[head_id], position, altitude_m)

    def exchange(self, uav_id: str, now_s: float, datagram: bytes) -> tuple[float, bytes] | None:
        """The answer to a UAV's packet and when it arrives, in simulated time, if one does."""
        request = messages.from_datagram(datagram)
        if request is None or not request.code.is_request():
            return None
        counts, head_id = self.counts[uav_id], request.opt.uri_host
        if request.opt.uri_path == (messages.WAKE_PATH,):
            self._call(uav_id, now_s, head_id)
            return None
        rx_dbm = self._reach(uav_id, now_s, head_id, len(datagram))
        if rx_dbm is None or self._is_lost(counts):
            return None
        response = self._heads.server(head_id).respond(request)
        messages.add_power(response, rx_dbm)
        answer = messages.to_datagram(response, request.mid, request.token)
        arrival_s = self._transmit(uav_id, now_s, len(answer), rx_dbm)
        return None if self._is_lost(counts) else (arrival_s, answer)

    def exchange_on_stream(
        self, uav_id: str, now_s: float, request: Message
    ) -> tuple[float, Message] | None:
        """The same over TCP, where a lost packet only costs its time on the air."""
        head_id = request.opt.uri_host
        rx_dbm = self._reach(uav_id, now_s, head_id, len(request.payload))
        if rx_dbm is None:
            return None
        response = self._heads.server(head_id).respond_on_stream(request)
        messages.add_power(response, rx_dbm)
        sent_bytes = (
            len(response.payload) * _TCP_OVERHEAD / (1 - self._scenario.simulation.packet_loss)
        )
        return self._transmit(uav_id, now_s, sent_bytes, rx_dbm), response

    def _reach(self, uav_id: str, now_s: float, head_id: str, size_bytes: int) -> float | None:
        """Send a request. Returns the power with which the head will answer, if it can."""
        counts = self.counts[uav_id]
        counts.sent += 1
        heard = head_id in self._places and uav_id in self._positions
        rx_dbm = self.rx_dbm(head_id, *self._positions[uav_id]) if heard else -math.inf
        self._transmit(uav_id, now_s, size_bytes, rx_dbm)
        if rx_dbm < self._scenario.radio.threshold_dbm:
            counts.out_of_range += 1
            return None
        is_up = head_id not in self.dead and self._is_up(head_id, now_s)
        return rx_dbm if is_up and self._has_joined(uav_id, head_id, now_s) else None

    def _call(self, uav_id: str, now_s: float, head_id: str) -> None:
        """The wake radio reaches exactly as far as the scenario says, and loses packets too."""
        if head_id not in self._powers or uav_id not in self._positions:
            return
        head = self._places[head_id]
        position, altitude_m = self._positions[uav_id]
        away_m = span_m((*position, altitude_m), (*head.position, head.ground_m))
        is_lost = self._chance.random() < self._scenario.simulation.packet_loss
        if away_m <= (self._scenario.heads.kind_of(head).wake_range_m or 0) and not is_lost:
            self._is_up(head_id, now_s)
            self._powers[head_id].hear_call(now_s)

    def _is_up(self, head_id: str, now_s: float) -> bool:
        """Bring a head's power up to this time, and say whether it has booted."""
        power = self._powers.get(head_id)
        if power and now_s >= power.up_s:
            # Its server starts with its boot, and counts its wait from there.
            self._now_s = power.up_s
            visit = self._heads.server(head_id).visit
            self._now_s = now_s
            if power.switch_off_if_done(now_s, visit):
                self._heads.restart(head_id)
        self._now_s = now_s
        if power is None:
            return True
        began_s = now_s if self.began_s is None else self.began_s
        power.follow_timetable(now_s, self._start_time_s - began_s)
        return now_s >= power.up_s

    def _has_joined(self, uav_id: str, head_id: str, now_s: float) -> bool:
        radio = self._scenario.radio
        joined_s, until_s = self._joined_s.get((uav_id, head_id), (0, -math.inf))
        sleep_s = self._scenario.sleep_s(self._places[head_id])
        if now_s > until_s:
            phase_s = random.Random(f"waking {head_id}").uniform(0, sleep_s)
            asleep_s = (phase_s - now_s) % sleep_s if sleep_s else 0
            joined_s = now_s + asleep_s + radio.join_s
        last_s = max(now_s, self._busy_until_s[uav_id])
        until_s = last_s + _STAYS_JOINED_S + patience_s(radio, sleep_s)
        self._joined_s[uav_id, head_id] = joined_s, until_s
        return now_s >= joined_s

    def _transmit(self, uav_id: str, now_s: float, size_bytes: float, rx_dbm: float) -> float:
        start_s = max(self._busy_until_s.get(uav_id, now_s), now_s - _CREDIT_S)
        airtime_s = (
            8 * (size_bytes + _PACKET_OVERHEAD_BYTES) / self._scenario.radio.rate_at_bps(rx_dbm)
        )
        self._busy_until_s[uav_id] = start_s + airtime_s
        return start_s + airtime_s

    def _is_lost(self, counts: Counts) -> bool:
        lost = self._chance.random() < self._scenario.simulation.packet_loss
        counts.lost += lost
        return lost

    def restart_head(self, head_id: str) -> None:
        self._heads.restart(head_id)

    def close(self) -> None:
        self._heads.close()
