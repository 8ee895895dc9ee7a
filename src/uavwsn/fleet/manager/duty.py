"""One UAV's part in a flight: its states, and the one table of what leads from each to another."""

from enum import StrEnum, auto

from pydantic import BaseModel

from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Action, FlownSortie


class DutyState(StrEnum):
    AVAILABLE = auto()
    # On the ground, and given no heads until `add_uav`.
    OUT = auto()
    # The same, because it did not get ready. A new pad brings it back too.
    UNREADY = auto()
    # On the ground away from its pad.
    STRANDED = auto()
    # Seen or cleared to be in the air, and not seen to land since.
    WORKING = auto()
    # It has turned back by itself, and takes no heads until it has landed.
    HOMEBOUND = auto()
    RECALLED = auto()
    TOLD_TO_LAND = auto()
    TAKEN_OVER = auto()
    TAKEN_OVER_AND_RECALLED = auto()
    # Silent for longer than its sortie can take.
    LOST = auto()
    LOST_AND_RECALLED = auto()


class DutyEvent(StrEnum):
    AIRBORNE = auto()
    GROUNDED = auto()
    CAME_DOWN_AWAY = auto()
    BACK_ON_PAD = auto()
    TURNED_BACK = auto()
    RECALL = auto()
    LAND = auto()
    TAKEOVER = auto()
    HANDED_BACK = auto()
    UNFIT = auto()
    NOT_READY = auto()
    PAD_SET = auto()
    BROUGHT_IN = auto()
    OVERDUE = auto()
    HEARD = auto()


S, E = DutyState, DutyEvent
_UP_AND_IN = {
    E.CAME_DOWN_AWAY: S.STRANDED,
    E.TAKEOVER: S.TAKEN_OVER,
    E.LAND: S.TOLD_TO_LAND,
    E.GROUNDED: S.AVAILABLE,
    E.RECALL: S.RECALLED,
    E.UNFIT: S.RECALLED,
    E.OVERDUE: S.LOST,
}
_UP_AND_OUT = {E.CAME_DOWN_AWAY: S.STRANDED, E.GROUNDED: S.OUT, E.OVERDUE: S.LOST_AND_RECALLED}
_SENT_DOWN = {**_UP_AND_OUT, E.TAKEOVER: S.TAKEN_OVER_AND_RECALLED}
_DOWN_AND_OUT = {E.BROUGHT_IN: S.AVAILABLE, E.AIRBORNE: S.RECALLED, E.CAME_DOWN_AWAY: S.STRANDED}
_TAKEN_OUT = dict.fromkeys((E.RECALL, E.LAND, E.TAKEOVER, E.UNFIT), S.OUT)

# An event that a state does not list changes nothing.
TRANSITIONS: dict[DutyState, dict[DutyEvent, DutyState]] = {
    S.AVAILABLE: {
        **_TAKEN_OUT,
        E.NOT_READY: S.UNREADY,
        E.AIRBORNE: S.WORKING,
        E.CAME_DOWN_AWAY: S.STRANDED,
    },
    S.OUT: _DOWN_AND_OUT,
    S.UNREADY: {**_DOWN_AND_OUT, **_TAKEN_OUT, E.PAD_SET: S.AVAILABLE},
    S.STRANDED: {
        E.BACK_ON_PAD: S.OUT,
        E.BROUGHT_IN: S.AVAILABLE,
        E.AIRBORNE: S.TAKEN_OVER_AND_RECALLED,
    },
    S.WORKING: {**_UP_AND_IN, E.TURNED_BACK: S.HOMEBOUND},
    S.HOMEBOUND: _UP_AND_IN,
    S.RECALLED: {**_SENT_DOWN, E.LAND: S.TOLD_TO_LAND, E.BROUGHT_IN: S.HOMEBOUND},
    S.TOLD_TO_LAND: _SENT_DOWN,
    S.TAKEN_OVER: {**_UP_AND_OUT, E.HANDED_BACK: S.WORKING},
    S.TAKEN_OVER_AND_RECALLED: {**_UP_AND_OUT, E.HANDED_BACK: S.RECALLED},
    S.LOST: {E.HEARD: S.HOMEBOUND, E.RECALL: S.LOST_AND_RECALLED, E.LAND: S.LOST_AND_RECALLED},
    S.LOST_AND_RECALLED: {E.HEARD: S.RECALLED, E.BROUGHT_IN: S.LOST},
}
_RETURNING = (S.RECALLED, S.LOST_AND_RECALLED, S.TAKEN_OVER_AND_RECALLED)


class Duty(BaseModel):
    state: DutyState = DutyState.AVAILABLE
    # Why it was last taken out, in words.
    reason: str = ""
    # The operator's switch, on the ground and in the air.
    paused: bool = False
    # When it landed, for as long as it has the battery it landed with.
    landed_s: float | None = None
    # Where it came down, if that was not its pad.
    stranded_at: Waypoint | None = None
    flown: tuple[FlownSortie, ...] = ()
    # The sorties that it was seen to fly, until its landing has been noted.
    unlanded: tuple[str, ...] | None = None
    # Since it last landed; and the landings in a row before which it had not.
    reached_a_head: bool = False
    fruitless: int = 0
    # Whether any head has given it data, and those that it has missed since one did.
    has_heard: bool = False
    unheard: tuple[str, ...] = ()

    def fire(self, event: DutyEvent) -> bool:
        """Follow the table of transitions, and say whether the event led anywhere."""
        after = TRANSITIONS[self.state].get(event)
        self.state = after or self.state
        return after is not None

    @property
    def aloft(self) -> bool:
        return self.state not in (S.AVAILABLE, S.OUT, S.UNREADY, S.STRANDED)

    @property
    def piloted(self) -> bool:
        return self.state in (S.TAKEN_OVER, S.TAKEN_OVER_AND_RECALLED)

    @property
    def out(self) -> bool:
        """Whether it gets no more heads until the operator brings it in."""
        return self.state not in (S.AVAILABLE, S.WORKING, S.HOMEBOUND, S.LOST)

    @property
    def lost(self) -> bool:
        return self.state in (S.LOST, S.LOST_AND_RECALLED)

    @property
    def action(self) -> Action:
        if self.state == S.TOLD_TO_LAND:
            return "land"
        return "pause" if self.paused else "return" if self.state in _RETURNING else "fly"
