"""Measuring one run, and keeping results so that a suite can be stopped and resumed."""

import argparse
import csv
import json
import os
import resource
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder with cetsp/, mtsp/ and fields/")
    parser.add_argument("--out", type=Path, default=Path("run/benchmarks"))
    parser.add_argument("--table", action="store_true", help="only print what has been measured")
    return parser


@contextmanager
def measured() -> Iterator[dict[str, Any]]:
    """CPU time beside wall time shows how much of the machine the run really had."""
    figures: dict[str, Any] = {}
    wall_s, cpu_s = time.monotonic(), sum(os.times()[:4])
    yield figures
    figures["wall_s"] = round(time.monotonic() - wall_s, 3)
    figures["cpu_s"] = round(sum(os.times()[:4]) - cpu_s, 3)
    figures["load"] = round(os.getloadavg()[0], 1)
    figures["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


class Records:
    """A JSON Lines file, in which the last record of each key counts."""

    def __init__(self, path: Path) -> None:
        self._path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = path.read_text().splitlines() if path.exists() else []
        self.by_key = {record["key"]: record for record in map(json.loads, lines)}

    def add(self, key: str, **fields: Any) -> None:
        self.by_key[key] = {"key": key, **fields}
        with self._path.open("a") as file:
            print(json.dumps(self.by_key[key]), file=file)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def write_csv(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
