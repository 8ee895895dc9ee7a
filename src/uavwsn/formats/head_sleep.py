"""The columns of a file of heads that say how each sleeps, and how it is woken."""

import re
from collections.abc import Sequence

from uavwsn.formats.points import PointFile
from uavwsn.formats.points.columns import is_empty
from uavwsn.model.head_kind import MAX_WINDOWS, HeadKind
from uavwsn.model.scenario import HeadSettings
from uavwsn.model.site import Head
from uavwsn.model.windows import window_of
from uavwsn.wording import quoted, some

SLEEP_COLUMNS = ("kind", "windows", "wake_address")


def sleep_cells(head: Head) -> list[str]:
    return [head.kind or "", " | ".join(head.windows), head.wake_address or ""]


def with_ways_to_sleep(
    heads: Sequence[Head], points: PointFile, settings: HeadSettings
) -> tuple[Head, ...]:
    """What the user should know goes into the file's warnings."""
    table = points.table
    columns = [[_filled(text) for text in points.texts(role)] for role in SLEEP_COLUMNS]
    found = []
    for number, head, *cells in zip(points.numbers, heads, *columns, strict=True):
        try:
            found.append(_with_cells(head, settings, *cells))
        except ValueError as error:
            raise table.error([number], str(error)) from None
    used = {head.kind for head in found}
    if unused := [quoted(kind.name) for kind in settings.kinds if kind.name not in used]:
        table.warnings.append(
            f"No head is of the kind {some(unused)}: name it in a column kind of {table.path.name}."
        )
    kinds = {head.id: settings.kind_of(head) for head in found}
    if unwoken := [h.id for h in found if h.wake_address and not kinds[h.id].wake_range_m]:
        table.warnings.append(
            f"The wake_address of {some(unwoken)} has no use without a wake_range_m."
        )
    if all_on := [id_ for id_, kind in kinds.items() if kind.boot_s and not kind.switches_off]:
        table.warnings.append(
            f"boot_s has no effect on {some(all_on)}, without a wake_range_m or windows."
        )
    return tuple(found)


def _filled(text: str) -> str:
    return "" if is_empty(text) else text


def _with_cells(
    head: Head, settings: HeadSettings, kind_name: str, windows: str, wake_address: str
) -> Head:
    own = {"kind": _known_name(kind_name, settings), "wake_address": wake_address or None}
    head = head.model_copy(update=own)
    kind = settings.kind_of(head)
    if kind.wake_range_m and (wake_address or head.id).startswith("-"):
        raise ValueError(
            f"the wake command would take {quoted(wake_address or head.id)} for an option: give "
            "a wake_address that does not start with a hyphen"
        )
    return head.model_copy(update={"windows": _windows(windows, kind)})


def _known_name(text: str, settings: HeadSettings) -> str | None:
    if not text:
        return None
    names = {kind.name.casefold(): kind.name for kind in settings.kinds}
    if text.casefold() not in names:
        raise ValueError(
            f"the scenario's heads.kinds has no kind {quoted(text)}: use {some(names.values())}, "
            "or leave it empty"
        )
    return names[text.casefold()]


def _windows(text: str, kind: HeadKind) -> tuple[str, ...]:
    windows = tuple(filter(None, (part.strip() for part in re.split("[|;,]", text))))
    if len(windows) > MAX_WINDOWS:
        raise ValueError(f"a head may have {MAX_WINDOWS} windows: write 00:00-00:10 every 20 min")
    if windows and (kind.wake_range_m or kind.sleep_s or kind.board == "micropython"):
        raise ValueError("it has windows, and its kind has another way to sleep: keep one")
    for window in windows:
        try:
            length_s = window_of(window).length_s
        except ValueError as error:
            raise ValueError(f"{quoted(window)} {error}") from None
        if length_s <= kind.boot_s:
            raise ValueError(f"{quoted(window)} must be longer than boot_s, {kind.boot_s:g} s")
    return windows
