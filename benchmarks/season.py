"""A season of flights to a mixed field: PYTHONPATH=test python benchmarks/season.py

It needs MicroPython, and the git history for the heads of the earlier releases. All runs on a
virtual clock, so load changes nothing.
"""

import argparse
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

from support.season import MOTE, Season

from uavwsn.model.head_life import expected_lives
from uavwsn.model.windows import DAY_S


class Draw(NamedTuple):
    """From the makers' data sheets and documentation. Nothing here was measured."""

    parts: str
    volts: float
    awake_ma: float
    asleep_ma: float


# Raspberry Pi's documentation: the typical current of a bare board, and that of a Pi 5 that waits
# for its alarm. Semtech's SX1276 receives on 12 mA, here taken from 5.1 V by a linear regulator.
PI_ZERO = Draw("Pi Zero 2 W", 5.1, 350, 0)
DRAWS = {
    "first-release": PI_ZERO,
    "second-release": PI_ZERO,
    "always-on": PI_ZERO,
    "woken": Draw("Pi Zero 2 W, and an SX1276 that always listens", 5.1, 350 + 12, 12),
    "timetable": Draw("Pi 5", 5.1, 800, 3),
    # Espressif's ESP32 Series Datasheet: receiving Wi-Fi, and deep sleep with the RTC's memory.
    MOTE: Draw("ESP32", 3.3, 100, 0.01),
}
BATTERY_MAH = 100_000


def fly(season: Season, weeks: int) -> None:
    for week in range(1, weeks + 1):
        # Bad weather takes one week in ten.
        if week % 10 or week == weeks:
            season.fly_on(7 * week, link_down=week % 3 == 0, cuts_power=week % 2 == 0)
            print(f"week {week}: {season.phases[-1]}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=26)
    parser.add_argument("--out", type=Path, help="a new folder, to keep the report")
    options = parser.parse_args()
    logging.disable()
    kinds = {
        head_id: {
            "battery_mah": BATTERY_MAH,
            "awake_ma": each.awake_ma,
            "asleep_ma": each.asleep_ma,
        }
        for head_id, each in DRAWS.items()
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        Season(options.out or Path(folder), kinds) as season,
    ):
        fly(season, options.weeks)
        audit = season.audit()
        planned = expected_lives(season.plans[-1])
    days = season.elapsed_s / DAY_S
    complete = season.phases.count("complete")
    print(f"{len(season.phases)} flights in {days:.0f} days, {complete} of them complete")
    print("The currents are those of data sheets, and were not measured.")
    for head_id, draw in DRAWS.items():
        given, lost, doubled = audit[head_id]
        awake_s = season.awake_s(head_id) / days
        charge_mah = (awake_s * draw.awake_ma + (DAY_S - awake_s) * draw.asleep_ma) / 3600
        # The boards differ, so each is set against itself.
        always_on_wh = 24 * draw.awake_ma * draw.volts / 1000
        print(
            f"{head_id} ({draw.parts}): {given:,} readings, {lost} lost, {doubled} doubled; awake "
            f"{awake_s:,.0f} s a day (planned {planned[head_id].awake_s:,.0f}), "
            f"{charge_mah * draw.volts / 1000:.2f} Wh a day, or {always_on_wh:.1f} if always awake"
        )
    if any(lost or doubled for _, lost, doubled in audit.values()):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
