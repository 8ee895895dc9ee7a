"""Seeded bad days, judged by the truth: PYTHONPATH=test python benchmarks/soak.py"""

import argparse
import logging
import sys
import tempfile
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

from support.bad_days import Day, bad_day

PARTS = ("crashed", "off_pad", "short_reserve", "in_zone", "out_of_band", "too_close")


def fly(seed: int) -> tuple[int, Day]:
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        return seed, bad_day(seed, Path(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--story", action="store_true", help="print each flight's last events")
    options = parser.parse_args()
    days = []
    with Pool(options.jobs) as pool:
        seeds = range(options.first_seed, options.first_seed + options.runs)
        for seed, day in pool.imap_unordered(fly, seeds):
            days.append(day)
            if day.broken or day.left or day.needed_operator or options.story:
                found = f"{day.broken}, {day.left} left, operator: {day.needed_operator}"
                print(f"seed {seed}: {found}; {day.features} {day.faults}", flush=True)
            if options.story:
                print(day.story)
    counts = Counter(runs=len(days), readings=sum(day.readings for day in days))
    counts.update(name.split()[0] for day in days for name in (*day.features, *day.faults))
    counts.update(dict.fromkeys((*PARTS, "lost", "doubled", "foreign"), 0))
    counts.update(part for day in days for part in day.broken)
    counts["needed_operator"] = sum(day.needed_operator for day in days)
    counts["runs_with_data_left"] = sum(day.left > 0 for day in days)
    counts["readings_left"] = sum(day.left for day in days)
    for name, count in counts.items():
        print(f"{name:20} {count}")
    print(f"least separation     {min(day.least_separation_m for day in days):.1f} m")
    print(f"least charge landed  {min(day.least_reserve for day in days):.1%}")
    sys.exit(any(day.broken for day in days))


if __name__ == "__main__":
    main()
