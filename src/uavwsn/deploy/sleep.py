"""What a Linux head needs in order to switch off between visits."""

import shlex
from collections.abc import Iterator, Sequence

from uavwsn.errors import InputError
from uavwsn.model.head_kind import HeadKind
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import Head
from uavwsn.wording import some

# config/install/when-done.sh reads this, and runs the user's command as root.
_LEAVE_WORD = 'echo "$UAVWSN_DONE $UAVWSN_WAKE_AT" > /run/uavwsn-head/done'


def sleep_settings(kind: HeadKind, when_done: str | None) -> dict[str, str | None]:
    """For computer.env. Without a command, the head keeps the one that it has, if any."""
    if not kind.switches_off:
        return {"WHEN_DONE": "", "SLEEP_ARGUMENTS": ""}
    if when_done is None:
        return {"WHEN_DONE": None, "SLEEP_ARGUMENTS": None}
    windows = [f"--window={window}" for window in kind.windows]
    arguments = shlex.join(["--when-done", _LEAVE_WORD, *windows])
    return {"WHEN_DONE": when_done, "SLEEP_ARGUMENTS": arguments}


def check_when_done(scenario: Scenario, heads: Sequence[Head], when_done: str | None) -> None:
    if when_done is None:
        return
    if not (when_done.strip() and when_done.isprintable()):
        raise InputError("--when-done must be a command on one line, such as 'systemctl poweroff'")
    if not any(scenario.heads.kind_of(head).switches_off for head in heads):
        raise InputError(
            "--when-done is for heads that have a wake_range_m or windows, and none has: nothing "
            "would switch them on again"
        )


def sleep_notes(
    scenario: Scenario, heads: Sequence[Head], when_done: str | None, companion_arguments: str
) -> Iterator[str]:
    kinds = {head.id: scenario.heads.kind_of(head) for head in heads}
    sleepers = some(head_id for head_id, kind in kinds.items() if kind.switches_off)
    timetabled = some(head_id for head_id, kind in kinds.items() if kind.windows)
    if sleepers and when_done is None:
        yield (
            f"Warning: without --when-done, {sleepers} will stay on, or keep the command and the "
            "windows of an earlier installation."
        )
    if timetabled and when_done and "UAVWSN_WAKE_AT" not in when_done:
        yield (
            f"Warning: --when-done does not name $UAVWSN_WAKE_AT. Make sure that something "
            f"switches {timetabled} on again."
        )
    if scenario.heads.any_is_woken and "wake_command:=" not in companion_arguments:
        yield "Warning: companions will not start unless --companion-arguments has wake_command:=."
