"""UAVs, alarms and the collection as ROS diagnostics."""

from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from uavwsn.model.flight import Alarm, UavReport, UavState
from uavwsn.model.status import HeadState, Status, UavStatus

_LEVELS = {
    UavState.CONNECTING: DiagnosticStatus.ERROR,
    UavState.LOST: DiagnosticStatus.ERROR,
    UavState.STRANDED: DiagnosticStatus.ERROR,
    UavState.OFFLINE: DiagnosticStatus.STALE,
    UavState.NOT_READY: DiagnosticStatus.WARN,
    UavState.TAKEN_OVER: DiagnosticStatus.WARN,
}


def uav_diagnostic(report: UavReport, **fields: object) -> DiagnosticStatus:
    return _of_uav(report, report.alarms, **fields)


def _of_uav(
    uav: UavReport | UavStatus, alarms: Sequence[Alarm], **fields: object
) -> DiagnosticStatus:
    state = f"{uav.state}: {uav.reason}" if uav.reason else str(uav.state)
    return _alarmed(_LEVELS.get(uav.state, DiagnosticStatus.OK), state, alarms, **fields)


def _alarmed(
    level: bytes, message: str, alarms: Sequence[Alarm], **fields: object
) -> DiagnosticStatus:
    """An alarm goes into an entry that is always there, so that viewers also see it clear."""
    texts = [f"ALARM {alarm.text} ({alarm.action})" for alarm in alarms]
    level = DiagnosticStatus.ERROR if alarms else level
    return DiagnosticStatus(level=level, message="; ".join([*texts, message]), **fields)


def fleet_diagnostics(status: Status, header: Header) -> DiagnosticArray:
    counts = status.head_counts
    alarms = {uav.id: [a for a in status.alarms if a.uav == uav.id] for uav in status.uavs}
    collection = _alarmed(
        DiagnosticStatus.ERROR if counts[HeadState.FAILED] else DiagnosticStatus.OK,
        status.phase,
        [alarm for alarm in status.alarms if alarm.uav not in alarms],
        name="uavwsn: collection",
        values=[KeyValue(key=str(state), value=str(counts[state])) for state in HeadState],
    )
    uavs = [_of_uav(u, alarms[u.id], name=f"uavwsn: {u.id}", hardware_id=u.id) for u in status.uavs]
    return DiagnosticArray(header=header, status=[collection, *uavs])
