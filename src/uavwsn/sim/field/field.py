"""The simulated radio. It knows where each UAV truly is, and nothing of any gate."""

import random
from collections import defaultdict
from dataclasses import dataclass

from uavwsn.model.document import LatLon
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.pickup.protocol import messages
from uavwsn.radio.link import head_rx_dbm
from uavwsn.security.keys import Key
from uavwsn.sim.field.heads import Heads

# IP and UDP headers.
_PACKET_OVERHEAD_BYTES = 28
# Air time left unused this recently can still be used, so that coarse ticks reach the link's rate.
_CREDIT_S = 0.25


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
        self._heads = Heads(folder, flight, key)
        self._positions: dict[str, tuple[LatLon, float]] = {}
        self._busy_until_s: dict[str, float] = {}
        self._chance = random.Random(f"loss {plan.scenario.simulation.seed}")
        self.follow(plan)

    def follow(self, plan: Plan) -> None:
        self._radio, self._simulation = plan.scenario.radio, plan.scenario.simulation
        self._places = {head.id: head for head in plan.heads}
        self._heads.supply(plan)

    def move(self, uav_id: str, position: LatLon, altitude_m: float) -> None:
        self._positions[uav_id] = position, altitude_m

    def rx_dbm(self, head_id: str, position: LatLon, altitude_m: float) -> float:
        head, simulation = self._places[head_id], self._simulation
        modelled_dbm = head_rx_dbm(self._radio, head, position, altitude_m)
        shadow = random.Random(f"shadowing {simulation.seed} {head_id}").gauss(0, 1)
        return (
            modelled_dbm
            - shadow * simulation.shadowing_db
            - simulation.extra_loss_db.get(head_id, 0)
        )

    def exchange(self, uav_id: str, now_s: float, datagram: bytes) -> tuple[float, bytes] | None:
        """The answer to a UAV's packet and when it arrives, in simulated time, if one does."""
        request = messages.from_datagram(datagram)
        if request is None or not request.code.is_request():
            return None
        head_id, counts = request.opt.uri_host, self.counts[uav_id]
        counts.sent += 1
        self._transmit(uav_id, now_s, datagram)
        heard = head_id in self._places and uav_id in self._positions
        rx_dbm = self.rx_dbm(head_id, *self._positions[uav_id]) if heard else None
        if rx_dbm is None or rx_dbm < self._radio.threshold_dbm:
            counts.out_of_range += 1
            return None
        if head_id in self.dead or self._is_lost(counts):
            return None
        response = self._heads.server(head_id).respond(request)
        messages.add_power(response, rx_dbm)
        answer = messages.to_datagram(response, request.mid, request.token)
        arrival_s = self._transmit(uav_id, now_s, answer)
        return None if self._is_lost(counts) else (arrival_s, answer)

    def _transmit(self, uav_id: str, now_s: float, datagram: bytes) -> float:
        start_s = max(self._busy_until_s.get(uav_id, now_s), now_s - _CREDIT_S)
        airtime_s = 8 * (len(datagram) + _PACKET_OVERHEAD_BYTES) / self._radio.rate_bps
        self._busy_until_s[uav_id] = start_s + airtime_s
        return start_s + airtime_s

    def _is_lost(self, counts: Counts) -> bool:
        lost = self._chance.random() < self._simulation.packet_loss
        counts.lost += lost
        return lost

    def restart_head(self, head_id: str) -> None:
        self._heads.restart(head_id)

    def close(self) -> None:
        self._heads.close()
