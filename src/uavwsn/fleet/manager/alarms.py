"""The ground station's own alarms."""

from collections.abc import Iterator

from uavwsn.fleet.manager.state import FleetState
from uavwsn.model.flight import Alarm


def ground_alarms(state: FleetState) -> Iterator[Alarm]:
    if problem := state.store.problem(state.now_s):
        action = "Free or unlock the ground station's disk. Readings wait on the UAVs and heads"
        yield Alarm(kind="store", text=problem, action=action)
    if problem := state.writer.problem:
        action = "Free the ground station's disk, and do not restart it until then"
        yield Alarm(kind="disk", text=f"the flight is not being saved: {problem}", action=action)
    for uav_id, contact in state.contacts.items():
        if other := state.authority.other_station(state.now_s, uav_id):
            yield Alarm(
                uav=uav_id,
                kind="other_station",
                text=f"{uav_id} obeys another ground station ({other})",
                action="Stop one of the two. Until then they do not keep their UAVs apart",
                position=contact.report and contact.report.position,
            )
