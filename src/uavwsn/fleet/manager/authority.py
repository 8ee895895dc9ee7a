"""Whether this ground station may command the fleet, or another one has it.

Two stations need not hear each other, so what the UAVs say counts too.
"""

import secrets
from collections.abc import Iterable

from uavwsn.fleet.manager.recorder import FlightRecorder
from uavwsn.model.flight import UavReport
from uavwsn.model.station import Presence, Standing

LISTEN_S = 3.0
_ANNOUNCE_EVERY_S = 0.5
# How long a refused station goes on saying so, for the other one's operator.
_FAREWELL_S = 3.0
# Stations that started closer together than this cannot agree on which was first.
_SAME_START_S = 2.0
_HEARD_FOR_S = 5.0

_NEXT = {
    Standing.LISTENING: (Standing.COMMANDING, Standing.REFUSED),
    Standing.COMMANDING: (Standing.REFUSED,),
    Standing.REFUSED: (),
}


class Authority:
    def __init__(
        self, station: str, now_s: float, recorder: FlightRecorder, *, incumbent: bool
    ) -> None:
        """`incumbent` if this very station commanded the flight before a restart."""
        self.station, self._recorder = station, recorder
        self.standing = Standing.COMMANDING if incumbent else Standing.LISTENING
        self.refusal = ""
        self._process = secrets.token_hex(4)
        self._began_s = self._changed_s = self._announce_s = now_s
        self._reports: dict[str, tuple[float, UavReport]] = {}
        self._met: set[str] = set()

    @property
    def commands(self) -> bool:
        return self.standing == Standing.COMMANDING

    def must_end(self, now_s: float) -> bool:
        return self.standing == Standing.REFUSED and now_s - self._changed_s >= _FAREWELL_S

    def other_station(self, now_s: float, uav_id: str) -> str:
        """The ground station that a UAV obeys in place of ours, if any."""
        heard_s, report = self._reports.get(uav_id, (now_s, None))
        if report is None or report.station == self.station or now_s - heard_s > _HEARD_FOR_S:
            return ""
        return report.station

    @property
    def _obeyed(self) -> bool:
        return any(report.station == self.station for _, report in self._reports.values())

    def hear_report(self, now_s: float, report: UavReport) -> None:
        _, before = self._reports.get(report.uav, (now_s, None))
        self._reports[report.uav] = now_s, report
        other = self.other_station(now_s, report.uav)
        if not other:
            return
        if before is None or before.station != other:
            text = f"{report.uav} obeys the ground station {other} until that has fallen silent"
            self._recorder.note(text, "warning")
        elif report.orders_serial > before.orders_serial and not self._obeyed:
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
        if self._obeyed and other.station != self.station:
            return False
        ours = self._obeyed, self.commands
        theirs = other.obeyed, other.standing == Standing.COMMANDING
        if ours != theirs:
            return ours < theirs
        ahead_s = other.running_s - (now_s - self._began_s)
        return ahead_s > 0 if abs(ahead_s) > _SAME_START_S else other.process > self._process

    def tick(self, now_s: float, uav_ids: Iterable[str]) -> Presence | None:
        """Take command once nobody else has it. Gives what to announce, when that is due."""
        taken = any(self.other_station(now_s, uav_id) for uav_id in self._reports)
        heard_enough = now_s - self._began_s >= LISTEN_S or self._reports.keys() >= set(uav_ids)
        if self._obeyed or (heard_enough and not taken):
            self._become(now_s, Standing.COMMANDING)
        if now_s < self._announce_s:
            return None
        self._announce_s = now_s + _ANNOUNCE_EVERY_S
        return Presence(
            station=self.station,
            process=self._process,
            standing=self.standing,
            obeyed=self._obeyed,
            running_s=round(now_s - self._began_s, 1),
        )

    def _refuse(self, now_s: float, why: str) -> None:
        if self._become(now_s, Standing.REFUSED):
            self.refusal = (
                f"{why}, so this one commands nothing: stop the other first, or give each fleet"
                " its own ROS_DOMAIN_ID"
            )
            self._recorder.note(self.refusal, "error")

    def _become(self, now_s: float, standing: Standing) -> bool:
        allowed = standing in _NEXT[self.standing]
        if allowed:
            self.standing, self._changed_s = standing, now_s
        return allowed
