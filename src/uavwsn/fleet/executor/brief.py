"""What a UAV tells the ground: as much as the fleet manager needs, whatever the field's size."""

from uavwsn.model.flight import Assignment, Brief, FlownSortie, UavReport
from uavwsn.model.pickup import LinkReport, PickupReport

_MOST_HEADS = 12
# Of those, so many are in every brief. The others take turns.
_STEADY_HEADS = 4
# Their data may have reached the store before any brief with them reached the manager.
_JUST_DELIVERED = 3


class Briefer:
    def __init__(self) -> None:
        # In the order of their delivery.
        self._delivered: list[str] = []
        self._first_of_turn = 0
        self._briefs = 0

    def brief(
        self,
        report: UavReport,
        assignment: Assignment | None,
        pickup: PickupReport | None,
        link: LinkReport,
    ) -> Brief:
        self._briefs += 1
        own = [head.id for head in assignment.heads] if assignment else []
        given_up = {head: report.given_up[head] for head in own if head in report.given_up}
        behind = {*given_up, *report.put_off, *_collected(pickup)}
        ahead = [head for head in own if head not in behind]
        next_link = {head: link.heads[head] for head in ahead[:1] if head in link.heads}
        flown = self._some_landings(report.flown)
        return Brief(
            report=report.model_copy(update={"flown": flown, "given_up": given_up}),
            pickup=self._shortened(pickup) if pickup else None,
            link=LinkReport(heads=next_link),
            heads_ahead=len(ahead),
        )

    def _some_landings(self, flown: tuple[FlownSortie, ...]) -> tuple[FlownSortie, ...]:
        """The last, and the earlier ones by turns, for a station that could not save them."""
        earlier = flown[:-1]
        if not earlier:
            return flown
        return earlier[self._briefs % len(earlier)], flown[-1]

    def _shortened(self, pickup: PickupReport) -> PickupReport:
        """Without the heads that the store has. If many are left, they take turns."""
        delivered = dict.fromkeys(head for head, it in pickup.heads.items() if it.delivered)
        earlier = [head for head in self._delivered if head in delivered]
        self._delivered = list(dict.fromkeys([*earlier, *delivered]))
        undelivered = [head for head in pickup.heads if head not in delivered]
        # Those still being collected come first.
        undelivered.sort(key=lambda head: pickup.heads[head].state == "done")
        listed = [*self._next_turn(undelivered), *self._delivered[-_JUST_DELIVERED:]]
        return pickup.model_copy(update={"heads": {head: pickup.heads[head] for head in listed}})

    def _next_turn(self, heads: list[str]) -> list[str]:
        if len(heads) <= _MOST_HEADS:
            return heads
        others = heads[_STEADY_HEADS:]
        count = _MOST_HEADS - _STEADY_HEADS
        self._first_of_turn = (self._first_of_turn + count) % len(others)
        rotated = others[self._first_of_turn :] + others[: self._first_of_turn]
        return heads[:_STEADY_HEADS] + rotated[:count]


def _collected(pickup: PickupReport | None) -> list[str]:
    if pickup is None:
        return []
    return [head for head, it in pickup.heads.items() if it.state == "done"]
