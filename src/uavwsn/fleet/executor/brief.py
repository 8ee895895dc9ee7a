"""What a UAV tells the ground: as much as the fleet manager needs, whatever the field's size."""

from uavwsn.model.flight import Assignment, Brief, UavReport
from uavwsn.model.pickup import LinkReport, PickupReport

_HEADS = 12
# Their data may have reached the store before any brief with them reached the manager.
_JUST_DELIVERED = 3


class Briefer:
    def __init__(self) -> None:
        self._delivered: dict[str, None] = {}
        self._turn = self._count = 0

    def brief(
        self,
        report: UavReport,
        assignment: Assignment | None,
        pickup: PickupReport | None,
        link: LinkReport,
    ) -> Brief:
        heads = pickup.heads if pickup else {}
        own = [head.id for head in assignment.heads] if assignment else []
        given_up = {head: report.given_up[head] for head in own if head in report.given_up}
        left = given_up.keys() | set(report.put_off)
        ahead = [h for h in own if h not in left and not (h in heads and heads[h].state == "done")]
        # The earlier landings take turns, for a ground station that could not save them.
        earlier, self._count = report.flown[:-1], self._count + 1
        flown = (*earlier[self._count % (len(earlier) or 1) :][:1], *report.flown[-1:])
        return Brief(
            report=report.model_copy(update={"flown": flown, "given_up": given_up}),
            pickup=pickup and self._shortened(pickup),
            link=LinkReport(
                heads={head: link.heads[head] for head in ahead[:1] if head in link.heads}
            ),
            heads_ahead=len(ahead),
        )

    def _shortened(self, pickup: PickupReport) -> PickupReport:
        """Without the heads that the store has. If many are left, they take turns."""
        delivered = {head: None for head, it in pickup.heads.items() if it.delivered}
        self._delivered = {head: None for head in self._delivered if head in delivered} | delivered
        open_ = [head for head in pickup.heads if head not in delivered]
        open_.sort(key=lambda head: pickup.heads[head].state == "done")
        if len(open_) > _HEADS:
            first, rest = open_[: _HEADS // 3], open_[_HEADS // 3 :]
            self._turn = (self._turn + _HEADS - len(first)) % len(rest)
            open_ = [*first, *(rest * 2)[self._turn :][: _HEADS - len(first)]]
        listed = (*open_, *list(self._delivered)[-_JUST_DELIVERED:])
        return pickup.model_copy(update={"heads": {head: pickup.heads[head] for head in listed}})
