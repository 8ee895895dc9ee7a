"""One UAV's state, and the commands that make sense in it."""

from dataclasses import asdict, dataclass

from uavwsn.console.part import PagePart
from uavwsn.console.words import LABELS, in_button_words
from uavwsn.formats.shapes import uav_colours
from uavwsn.model.flight import UavState
from uavwsn.model.plan import Plan
from uavwsn.model.status import Status, UavStatus
from uavwsn.wording import size, some

# Less is delivered in a moment.
_CARGO_BYTES = 100_000
_TROUBLE = {
    UavState.NOT_READY,
    UavState.TAKEN_OVER,
    UavState.STRANDED,
    UavState.OFFLINE,
    UavState.LOST,
}
# These are always to hand for a UAV in the air. Any other command is a step that is waited for.
_ORDERS = ("pause", "recall", "land")
_UNKNOWN = "\u2013"
_NO_COLOUR = "#555"


@dataclass(frozen=True)
class _Fact:
    name: str
    value: str = _UNKNOWN
    # "good", "bad" or neither.
    tone: str = ""


class UavCard(PagePart, component="uav_card.js"):
    """Emits `command` with a command's name."""

    def show(self, uav: UavStatus, status: Status, plan: Plan | None, *, alarmed: bool) -> None:
        colours = uav_colours(plan) if plan else {}
        reserve = plan.scenario.fleet.reserve if plan else 0
        facts = [_battery(uav, reserve), _height(uav), _next_stop(uav), _power(uav, status)]
        self._set(
            name=uav.id,
            colour=colours.get(uav.id, _NO_COLOUR),
            state=uav.state.replace("_", " "),
            troubled=uav.state in _TROUBLE,
            alarmed=alarmed,
            reason=_reason(uav),
            age=uav.message_age_s,
            ended=status.stopped,
            facts=[asdict(fact) for fact in facts],
            buttons=[[name, LABELS[name], name not in _ORDERS] for name in uav.offers],
        )


def _reason(uav: UavStatus) -> str:
    parts = []
    if "add_uav" in uav.offers:
        parts.append(f"set aside: {uav.reason}")
    elif uav.reason:
        parts.append(uav.reason)
    if uav.undelivered_bytes >= _CARGO_BYTES:
        parts.append(f"{size(uav.undelivered_bytes)} on board")
    return in_button_words("; ".join(parts))


def _battery(uav: UavStatus, reserve: float) -> _Fact:
    if uav.battery is None:
        return _Fact("Battery")
    return _Fact("Battery", f"{100 * uav.battery:.0f} %", "bad" if uav.battery < reserve else "")


def _height(uav: UavStatus) -> _Fact:
    name = "Over pad" if uav.above_ground_m is None else "Over ground"
    if uav.height_m is None:
        return _Fact(name)
    return _Fact(name, f"{round(uav.height_m)} m")


def _next_stop(uav: UavStatus) -> _Fact:
    heads = some(uav.next_heads, 2) or _UNKNOWN
    if uav.heads_left:
        heads += f" ({uav.heads_left} left)"
    return _Fact("Next stop", heads)


def _power(uav: UavStatus, status: Status) -> _Fact:
    if uav.rx_dbm is None:
        return _Fact("Power")
    above_db = uav.rx_dbm - status.threshold_dbm
    tone = "good" if above_db >= 0 else ""
    return _Fact("Power", f"{uav.rx_dbm:.0f} dBm ({above_db:+.0f})", tone)
