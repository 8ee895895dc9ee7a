"""The plan in force, and which of its sorties are still to be flown."""

from collections.abc import Iterable, Mapping

from uavwsn.fleet.manager.clock import FlightClock
from uavwsn.fleet.manager.head_places import with_links_of
from uavwsn.model.plan import Plan, Sortie, Uav
from uavwsn.model.site import Head, Sensor, SiteTag


class Schedule:
    def __init__(self, plan: Plan, closed_sorties: frozenset[str], clock: FlightClock) -> None:
        self._clock = clock
        self._site = plan.site_tag
        self._closed = closed_sorties
        self._replanned_s: float | None = None
        self._adopt(plan.model_copy(update={"site": self._site.id}))

    @property
    def plan(self) -> Plan:
        """It is another object after each change."""
        return self._plan

    @property
    def site(self) -> SiteTag:
        return self._site

    @property
    def heads(self) -> Mapping[str, Head]:
        return self._heads

    @property
    def uavs(self) -> Mapping[str, Uav]:
        return self._uavs

    @property
    def closed_sorties(self) -> frozenset[str]:
        """The ids of those that were flown or called off."""
        return self._closed

    @property
    def replanned_s(self) -> float | None:
        """When the sorties in force came, if not with the start of the flight."""
        return self._replanned_s

    def open_sorties(self) -> list[Sortie]:
        return [sortie for sortie in self._plan.sorties if sortie.id not in self._closed]

    def queue(self, uav_id: str) -> list[Sortie]:
        """The sorties that a UAV has still to fly, the present one first."""
        return [sortie for sortie in self._plan.sorties_of(uav_id) if sortie.id not in self._closed]

    def sortie(self, uav_id: str) -> Sortie | None:
        """The sortie that a UAV flies now or next."""
        return next(iter(self.queue(uav_id)), None)

    def close(self, sorties: Iterable[Sortie]) -> None:
        self._closed = self._closed.union(sortie.id for sortie in sorties)

    def replanned(self, plan: Plan) -> None:
        self._adopt(plan)
        self._replanned_s = self._clock.now_s

    def replanning_given_up(self, unserved: Mapping[str, str]) -> None:
        """`unserved` has the reason for each head that is left without a sortie."""
        self._adopt(self._plan.model_copy(update={"unserved": dict(unserved)}))

    def head_changed(self, head: Head) -> None:
        """Add a head, or replace the one with its id. Whether it can be served is open again."""
        plan = self._plan
        if self._heads.get(head.id, head).position != head.position:
            plan = with_links_of(plan, head)
        heads = self._heads | {head.id: head}
        unserved = {name: why for name, why in plan.unserved.items() if name != head.id}
        self._adopt(plan.model_copy(update={"heads": tuple(heads.values()), "unserved": unserved}))

    def sensors_changed(self, sensors: tuple[Sensor, ...], heads: tuple[Head, ...]) -> None:
        """Heads have been added for every link that was doubtful."""
        changed = {"sensors": sensors, "heads": heads, "doubtful_links": ()}
        self._adopt(self._plan.model_copy(update=changed))

    def uav_added(self, plan: Plan) -> None:
        """`plan` is the one in force with one more active UAV."""
        self._adopt(plan)

    def pads_moved(self, plan: Plan, uav_ids: Iterable[str]) -> None:
        """`plan` is the one in force with these UAVs' new pads, which their sorties do not fit."""
        self._adopt(plan)
        for uav_id in uav_ids:
            self.close(self.queue(uav_id))

    def _adopt(self, plan: Plan) -> None:
        self._plan = plan
        self._heads = {head.id: head for head in plan.heads}
        self._uavs = {uav.id: uav for uav in plan.uavs}
