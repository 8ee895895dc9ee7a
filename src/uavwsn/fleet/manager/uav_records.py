"""The records of the whole fleet."""

from collections.abc import Iterator, Mapping

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.duty import Duty, StandingOrder
from uavwsn.fleet.manager.progress import UavProgress
from uavwsn.fleet.manager.uav_record import UavRecord
from uavwsn.model.flight import UavReport
from uavwsn.model.plan import Uav

_ON_STANDBY = Duty(order=StandingOrder.RETURN, order_reason="on standby")


class UavRecords(Mapping[str, UavRecord]):
    """One for each UAV of the plan in force, by id and in the plan's order."""

    def __init__(self, clock: FlightClock, offline_after_s: float) -> None:
        self._clock = clock
        self._offline_after_s = offline_after_s
        self._records: dict[str, UavRecord] = {}

    def __getitem__(self, uav_id: str) -> UavRecord:
        return self._records[uav_id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    @property
    def stored(self) -> dict[str, UavProgress]:
        return {
            uav_id: UavProgress(duty=record.duty, logbook=record.logbook)
            for uav_id, record in self._records.items()
        }

    @property
    def any_flying(self) -> bool:
        return any(record.duty.is_flying for record in self._records.values())

    def live_reports(self) -> list[UavReport]:
        reports = (record.live_report for record in self._records.values())
        return [report for report in reports if report is not None]

    def enrol(self, uav: Uav, stored: UavProgress | None = None) -> None:
        """Open a UAV's record, from what was stored of it if the flight is being carried on."""
        if stored is None:
            stored = UavProgress(duty=_ON_STANDBY if uav.standby else Duty())
        self._records[uav.id] = UavRecord(uav.id, stored, self._clock, self._offline_after_s)
