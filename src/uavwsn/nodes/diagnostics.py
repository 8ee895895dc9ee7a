"""UAVs and the collection as ROS diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from uavwsn.model.flight import UavReport, UavState
from uavwsn.model.status import HeadState, Status, UavStatus

_LEVELS = {
    UavState.CONNECTING: DiagnosticStatus.ERROR,
    UavState.LOST: DiagnosticStatus.ERROR,
    UavState.OFFLINE: DiagnosticStatus.STALE,
    UavState.NOT_READY: DiagnosticStatus.WARN,
    UavState.TAKEN_OVER: DiagnosticStatus.WARN,
}


def uav_diagnostic(uav: UavReport | UavStatus, **fields: object) -> DiagnosticStatus:
    message = f"{uav.state}: {uav.reason}" if uav.reason else str(uav.state)
    level = _LEVELS.get(uav.state, DiagnosticStatus.OK)
    return DiagnosticStatus(level=level, message=message, **fields)


def fleet_diagnostics(status: Status, header: Header) -> DiagnosticArray:
    states = [head.state for head in status.heads]
    collection = DiagnosticStatus(
        name="uavwsn: collection",
        level=DiagnosticStatus.ERROR if HeadState.FAILED in states else DiagnosticStatus.OK,
        message=status.phase,
        values=[KeyValue(key=str(state), value=str(states.count(state))) for state in HeadState],
    )
    uavs = [uav_diagnostic(u, name=f"uavwsn: {u.id}", hardware_id=u.id) for u in status.uavs]
    return DiagnosticArray(header=header, status=[collection, *uavs])
