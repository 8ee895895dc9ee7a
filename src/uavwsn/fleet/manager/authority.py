"""Whether this ground station may command the fleet, or another one has it.

Two stations need not hear each other, so what the UAVs say counts too.
"""

import secrets
from collections.abc import Iterable
from typing import NamedTuple

from uavwsn.fleet import timing
from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.model.flight import UavReport
from uavwsn.model.station import Presence, Standing

# The standings that each can lead to.
_NEXT = {
    Standing.LISTENING: (Standing.COMMANDING, Standing.REFUSED),
    Standing.COMMANDING: (Standing.REFUSED,),
    Standing.REFUSED: (),
}


class _HeardReport(NamedTuple):
    heard_s: float
    report: UavReport


class Authority:
    def __init__(
        self, station: str, now_s: float, recorder: FlightRecorder, *, incumbent: bool
    ) -> None:
        """`incumbent` if this very station commanded the flight before a restart."""
        self._station = station
        self._recorder = recorder
        self._standing = Standing.COMMANDING if incumbent else Standing.LISTENING
        self._refusal = ""
        self._process = secrets.token_hex(4)
        self._began_s = now_s
        self._changed_s = now_s
        self._announce_s = now_s
        self._reports: dict[str, _HeardReport] = {}
        # The processes of other stations that the operator has been told of.
        self._met: set[str] = set()

    @property
    def station(self) -> str:
        return self._station

    @property
    def refusal(self) -> str:
        """Why this station commands nothing. Empty unless it was refused."""
        return self._refusal

    @property
    def commands(self) -> bool:
        return self._standing == Standing.COMMANDING

    def must_end(self, now_s: float) -> bool:
        return self._standing == Standing.REFUSED and now_s - self._changed_s >= timing.FAREWELL_S

    def other_station(self, now_s: float, uav_id: str) -> str:
        """The ground station that a UAV obeys in place of ours, if any."""
        last = self._reports.get(uav_id)
        if last is None or now_s - last.heard_s > timing.OBEDIENCE_KNOWN_S:
            return ""
        return "" if last.report.station == self._station else last.report.station

    def is_ours(self, now_s: float, uav_id: str) -> bool:
        """Whether this ground station may tell the UAV anything."""
        return self.commands and not self.other_station(now_s, uav_id)

    @property
    def _obeyed(self) -> bool:
        return any(last.report.station == self._station for last in self._reports.values())

    def hear_report(self, now_s: float, report: UavReport) -> None:
        before = self._reports.get(report.uav)
        self._reports[report.uav] = _HeardReport(now_s, report)
        other = self.other_station(now_s, report.uav)
        if not other:
            return
        if before is None or before.report.station != other:
            text = f"{report.uav} obeys the ground station {other} until that has fallen silent"
            self._recorder.note(text, "warning")
        elif report.orders_serial > before.report.orders_serial and not self._obeyed:
            self._refuse(now_s, f"another ground station ({other}) is commanding {report.uav}")

    def hear_presence(self, now_s: float, other: Presence) -> None:
        if other.process == self._process:
            return
        if other.standing != Standing.REFUSED and self._yields_to(now_s, other):
            self._refuse(now_s, f"another ground station ({other.station}) has this fleet")
        elif self.commands and other.process not in self._met:
            self._met.add(other.process)
            text = f"a second ground station ({other.station}) was started: our UAVs ignore it"
            self._recorder.note(text, "warning")

    def _yields_to(self, now_s: float, other: Presence) -> bool:
        # With aircraft on both sides, ending either would abandon some.
        if self._obeyed and other.station != self._station:
            return False
        if other.obeyed != self._obeyed:
            return other.obeyed
        other_commands = other.standing == Standing.COMMANDING
        if other_commands != self.commands:
            return other_commands
        ahead_s = other.running_s - (now_s - self._began_s)
        if abs(ahead_s) > timing.SAME_START_S:
            return ahead_s > 0
        # Any rule will do, as long as both stations come to the same answer.
        return other.process > self._process

    def tick(self, now_s: float, uav_ids: Iterable[str]) -> Presence | None:
        """Take command once nobody else has it. Gives what to announce, when that is due."""
        taken = any(self.other_station(now_s, uav_id) for uav_id in self._reports)
        heard_all = all(uav_id in self._reports for uav_id in uav_ids)
        heard_enough = heard_all or now_s - self._began_s >= timing.LISTEN_S
        if self._obeyed or (heard_enough and not taken):
            self._become(now_s, Standing.COMMANDING)
        if now_s < self._announce_s:
            return None
        self._announce_s = now_s + timing.ANNOUNCE_PERIOD_S
        return Presence(
            station=self._station,
            process=self._process,
            standing=self._standing,
            obeyed=self._obeyed,
            running_s=round(now_s - self._began_s, 1),
        )

    def _refuse(self, now_s: float, why: str) -> None:
        if self._become(now_s, Standing.REFUSED):
            self._refusal = (
                f"{why}, so this one commands nothing: stop the other first, or give each fleet"
                " its own ROS_DOMAIN_ID"
            )
            self._recorder.note(self._refusal, "error")

    def _become(self, now_s: float, standing: Standing) -> bool:
        """Returns whether the standing changed."""
        allowed = standing in _NEXT[self._standing]
        if allowed:
            self._standing = standing
            self._changed_s = now_s
        return allowed
