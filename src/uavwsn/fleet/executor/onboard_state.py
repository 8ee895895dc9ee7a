"""The one owner of an executor's stored state. Each method takes something that has happened."""

import logging
import math
from collections.abc import Iterable
from pathlib import Path

from uavwsn.autopilot.flavour import Configuration, Mode
from uavwsn.files import FileWriter
from uavwsn.fleet.executor.battery_monitor import Gauge
from uavwsn.fleet.executor.causes import Cause, CauseKind
from uavwsn.fleet.executor.mission import Mission, MissionPoint, ReturnPaths
from uavwsn.fleet.executor.states import TRANSITIONS, ExecutorEvent, ExecutorState
from uavwsn.fleet.executor.stored_state import ActiveSortie, StoredState, load_state, state_file
from uavwsn.model.document import Waypoint
from uavwsn.model.flight import Assignment, FlownSortie, Orders
from uavwsn.model.geo import distance_m
from uavwsn.model.plan import Conditions, Sortie

# Measurements change at every tick, so by themselves they are saved only this often.
_SAVE_MEASUREMENTS_S = 30.0
# Shorter moves are left to add up, so that position noise does not count as distance.
_ODOMETER_STEP_M = 2.0
_log = logging.getLogger(__name__)


class OnboardState:
    """Nothing here waits for the disk. What it gives out is frozen, and good until the next change.

    Only a takeoff and the report of a landing must be durable first: they wait for `is_recorded`.
    """

    def __init__(self, folder: Path, writer: FileWriter) -> None:
        self._path = state_file(folder)
        self._writer = writer
        self._stored = load_state(folder)
        self._has_changed = False
        self._saved_s = -math.inf
        self._must_record = False
        self._record_ticket = 0
        self._logged_problem = ""
        self._odometer_at: Waypoint | None = None

    @property
    def stored(self) -> StoredState:
        return self._stored

    @property
    def state(self) -> ExecutorState:
        return self._stored.state

    @property
    def active(self) -> ActiveSortie:
        """The sortie in progress, for those who know that there is one."""
        assert self._stored.active is not None
        return self._stored.active

    # The disk.

    def save(self, now_s: float) -> None:
        """Hand this tick's changes to the writer together, so that no restart finds only some."""
        measurements_due = self._stored.active and now_s - self._saved_s > _SAVE_MEASUREMENTS_S
        if self._has_changed or measurements_due:
            self._saved_s = now_s
            self.save_now()
        problem = self.disk_problem
        if problem and problem != self._logged_problem:
            _log.error("%s", problem)
        self._logged_problem = problem

    def save_now(self) -> None:
        ticket = self._writer.put(self._path, self._stored.model_dump_json())
        if self._must_record:
            self._record_ticket = ticket
        self._has_changed = False
        self._must_record = False

    @property
    def is_recorded(self) -> bool:
        """Whether the last takeoff or landing would outlast a power cut."""
        if self._must_record:
            return False
        return self._writer.has_written(self._path, self._record_ticket)

    @property
    def disk_problem(self) -> str:
        return self._writer.problem

    # The table of transitions.

    def fire(self, event: ExecutorEvent, cause: Cause | None = None) -> bool:
        """Follow the table, and say whether the event led anywhere. Only then is its cause kept."""
        after = TRANSITIONS[self.state].get(event)
        if after is None:
            return False
        _log.debug("%s, so from %s to %s", event, self.state, after)
        self._change(state=after)
        if after in (ExecutorState.IDLE, ExecutorState.PREPARING):
            self._change(active=None)
            self._odometer_at = None
        if cause:
            self.add_cause(cause)
        return True

    # What the ground station says.

    def take_assignment(self, new: Assignment) -> None:
        old = self._stored.assignment
        if old and new.flight != old.flight:
            self._change(flown=(), given_up={}, put_off=frozenset())
            if self._stored.active:
                self._change_sortie(sortie_ids=())
        elif new.sortie and brings_new_sortie(old, new):
            self._forget_giving_up(new.sortie.head_ids)
            self._change(put_off=frozenset())
        self._change(assignment=new)

    def take_orders(self, new: Orders) -> None:
        old = self._stored.orders
        if old is None:
            is_news = new.action != "fly"
        else:
            is_news = new.action != old.action or new.station != old.station
        # Orders are also a heartbeat, and saving each one would wear the card out.
        self._change(orders=new, save=is_news)

    # Heads.

    def note_collected(self, head_id: str) -> None:
        if head_id in self._stored.given_up:
            self._forget_giving_up([head_id])

    def give_up_head(self, head_id: str, reason: str) -> None:
        """The first reason stands."""
        if head_id not in self._stored.given_up:
            self._change(given_up={**self._stored.given_up, head_id: reason})

    def put_off_heads(self, head_ids: Iterable[str]) -> None:
        self._change(put_off=self._stored.put_off.union(head_ids))

    # Takeoff and landing.

    def note_setup(self, station_id: int, configuration: Configuration) -> None:
        if (station_id, configuration) != (self._stored.station_id, self._stored.configuration):
            self._change(station_id=station_id, configuration=configuration)

    def record_takeoff(self, active: ActiveSortie) -> None:
        self.fire(ExecutorEvent.CLEARED)
        self._change(active=active)
        self._must_record = True

    def begin_arming(self, time_s: float) -> None:
        self.fire(ExecutorEvent.DONE)
        self._change_sortie(began_s=time_s)

    def record_landing(self, landing: FlownSortie) -> None:
        self._change_sortie(landing=landing)
        self._must_record = True

    def end_sortie(self, flown: FlownSortie | None) -> None:
        """`flown` is None for a start that is to be tried again."""
        # A sortie of an earlier flight is no news for this one.
        if flown and self.active.sortie_ids:
            self._change(flown=(*self._stored.flown, flown))
        self.fire(ExecutorEvent.DISARMED)

    # Measurements in flight.

    def note_motion(self, time_s: float, position: Waypoint | None, *, in_air: bool) -> None:
        active = self.active
        counted_to = self._odometer_at or active.position
        position = position or active.position
        length_m = active.length_m
        moved_m = distance_m(counted_to[:2], position[:2])
        if moved_m > _ODOMETER_STEP_M:
            length_m += moved_m
            counted_to = position
        self._odometer_at = counted_to
        self._change_sortie(
            airborne_s=max(active.airborne_s, time_s - active.began_s),
            position=position,
            length_m=length_m,
            lifted_off=active.lifted_off or in_air,
            save=False,
        )

    def note_conditions(self, measured: Conditions, gauge: Gauge) -> None:
        self._change_sortie(measured=measured, gauge=gauge, save=False)

    # Where it is to go.

    def head_for(self, goal: MissionPoint) -> None:
        self._change_sortie(goal=goal)

    def note_goal_loaded(self) -> None:
        self._change_sortie(goal=None)

    def add_sortie(self, sortie: Sortie) -> None:
        self._change_sortie(sorties=(*self.active.sorties, sortie))

    def note_sortie_loaded(self, sortie_id: str) -> None:
        if sortie_id not in self.active.sortie_ids:
            self._change_sortie(sortie_ids=(*self.active.sortie_ids, sortie_id))

    def add_cause(self, cause: Cause) -> None:
        self._change_sortie(causes=(*self.active.causes, cause))

    def note_stray(self, reason: str) -> None:
        self.add_cause(Cause(kind=CauseKind.STRAYED, reason=reason))
        self._change_sortie(landing_unfinished=False)

    def note_unfinished_landing(self) -> None:
        if not self.active.landing_unfinished:
            self._change_sortie(landing_unfinished=True)

    # What the autopilot has.

    def expect_mode(self, mode: Mode) -> None:
        """We are about to ask for this mode. Until it is seen, the earlier ones count too."""
        if mode not in self.active.modes:
            self._change_sortie(modes=(*self.active.modes, mode))

    def confirm_mode(self, mode: Mode) -> None:
        self._change_sortie(modes=(mode,))

    def begin_upload(self, kept_paths: ReturnPaths) -> None:
        """Of the present mission, only these return paths will stay whole."""
        self._change_mission(return_paths=kept_paths)
        self._change_sortie(loaded=False)

    def finish_upload(self, mission: Mission) -> None:
        self._change_sortie(mission=mission, loaded=True)

    def note_blanked(self, count: int) -> None:
        self._change_mission(blanked=count)

    def relabel_mission(self, points: tuple[MissionPoint, ...]) -> None:
        """The same places are now the way home of a new sortie, so that nothing is uploaded."""
        self._change_mission(points=points, left_out=None)

    # The pilot.

    def note_pilots_mode(self) -> None:
        if not self.active.may_be_handed_back:
            self._change_sortie(may_be_handed_back=True)

    def refuse_hand_back(self) -> None:
        self._change_sortie(may_be_handed_back=False)

    def accept_hand_back(self) -> None:
        causes = tuple(_after_hand_back(cause) for cause in self.active.causes)
        self._change_sortie(causes=causes, modes=(Mode.MISSION,), may_be_handed_back=False)

    def _forget_giving_up(self, head_ids: Iterable[str]) -> None:
        given_up = dict(self._stored.given_up)
        for head_id in head_ids:
            given_up.pop(head_id, None)
        self._change(given_up=given_up)

    def _change_mission(self, **fields: object) -> None:
        self._change_sortie(mission=self.active.mission.model_copy(update=fields))

    def _change_sortie(self, *, save: bool = True, **fields: object) -> None:
        self._change(active=self.active.model_copy(update=fields), save=save)

    def _change(self, *, save: bool = True, **fields: object) -> None:
        self._stored = self._stored.model_copy(update=fields)
        if save:
            self._has_changed = True


def brings_new_sortie(old: Assignment | None, new: Assignment) -> bool:
    if new.sortie is None:
        return False
    return old is None or old.sortie is None or old.sortie.id != new.sortie.id


def _after_hand_back(cause: Cause) -> Cause:
    if cause.kind == CauseKind.TAKEOVER:
        return cause.model_copy(update={"ended": True})
    return cause
