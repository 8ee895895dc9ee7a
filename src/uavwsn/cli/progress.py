"""A flight's status as a table on the terminal."""

from collections.abc import Iterable, Sequence

from rich.console import Group
from rich.table import Table
from rich.text import Text

from uavwsn.formats.alarms import ShownAlarm
from uavwsn.formats.outcome import collection_line, phase_in_words
from uavwsn.model.status import Status, UavStatus
from uavwsn.run.alarm_printer import alarm_text
from uavwsn.wording import clock, one_line, size


def plain_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(*headers, box=None, header_style="bold", pad_edge=False)
    for row in rows:
        table.add_row(*(Text(one_line(cell)) for cell in row))
    return table


def _row(uav: UavStatus) -> list[str]:
    waiting = f"waiting for {uav.waiting_for}" if uav.waiting_for else ""
    return [
        uav.id,
        uav.state.replace("_", " "),
        f"{uav.height_m:.0f} m" if uav.height_m is not None and uav.airborne else "",
        f"{uav.battery:.0%}" if uav.battery is not None else "",
        f"{uav.heads_done}/{uav.heads_done + uav.heads_left}",
        ", ".join(uav.next_heads[:2]) + ("…" if len(uav.next_heads) > 2 else ""),
        f"{uav.rx_dbm:.0f} dBm" if uav.rx_dbm is not None else "",
        "; ".join(filter(None, [waiting, uav.reason])),
    ]


def status_view(status: Status, alarms: Iterable[ShownAlarm] = ()) -> Group:
    headers = ("UAV", "State", "Height", "Battery", "Heads", "Next", "Power", "")
    times = f"{clock(status.elapsed_s)} flown"
    if not status.has_ended:
        times += f", about {clock(status.time_left_s)} left"
    if on_board_bytes := sum(uav.undelivered_bytes for uav in status.uavs):
        times = f"{size(on_board_bytes)} on board; {times}"
    phase = phase_in_words(status).capitalize()
    footer = Text(f"{phase}: {collection_line(status)}; {times}; plan {status.revision}")
    # A live view that is taller than the terminal loses its end, so alarms come first.
    return Group(*map(alarm_text, alarms), plain_table(headers, map(_row, status.uavs)), footer)
