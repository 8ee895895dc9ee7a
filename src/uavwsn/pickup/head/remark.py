"""What a head tells the operator of the data that it cannot send or has lost."""

from collections.abc import Mapping, Sequence

from uavwsn.pickup.head.losses import Loss
from uavwsn.wording import count, some

# A remark must fit one datagram, so it gives only the ends of a few names.
_NAMES_TOLD = 2
_NAME_CHARACTERS = 60


def unsent_count(unsent: Mapping[str, str], losses: Sequence[Loss]) -> int:
    return len(unsent) + sum(loss.is_certain for loss in losses)


def remark(unsent: Mapping[str, str], losses: Sequence[Loss]) -> str:
    remarks = []
    if unsent:
        reasons = (f"{name[-_NAME_CHARACTERS:]} ({why})" for name, why in unsent.items())
        remarks.append(f"it cannot send {some(reasons, _NAMES_TOLD)}")
    if files := [loss.text[-_NAME_CHARACTERS:] for loss in losses if loss.is_file]:
        names = some(files, _NAMES_TOLD)
        lost = count(len(files), "file")
        remarks.append(f"{lost} changed or vanished before collection: {names}")
    others = [loss for loss in losses if not loss.is_file]
    remarks += (loss.text for loss in sorted(others, key=lambda loss: not loss.is_certain))
    return "; ".join(remarks)
