"""Operators' commands to UAVs. A refused one changes nothing, unless its reply says so."""

from collections.abc import Callable

from uavwsn.errors import InputError
from uavwsn.fleet.manager.authority import Authority
from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.pads import PadKeeper
from uavwsn.fleet.manager.readiness import ReadinessWatch
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.fleet.manager.takeoffs import TakeoffRules
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.fleet.manager.uav_records import UavRecords
from uavwsn.fleet.manager.windows import WindowWatch
from uavwsn.model.commands import AddUav, FleetCommand
from uavwsn.model.flight import UavState

# Why a UAV does not do as it was told, in words that follow its name. None if it does.
Objection = str | None

_NEED_REPLAN = ("recall", "land", "set_pad")


class UavCommands:
    """Has no state of its own. Each command returns what its reply says, or raises `InputError`."""

    def __init__(
        self,
        clock: FlightClock,
        schedule: Schedule,
        uavs: UavRecords,
        ledger: HeadLedger,
        requests: ReplanRequests,
        authority: Authority,
        takeoffs: TakeoffRules,
        readiness: ReadinessWatch,
        pads: PadKeeper,
        windows: WindowWatch,
    ) -> None:
        self._clock = clock
        self._schedule = schedule
        self._uavs = uavs
        self._ledger = ledger
        self._requests = requests
        self._authority = authority
        self._takeoffs = takeoffs
        self._readiness = readiness
        self._pads = pads
        self._windows = windows

    def command_fleet(self, command: FleetCommand) -> str:
        if command.uav is not None and command.uav not in self._uavs:
            known = ", ".join(self._uavs)
            raise InputError(f"there is no UAV {command.uav!r}; the fleet has {known}")
        if command.command == "set_pad":
            answer = self._pads.set_pads(command.uav)
        else:
            answer = self._command_each(command)
        if command.command in _NEED_REPLAN:
            self._requests.want_afresh()
        return answer

    def _command_each(self, command: FleetCommand) -> str:
        """Apply a command to each UAV that can take it, and say which did."""
        actions: dict[str, Callable[[UavRecord], Objection]] = {
            "start": self._start,
            "pause": self._pause,
            "resume": self._resume,
            "recall": self._recall,
            "land": self._land,
            "battery_swapped": self._battery_swapped,
        }
        done = []
        refused = []
        for uav_id in self._uavs if command.uav is None else [command.uav]:
            objection = self._why_not_ours(uav_id)
            if objection is None:
                objection = actions[command.command](self._uavs[uav_id])
            if objection is None:
                done.append(uav_id)
            else:
                refused.append(f"{uav_id} {objection}")
        if not done:
            raise InputError("; ".join(refused))
        return "; ".join([", ".join(done), *refused])

    def _why_not_ours(self, uav_id: str) -> Objection:
        other = self._authority.other_station(self._clock.now_s, uav_id)
        return f"obeys another ground station ({other})" if other else None

    def _start(self, record: UavRecord) -> Objection:
        duty = record.duty
        if duty.is_stranded:
            return "is out, and down in the field"
        if duty.is_set_aside:
            return f"is out ({duty.reason}): send `add_uav` first"
        if duty.is_aloft:
            return "is already flying"
        if self._schedule.sortie(record.id) is None:
            return "has no sortie"
        if record.needs_battery:
            return "needs a full battery: swap it, and send `battery_swapped`"
        if duty.paused:
            return "is paused"
        if not self._takeoffs.is_ready(record):
            return f"is not ready ({record.why_not_ready})"
        if self._windows.is_too_early_to_start(record):
            return f"is too early: {self._windows.reason(record)}"
        record.started()
        return None

    def _pause(self, record: UavRecord) -> Objection:
        if objection := _why_no_pause(record):
            return objection
        record.paused()
        return _why_unheard(record)

    def _resume(self, record: UavRecord) -> Objection:
        if not record.duty.paused:
            return "is not paused"
        record.resumed()
        return _why_unheard(record)

    def _recall(self, record: UavRecord) -> Objection:
        if objection := _why_no_recall(record):
            return objection
        record.recalled()
        self._ledger.free_heads_of(record.id)
        return _why_unheard(record)

    def _land(self, record: UavRecord) -> Objection:
        if objection := _why_no_landing(record):
            return objection
        record.told_to_land()
        self._ledger.free_heads_of(record.id)
        return _why_unheard(record)

    def _battery_swapped(self, record: UavRecord) -> Objection:
        if record.duty.is_aloft:
            return "is in the air"
        if not record.needs_battery:
            return "has not flown on this battery"
        record.battery_swapped()
        return None

    def add_uav(self, command: AddUav) -> str:
        uav_id = command.uav
        if uav_id in self._uavs:
            _check_can_be_brought_in(self._uavs[uav_id])
        if uav_id not in self._uavs or self._schedule.uavs[uav_id].standby:
            self._pads.add_uav(uav_id, command.pad, command.altitude_m)
        elif command.pad or command.altitude_m:
            raise InputError(
                f"{uav_id} keeps its layer, and `set_pad` moves its pad: leave them out"
            )
        self._uavs[uav_id].brought_in()
        self._readiness.wait_afresh(uav_id)
        self._requests.want_afresh()
        return uav_id


def orders_open_to(record: UavRecord) -> list[str]:
    """Those of the orders for a UAV in the air that would be given to this one."""
    orders = []
    if record.duty.paused:
        orders.append("resume")
    elif not _why_no_pause(record):
        orders.append("pause")
    if not _why_no_recall(record):
        orders.append("recall")
    if not _why_no_landing(record):
        orders.append("land")
    return orders


def _why_no_pause(record: UavRecord) -> Objection:
    if record.duty.must_land:
        return "is landing"
    if objection := _why_beyond_orders(record):
        return objection
    report = record.live_report
    if report and report.airborne and report.obeys and not report.can_hold:
        return f"can no longer hold ({report.reason})"
    return None


def _why_no_recall(record: UavRecord) -> Objection:
    if record.duty.must_land:
        return "is landing"
    # One that its autopilot is bringing home does what a recall asks.
    if record.contact.state in (UavState.RETURNING, UavState.LANDING):
        return None
    return _why_beyond_orders(record)


def _why_no_landing(record: UavRecord) -> Objection:
    return None if record.duty.must_land else _why_beyond_orders(record)


def _check_can_be_brought_in(record: UavRecord) -> None:
    duty = record.duty
    if not duty.is_set_aside:
        raise InputError(f"{record.id} is already in the fleet")
    if duty.is_piloted or duty.must_land:
        raise InputError(f"{record.id} must land first ({duty.reason})")
    if duty.is_stranded:
        raise InputError(
            f"{record.id} is still down in the field: switch it on at its pad, or send `set_pad` "
            "to make a pad of the place where it stands"
        )


def _why_beyond_orders(record: UavRecord) -> Objection:
    if record.duty.is_stranded:
        return "is down in the field"
    report = record.live_report
    if report and report.airborne and not report.obeys and report.state != UavState.CONNECTING:
        return f"cannot obey, and only its pilot can ({report.reason})"
    if record.duty.is_piloted:
        return "cannot obey: its pilot or a failsafe has it"
    return None


def _why_unheard(record: UavRecord) -> Objection:
    """The order is kept for it, but the operator must not count on that."""
    if not record.duty.is_aloft:
        return None
    if record.is_silent:
        why = "there is no contact with it"
    elif record.contact.state == UavState.CONNECTING:
        why = "its companion has lost the autopilot"
    else:
        return None
    return f"cannot obey, as {why}: the order stands in case that returns"
