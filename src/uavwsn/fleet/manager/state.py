"""The state of a flight, and what follows from it: who flies what, and how each head stands."""

import math
from collections.abc import Mapping

from uavwsn.files import FileWriter
from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.contact import Contact
from uavwsn.fleet.manager.duty import Duty, DutyEvent, DutyState
from uavwsn.fleet.manager.misses import Misses
from uavwsn.fleet.manager.progress import FlightProgress, load_progress, progress_file
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.settings import ManagerSettings
from uavwsn.fleet.manager.store_view import StoreView
from uavwsn.formats.plan_file import load_plan
from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.folder import Folder
from uavwsn.model.lowered_pads import with_lowered_pads
from uavwsn.model.pickup import Collected, HeadTransfer
from uavwsn.model.plan import Conditions, Plan, Sortie, Uav
from uavwsn.model.status import HeadState

# A flight that seems to have been interrupted for longer has met a wrong clock.
_LONGEST_BREAK_S = 86400
_WIND_LASTS_S, _OWN_WIND_S = 900.0, 10.0
# Measurements this near to the scenario's figures leave those standing.
_SAME_WIND_MPS, _SAME_ENDURANCE = 0.5, 0.97


class FleetState:
    def __init__(
        self,
        folder: Folder,
        flight: str,
        writer: FileWriter,
        now_s: float,
        *,
        station: str,
        settings: ManagerSettings,
        speedup: float,
        autostart: bool,
        pads_lowered_m: float = 0,
    ) -> None:
        self.folder, self.writer, self.now_s = folder, writer, now_s
        self.store = StoreView(now_s)
        self.settings, self.speedup, self.autostart = settings, speedup, autostart
        self.contacts: dict[str, Contact] = {}
        self.recorder = FlightRecorder(folder.flight_record(flight), lambda: self.elapsed_s)
        stored = load_progress(folder)
        resumed = stored is not None and stored.flight == flight
        self.progress = stored if stored and resumed else FlightProgress(flight=flight)
        self.misses = Misses(self.progress, settings.tries_per_head)
        self._saved_progress = ""
        self._saved_plan: Plan | None = None
        plan = load_plan(folder.current_plan if resumed else folder.plan)
        plan = plan if resumed else with_lowered_pads(plan, pads_lowered_m)
        self.site = plan.site_tag
        self.adopt(plan.model_copy(update={"site": self.site.id}))
        incumbent = self.progress.station == station
        self.authority = Authority(station, now_s, self.recorder, incumbent=incumbent)
        if resumed:
            self._mend_times()
            self.recorder.note("the fleet manager restarted and carries on", "warning")

    def _mend_times(self) -> None:
        """Make the stored times fit our clock, which may have been set since they were stored."""
        progress, shift_s = self.progress, 0.0
        if progress.started_s is not None:
            break_s = (self.elapsed_s - self.recorder.recorded_s) / self.speedup
            shift_s = 0.0 if 0 <= break_s <= _LONGEST_BREAK_S else break_s
            progress.started_s += shift_s
        for duty in progress.duties.values():
            if duty.landed_s is not None:
                duty.landed_s = min(duty.landed_s + shift_s, self.now_s)

    def adopt(self, plan: Plan) -> None:
        self.plan = plan
        self.heads = {head.id: head for head in plan.heads}
        self.uavs = {uav.id: uav for uav in plan.uavs}
        self.progress.revision = max(self.progress.revision, plan.revision)
        for uav in plan.uavs:
            duty = Duty(state=DutyState.OUT, reason="on standby") if uav.standby else Duty()
            self.progress.duties.setdefault(uav.id, duty)
            self.contacts.setdefault(uav.id, Contact(heard_s=self.now_s))

    def save(self) -> None:
        self.progress.station = self.authority.station
        if self.plan is not self._saved_plan:
            self.writer.put(self.folder.current_plan, self.plan.model_dump_json())
            self._saved_plan = self.plan
        if (text := self.progress.model_dump_json()) != self._saved_progress:
            self.writer.put(progress_file(self.folder), text, after=self.folder.current_plan)
            self._saved_progress = text

    def since_s(self, then_s: float) -> float:
        """The time since then on the aircraft's clock, which a simulation speeds up."""
        return (self.now_s - then_s) * self.speedup

    @property
    def elapsed_s(self) -> float:
        started_s = self.progress.started_s
        return 0.0 if started_s is None else self.since_s(started_s)

    def duty(self, uav_id: str) -> Duty:
        return self.progress.duties[uav_id]

    def live_report(self, uav_id: str) -> UavReport | None:
        """The UAV's newest report, or None if it is offline."""
        contact = self.contacts[uav_id]
        silent_s = self.now_s - contact.heard_s
        return contact.report if silent_s <= self.settings.offline_after_s else None

    def is_ours(self, uav_id: str) -> bool:
        """Whether this ground station may tell the UAV anything."""
        return self.authority.commands and not self.authority.other_station(self.now_s, uav_id)

    def queue(self, uav_id: str) -> list[Sortie]:
        """The sorties still to be flown, the present one first."""
        return [s for s in self.plan.sorties_of(uav_id) if s.id not in self.progress.closed]

    def sortie(self, uav_id: str) -> Sortie | None:
        return next(iter(self.queue(uav_id)), None)

    @property
    def collected(self) -> Mapping[str, Collected]:
        return self.store.holdings.collected

    def carrier(self, head_id: str) -> str | None:
        """The UAV that has taken this head's readings."""
        collected = self.collected.get(head_id)
        return collected.uav if collected else self.progress.on_board.get(head_id)

    def transfer(self, head_id: str, uav_id: str | None) -> HeadTransfer:
        """What the ground has of a head, or that UAV's word if it has come further."""
        stored = self.store.holdings.transfers.get(head_id, HeadTransfer())
        if put_off := self.progress.backlogged.get(head_id):
            uav_id = uav_id or put_off.uav
            stored = stored._replace(
                received_bytes=max(stored.received_bytes, put_off.received_bytes)
            )
        live = self.contacts[uav_id].pickup.heads.get(head_id) if uav_id else None
        if live is None or live.settled or 0 < stored.left_bytes < live.left_bytes:
            return stored
        # Other UAVs may have brought the first part.
        before_bytes = stored.received_bytes + stored.left_bytes - live.left_bytes
        received_bytes = max(live.received_bytes, before_bytes)
        return HeadTransfer(received_bytes, live.rate_bps, live.left_bytes, stored.unsent)

    def heads_of(self, sortie: Sortie) -> list[str]:
        withdrawn = self.progress.withdrawn.get(sortie.id, ())
        return [head for head in sortie.head_ids if head not in withdrawn]

    def heads_left(self, sortie: Sortie) -> list[str]:
        return [head for head in self.heads_of(sortie) if self.carrier(head) is None]

    def withdraw(self, sortie: Sortie, head_ids: list[str]) -> None:
        if head_ids:
            self.progress.withdrawn.setdefault(sortie.id, set()).update(head_ids)

    def stand_down(self, uav_id: str, event: DutyEvent, reason: str) -> None:
        """Take a UAV out of the fleet, and free its heads for the others."""
        if self.duty(uav_id).fire(event):
            self.duty(uav_id).reason = reason
        self.contacts[uav_id].started = False
        self.free_heads(uav_id)

    def free_heads(self, uav_id: str) -> None:
        for sortie in self.queue(uav_id):
            self.withdraw(sortie, self.heads_left(sortie))

    def owners(self) -> dict[str, str]:
        """For each head that a sortie is still to visit, the UAV."""
        sorties = [s for s in self.plan.sorties if s.id not in self.progress.closed]
        return {head: sortie.uav for sortie in sorties for head in self.heads_left(sortie)}

    def head_states(self) -> dict[str, HeadState]:
        owners, collected = self.owners(), self.collected

        def state(head_id: str) -> HeadState:
            if head_id in collected:
                return HeadState.COLLECTED
            if head_id in self.progress.on_board:
                return HeadState.ON_BOARD
            if head_id in self.progress.dropped:
                return HeadState.DROPPED
            if head_id in owners:
                return HeadState.ASSIGNED
            if head_id in self.plan.unserved or self.misses.is_given_up(head_id):
                return HeadState.FAILED
            return HeadState.PENDING

        return {head_id: state(head_id) for head_id in self.heads}

    def sortie_left_s(self, uav: Uav) -> float:
        """Flying time to the end of the present sortie, from the UAV's last report."""
        sortie, report = self.sortie(uav.id), self.contacts[uav.id].report
        if sortie is None:
            return 0.0
        if not (report and report.airborne and report.position and report.sortie_id == sortie.id):
            return sortie.duration_s
        left = set(self.heads_left(sortie))
        homing = not left and (sortie.open_sky or self.duty(uav.id).action == "return")
        first = len(sortie.path) - 1 if homing else report.next_path_index
        ahead = [] if report.state == UavState.LANDING else sortie.waypoints[first:]
        halts = [s.path_index - first + 1 for s in sortie.stops if ahead and s.path_index >= first]
        holds_s = [stop.hold_s for stop in sortie.stops if left.intersection(stop.heads)]
        held_s = sum(holds_s) - min(report.waited_s, sum(holds_s[:1]))
        return held_s + self.flight_time(uav).until_landed_s([report.position, *ahead], halts)

    def flight_time(self, uav: Uav) -> FlightTime:
        return FlightTime(uav, self.plan.scenario.fleet, self.conditions(uav))

    def conditions(self, uav: Uav) -> Conditions:
        """The scenario's, but for what flights have shown to be otherwise."""
        wind, own = self.plan.scenario.fleet.wind, self.contacts[uav.id]
        # Its own wind is that of its layer, unless another UAV's is newer.
        newest = max(self.contacts.values(), key=lambda c: c.measured_s + _OWN_WIND_S * (c is own))
        if newest.measured and self.since_s(newest.measured_s) < _WIND_LASTS_S:
            found = newest.measured.wind
            is_other = math.dist(found.velocity_mps, wind.velocity_mps) > _SAME_WIND_MPS
            wind = found if is_other else wind
        measured = own.measured or Conditions()
        is_short = (measured.endurance_s or math.inf) < _SAME_ENDURANCE * uav.endurance_s
        return Conditions(
            wind=wind,
            max_airspeed_mps=measured.max_airspeed_mps,
            endurance_s=measured.endurance_s if is_short else None,
        )

    def swap_left_s(self, uav_id: str) -> float:
        landed_s = self.duty(uav_id).landed_s
        swap_s = self.plan.scenario.fleet.battery_swap_s
        return 0.0 if landed_s is None else max(swap_s - self.since_s(landed_s), 0.0)
