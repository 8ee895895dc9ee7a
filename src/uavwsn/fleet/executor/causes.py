"""Why a sortie was cut short. A later cause is added to the earlier ones, and replaces none."""

from collections.abc import Iterable
from enum import auto

from uavwsn.enums import StrEnum
from uavwsn.model.document import Record


class CauseKind(StrEnum):
    RECALL = auto()
    BATTERY = auto()
    STRAYED = auto()
    NO_MISSION = auto()
    SILENCE = auto()
    LAND_ORDER = auto()
    TAKEOVER = auto()


class Cause(Record):
    kind: CauseKind
    # In words for the operator.
    reason: str
    # Only a takeover ends, when the pilot hands the aircraft back.
    ended: bool = False


RECALLED = Cause(kind=CauseKind.RECALL, reason="recalled")
TOLD_TO_LAND = Cause(kind=CauseKind.LAND_ORDER, reason="told to land")
LOW_BATTERY = Cause(kind=CauseKind.BATTERY, reason="the battery is down to what the way home takes")
COMPANION_SILENT = Cause(
    kind=CauseKind.SILENCE,
    reason="the autopilot turned home by itself when the companion fell silent",
)


def in_words(causes: Iterable[Cause]) -> str:
    """The newest reason of each kind, in the order in which the kinds arose."""
    reasons = {cause.kind: cause.reason for cause in causes}
    return "; ".join(reasons.values())
