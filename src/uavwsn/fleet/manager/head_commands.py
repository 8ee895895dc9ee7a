"""Operators' commands about heads. A refused one changes nothing."""

from typing import NamedTuple

from uavwsn.errors import InputError
from uavwsn.fleet.manager.head_places import (
    check_can_be_heard,
    check_in_reach,
    lost_links_in_words,
)
from uavwsn.fleet.manager.ledger import HeadLedger
from uavwsn.fleet.manager.replan_requests import ReplanRequests
from uavwsn.fleet.manager.schedule import Schedule
from uavwsn.model.commands import HeadCommand, PlaceHead
from uavwsn.model.site import Head
from uavwsn.wording import some


class CommandResult(NamedTuple):
    """What the reply to an accepted command says."""

    done: str
    warning: str = ""


class HeadCommands:
    """Has no state of its own. A command that cannot be carried out raises `InputError`."""

    def __init__(
        self,
        schedule: Schedule,
        ledger: HeadLedger,
        requests: ReplanRequests,
        *,
        simulated_heads: bool,
    ) -> None:
        self._schedule = schedule
        self._ledger = ledger
        self._requests = requests
        self._simulated_heads = simulated_heads

    def place(self, command: PlaceHead) -> CommandResult:
        """Carry out `add_head` or `move_head`."""
        known = self._schedule.heads.get(command.head)
        if command.command == "move_head":
            self._check_wanted(command.head)
        elif known:
            raise InputError(
                f"there is a head {command.head!r} already: choose another name, or send "
                "`move_head` for that one"
            )
        given = command.model_dump(
            include={"lat", "lon", "data_bytes", "address", "kind"}, exclude_none=True
        )
        # What was measured of its power held only for where it stood.
        head = (known or self._new_head(command)).model_copy(update={**given, "offset_db": 0.0})
        self._check_servable(head)
        self._schedule.head_changed(head)
        self._ledger.placed(head.id)
        self._requests.want_afresh()
        warning = lost_links_in_words(self._schedule.plan, head)
        if known and warning:
            warning += f". It stood at {known.lat:.7f}, {known.lon:.7f}"
        return CommandResult(head.id, warning)

    def drop_or_prioritise(self, command: HeadCommand) -> CommandResult:
        self._check_wanted(command.head)
        head = self._schedule.heads[command.head]
        if command.command == "drop_head":
            self._schedule.head_changed(head.model_copy(update={"priority": False}))
            self._ledger.dropped(head.id)
        else:
            self._schedule.head_changed(head.model_copy(update={"priority": True}))
            self._ledger.wanted_afresh(head.id)
        self._requests.want_afresh()
        return CommandResult(head.id)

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

    def _check_servable(self, head: Head) -> None:
        plan = self._schedule.plan
        name = f"head {head.id!r}"
        check_in_reach(plan, name, head.position)
        check_can_be_heard(plan, name, head.position)
        kinds = [kind.name for kind in plan.scenario.heads.kinds]
        if head.kind not in (None, *kinds):
            raise InputError(
                f"there is no kind {head.kind!r}; the scenario has {some(kinds) or 'none'}"
            )
        # A user's own launch file need not tell us that its heads are simulated.
        are_real = not self._simulated_heads and all(other.address for other in plan.heads)
        if are_real and not head.address:
            raise InputError(f"{name} needs an address, such as coap://10.0.0.7")
