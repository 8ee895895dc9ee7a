"""The settings of a kind of head that cannot hold together."""

from uavwsn.formats.scenario.errors import SettingError
from uavwsn.formats.scenario.yaml_file import KeyPath
from uavwsn.model.head_kind import HeadKind
from uavwsn.model.scenario import Scenario
from uavwsn.wording import quoted


def refuse_unfit_kinds(scenario: Scenario) -> None:
    heads = scenario.heads
    _check_kind(scenario, heads, ("heads",))
    names = set()
    for index, kind in enumerate(heads.kinds):
        key = ("heads", "kinds", index)
        _check_kind(scenario, kind, key)
        if kind.name.casefold() in names:
            raise SettingError((*key, "name"), f"is {quoted(kind.name)} again: give each its own")
        names.add(kind.name.casefold())
    if heads.kinds and not heads.installed:
        raise SettingError(
            ("heads", "kinds"),
            "are named in the kind column of a file of heads (--heads), and there is none. Put "
            "settings that hold for all heads straight under heads",
        )


def _check_kind(scenario: Scenario, kind: HeadKind, key: KeyPath) -> None:
    ways = [name for name in ("sleep_s", "wake_range_m", "windows") if getattr(kind, name)]
    if kind.board == "micropython" and kind.switches_off:
        raise SettingError((*key, ways[-1]), "is for Linux: a microcontroller looks every sleep_s")
    if len(ways) > 1:
        raise SettingError((*key, ways[1]), f"and {ways[0]} are two ways to sleep: keep one")
    if kind.wake_range_m and "boot_s" not in kind.model_fields_set:
        raise SettingError(
            (*key, "wake_range_m"), "needs boot_s (--boot), the time that a head takes to answer"
        )
    # The file of heads may give each its own windows.
    if kind.boot_s and not (kind.switches_off or scenario.heads.installed):
        raise SettingError(
            (*key, "boot_s"),
            "is for heads that switch off: give wake_range_m (--wake-range) or windows too",
        )
    if any(window.length_s <= kind.boot_s for window in kind.open_windows):
        raise SettingError((*key, "windows"), f"must each be longer than boot_s, {kind.boot_s:g} s")
    figures = ["battery_mah", "awake_ma"]
    if kind.switches_off or kind.sleep_s or scenario.radio.sleep_s:
        figures.append("asleep_ma")
    given = [name for name in (*figures, "asleep_ma") if getattr(kind, name) is not None]
    missing = [name for name in figures if name not in given]
    if given and missing:
        raise SettingError(
            (*key, given[0]), f"gives a head's life only with {' and '.join(missing)}: add that"
        )
