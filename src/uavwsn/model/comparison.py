"""The results of planning the same fields with several methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean


@dataclass(frozen=True)
class Score:
    """What one plan achieves."""

    heads: int
    sorties: int
    # Heads that no sortie serves, their sensors, and sensors that may not reach their head.
    left_out: int
    objective: str
    objective_s: float
    mission_s: float
    flying_s: float
    # All that one UAV flies.
    longest_m: float
    total_m: float


@dataclass(frozen=True)
class MethodTrial:
    """One method on one field with one seed. It has a score or an error."""

    field: str
    seed: int
    head_method: str
    method: str
    hover: str
    placing_s: float | None = None
    routing_s: float | None = None
    score: Score | None = None
    error: str = ""


@dataclass(frozen=True)
class Ranked:
    trial: MethodTrial
    score: Score
    # Of its objective over the best one for that field and seed.
    excess_percent: float


@dataclass(frozen=True)
class MethodResults:
    """One pair of methods over all fields and seeds."""

    name: str
    trials: int
    ranked: list[Ranked]

    @property
    def mean_excess_percent(self) -> float:
        return fmean(each.excess_percent for each in self.ranked)


def excesses_percent(trials: Sequence[MethodTrial]) -> dict[MethodTrial, float]:
    """Only for plans that leave out no more than any other, since skipping a head saves time."""
    best: dict[tuple[str, int], tuple[int, float]] = {}
    for trial in trials:
        if trial.score:
            rank = trial.score.left_out, trial.score.objective_s
            best[trial.field, trial.seed] = min(best.get((trial.field, trial.seed), rank), rank)
    excesses = {}
    for trial in trials:
        if trial.score:
            left_out, best_s = best[trial.field, trial.seed]
            if trial.score.left_out == left_out:
                excesses[trial] = 100 * (trial.score.objective_s / best_s - 1)
    return excesses


def results_by_method(trials: Sequence[MethodTrial]) -> list[MethodResults]:
    excesses = excesses_percent(trials)
    several_placers = len({trial.head_method for trial in trials}) > 1
    by_name: dict[str, list[MethodTrial]] = {}
    for trial in trials:
        name = f"{trial.head_method} + {trial.method}" if several_placers else trial.method
        by_name.setdefault(name, []).append(trial)
    return [
        MethodResults(
            name,
            len(own),
            [Ranked(t, t.score, excesses[t]) for t in own if t.score and t in excesses],
        )
        for name, own in by_name.items()
    ]
