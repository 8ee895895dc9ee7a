"""Operators' commands about heads. A refused one changes nothing."""

from uavwsn.errors import InputError
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.model.commands import HeadCommand, PlaceHead
from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Plan
from uavwsn.model.site import Head
from uavwsn.wording import some


class HeadCommands:
    """Has no state of its own. Each command returns what its reply says, or raises `InputError`."""

    def __init__(self, schedule: Schedule, ledger: HeadLedger, requests: ReplanRequests) -> None:
        self._schedule = schedule
        self._ledger = ledger
        self._requests = requests

    def place(self, command: PlaceHead) -> str:
        """Carry out `add_head` or `move_head`."""
        known = self._schedule.heads.get(command.head)
        if command.command == "move_head":
            self._check_wanted(command.head)
        elif known:
            raise InputError(f"there is a head {command.head!r} already: use move_head")
        check_in_reach(self._schedule.plan, f"head {command.head!r}", (command.lat, command.lon))
        kinds = [kind.name for kind in self._schedule.plan.scenario.heads.kinds]
        if command.kind not in (None, *kinds):
            raise InputError(
                f"there is no kind {command.kind!r}; the scenario has {some(kinds) or 'none'}"
            )
        head = known or self._new_head(command)
        given = command.model_dump(
            include={"lat", "lon", "data_bytes", "address", "kind"}, exclude_none=True
        )
        # What was measured of its power held only for where it stood.
        self._schedule.head_changed(head.model_copy(update={**given, "offset_db": 0.0}))
        self._ledger.placed(head.id)
        self._requests.want_afresh()
        return head.id

    def drop_or_prioritise(self, command: HeadCommand) -> str:
        self._check_wanted(command.head)
        head = self._schedule.heads[command.head]
        if command.command == "drop_head":
            self._ledger.dropped(head.id)
        else:
            self._schedule.head_changed(head.model_copy(update={"priority": True}))
            self._ledger.wanted_afresh(head.id)
        self._requests.want_afresh()
        return head.id

    def _new_head(self, command: PlaceHead) -> Head:
        scenario = self._schedule.plan.scenario
        return Head(
            id=command.head,
            lat=command.lat,
            lon=command.lon,
            data_bytes=scenario.field.data_bytes_per_sensor,
            installed=True,
            address=scenario.heads.address_of(command.head),
        )

    def _check_wanted(self, head_id: str) -> None:
        if head_id not in self._schedule.heads:
            raise InputError(f"there is no head {head_id!r}")
        if carrier := self._ledger.carrier(head_id):
            raise InputError(f"{carrier} has already collected {head_id!r}")


def check_in_reach(plan: Plan, name: str, position: LatLon) -> None:
    """Refuse a position far beyond any UAV's range, as swapped coordinates give."""
    away_m = distance_m(plan.dock, position)
    if away_m > max(uav.endurance_s * uav.speed_mps for uav in plan.uavs):
        raise InputError(f"{name} is {away_m / 1000:.0f} km from the dock, which no UAV can fly")
