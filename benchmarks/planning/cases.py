"""The routing benchmarks."""

import csv
import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from uavwsn.planning.routes import Problem, Vehicle

SUITES = ("cetsp", "longest", "total", "large")


@dataclass(frozen=True)
class Case:
    name: str
    group: str
    # The dock, then the heads.
    xy: np.ndarray
    radii_m: np.ndarray
    uavs: int = 1
    objective: str = "makespan"
    best_known: float | None = None

    @property
    def problem(self) -> Problem:
        fleet, total = [Vehicle(self.xy[0])] * self.uavs, self.objective == "total"
        return Problem(self.xy[1:], self.radii_m, fleet, objective=self.objective, use_all=total)

    def disguised(self, seed: int) -> tuple["Case", np.ndarray]:
        """Turned and shuffled, with the first number of each head. Seed 0 leaves it as it is."""
        if not seed:
            return self, np.arange(len(self.radii_m))
        rng = np.random.default_rng(seed)
        order, turn = rng.permutation(len(self.radii_m)), np.exp(2j * np.pi * rng.random())
        places = self.xy[np.append(0, order + 1)] @ (1, 1j) * turn
        xy = np.column_stack((places.real, places.imag))
        return replace(self, xy=xy, radii_m=self.radii_m[order]), order

    @property
    def centres_key(self) -> str:
        """The same for cases that differ only in their radii."""
        return f"{hashlib.sha256(self.xy.tobytes()).hexdigest()[:12]}/{self.uavs}/{self.objective}"


def _table(path: Path) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _close_enough(data: Path, row: dict[str, str]) -> Case:
    disks = _table(data / f"cetsp/{row['instance']}.csv")
    best = float(row["best_known"])
    return Case(row["instance"], "close-enough", disks[:, :2], disks[1:, 2], best_known=best)


def _multiple(data: Path, row: dict[str, str], suite: str) -> Case:
    xy = _table(data / f"mtsp/{row['instance']}.csv")
    return Case(
        f"{row['instance']}-{row['uavs']}-{suite}",
        f"{suite}, {'up to' if len(xy) <= 318 else 'over'} 318 nodes",
        xy,
        np.zeros(len(xy) - 1),
        int(row["uavs"]),
        "total" if suite == "total" else "makespan",
        float(row["best_total" if suite == "total" else "best_longest_route"]),
    )


def _large(radius_m: float) -> Case:
    xy = np.vstack([[1e4, 1e4], np.random.default_rng(0).uniform(0, 2e4, (5000, 2))])
    name = f"5,000 heads, radius {radius_m} m"
    return Case(name, name, xy, np.full(5000, radius_m), uavs=20)


def cases_of(suite: str, data: Path) -> list[Case]:
    """In a fixed random order, so that any first few are a fair sample."""
    if suite == "cetsp":
        cases = [_close_enough(data, row) for row in _rows(data / "cetsp_best_known.csv")]
    elif suite == "large":
        cases = [_large(0), _large(50), _large(250)]
    else:
        cases = [_multiple(data, row, suite) for row in _rows(data / "mtsp_best_known.csv")]
    return [cases[index] for index in np.random.default_rng(0).permutation(len(cases))]
