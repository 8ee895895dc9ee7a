"""A UAV's pad is the place where it stands, once that has been checked."""

from collections.abc import Mapping

from uavwsn.errors import InputError
from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.readiness import ReadinessWatch
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.terrain_reader import TerrainReader
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.model.document import LatLon
from uavwsn.model.flight import UavState
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import NEAR_PAD_M, ON_PAD_M
from uavwsn.planning.airspace.allocation import add_uav, move_pads

# Places this near each other are one, since a fix wanders by about so much.
_SAME_PLACE_M = 1.0
# Short of where preflight objects, so that a wandering fix leaves no UAV between the two.
_FOLLOWED_M = ON_PAD_M - _SAME_PLACE_M
# A UAV is no longer being carried once it has stayed in one place for this long.
_STANDS_S = 3.0
# Real time between tries at a pad that was refused, since each check takes time from the tick.
_RETRY_S = 10.0
# Real time between the tries of pads that were refused together.
_ONE_AT_A_TIME_S = 1.0


class PadKeeper:
    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        requests: ReplanRequests,
        authority: Authority,
        readiness: ReadinessWatch,
        terrain: TerrainReader,
        recorder: FlightRecorder,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._requests = requests
        self._authority = authority
        self._readiness = readiness
        self._terrain = terrain
        self._recorder = recorder
        # By UAV: where it has come to stand, when its pad may follow it, and why that was refused.
        self._stands_at: dict[str, LatLon | None] = {}
        self._due_s: dict[str, float] = {}
        self._refusals: dict[str, str] = {}

    def refusal(self, uav_id: str) -> str:
        """Why its pad could not follow it to where it stands. Empty if nothing was refused."""
        return self._refusals.get(uav_id, "")

    def needs_set_pad(self, record: UavRecord) -> bool:
        """Whether it was set down further from its pad than the pad follows by itself."""
        return not record.duty.is_stranded and self.off_pad_m(record) > NEAR_PAD_M

    def off_pad_m(self, record: UavRecord) -> float:
        """0 unless it is known to stand somewhere."""
        place = _place_of(record)
        return distance_m(place, self._schedule.uavs[record.id].pad) if place else 0

    def add_uav(self, uav_id: str, pad: LatLon | None, altitude_m: float | None) -> None:
        """Put a standby UAV into the plan, or a new one with a pad and a layer."""
        plan = self._schedule.plan
        if uav_id in self._uavs:
            self._schedule.uav_added(add_uav(plan, uav_id, pad, altitude_m))
            return
        terrain = self._terrain.fetch([pad] if pad else [])
        self._schedule.uav_added(add_uav(plan, uav_id, pad, altitude_m, terrain))
        self._uavs.enrol(self._schedule.uavs[uav_id])

    def set_pads(self, uav_id: str | None) -> str:
        """Carry out `set_pad`, and say what was done. All that can be moved are, or none."""
        chosen = [self._uavs[uav_id]] if uav_id else list(self._uavs.values())
        places = {}
        refused = []
        for record in chosen:
            objection = self._objection(record, is_named=uav_id is not None)
            place = _place_of(record)
            if objection:
                refused.append(f"{record.id} {objection}")
            elif place:
                places[record.id] = place
        if not places:
            raise InputError("; ".join(refused))
        self._move(places)
        for moved_id in places:
            self._uavs[moved_id].given_pad()
        moved = [f"{moved_id} at {lat:.7f},{lon:.7f}" for moved_id, (lat, lon) in places.items()]
        return "; ".join([*moved, *refused])

    def _objection(self, record: UavRecord, *, is_named: bool) -> str | None:
        if not self._authority.is_ours(self._clock.now_s, record.id):
            return "obeys another ground station"
        if record.duty.is_aloft:
            return "is in the air"
        if _place_of(record) is None:
            return "has no position yet" if record.live_report else "is out of contact"
        if record.duty.is_stranded and not is_named:
            return "is down in the field: name it to make that its pad"
        uav = self._schedule.uavs[record.id]
        away_m = self.off_pad_m(record)
        if away_m > uav.endurance_s * uav.speed_mps:
            return f"stands {away_m / 1000:.0f} km from its pad: is this the plan for this field?"
        return None

    def follow_uavs(self) -> None:
        """Move the pads of UAVs that are about to fly from beside them."""
        now_s = self._clock.now_s
        places = {}
        for uav_id, record in self._uavs.items():
            place = _place_of(record)
            self._note_place(uav_id, place)
            if place is None or not _FOLLOWED_M < self.off_pad_m(record) <= NEAR_PAD_M:
                self._refusals.pop(uav_id, None)
            elif now_s >= self._due_s[uav_id] and self._is_about_to_fly(record):
                self._due_s[uav_id] = now_s + _RETRY_S
                places[uav_id] = place
        if places:
            self._follow_to(places)

    def _note_place(self, uav_id: str, place: LatLon | None) -> None:
        stands_at = self._stands_at.get(uav_id)
        if place and stands_at and distance_m(place, stands_at) < _SAME_PLACE_M:
            return
        self._stands_at[uav_id] = place
        self._due_s[uav_id] = self._clock.now_s + _STANDS_S / self._clock.speedup

    def _is_about_to_fly(self, record: UavRecord) -> bool:
        if record.needs_battery or self._schedule.sortie(record.id) is None:
            return False
        return self._authority.is_ours(self._clock.now_s, record.id)

    def _follow_to(self, places: Mapping[str, LatLon]) -> None:
        offsets_m = {uav_id: self.off_pad_m(self._uavs[uav_id]) for uav_id in places}
        try:
            self._move(places)
        except InputError as error:
            self._note_refusal(list(places), str(error))
            return
        for uav_id, off_m in offsets_m.items():
            text = f"{uav_id} stands {off_m:.0f} m from its planned pad, and lands there"
            self._recorder.note(text)
        self._requests.want_afresh()

    def _note_refusal(self, uav_ids: list[str], why: str) -> None:
        if len(uav_ids) == 1:
            self._refusals[uav_ids[0]] = why
            return
        # Some of them may not be at fault.
        for turn, uav_id in enumerate(uav_ids, 1):
            self._due_s[uav_id] = self._clock.now_s + turn * _ONE_AT_A_TIME_S

    def _move(self, places: Mapping[str, LatLon]) -> None:
        moving = {
            uav_id: place
            for uav_id, place in places.items()
            if distance_m(place, self._schedule.uavs[uav_id].pad) > _SAME_PLACE_M
        }
        if not moving:
            return
        terrain = self._terrain.fetch(list(moving.values()))
        self._schedule.pads_moved(move_pads(self._schedule.plan, moving, terrain), moving)
        for uav_id in moving:
            self._readiness.wait_afresh(uav_id)


def _place_of(record: UavRecord) -> LatLon | None:
    """Where the UAV stands disarmed, if that is known."""
    report = record.live_report
    if report is None or report.position is None or report.state == UavState.CONNECTING:
        return None
    if report.armed or record.duty.is_aloft or record.has_twin:
        return None
    return report.position[:2]
