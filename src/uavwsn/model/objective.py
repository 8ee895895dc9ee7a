"""What planning makes as small as it can, by the scenario's `planning.objective`."""

from collections.abc import Iterable, Sequence

from uavwsn.model.plan import Sortie, expected_end_s


def objective_s(objective: str, *, durations_s: Iterable[float], ends_s: Iterable[float]) -> float:
    """For "total" the time that all sorties fly, and for "makespan" when the last has landed."""
    if objective == "total":
        return sum(durations_s)
    return max(ends_s, default=0.0)


def planned_objective_s(objective: str, sorties: Sequence[Sortie]) -> float:
    """With every stop flown to and every hold used up."""
    return objective_s(
        objective,
        durations_s=[sortie.duration_s for sortie in sorties],
        ends_s=[sortie.start_s + sortie.duration_s for sortie in sorties],
    )


def expected_objective_s(objective: str, sorties: Sequence[Sortie]) -> float:
    """If the radio behaves as modelled, so that most data is collected on the way."""
    return objective_s(
        objective,
        durations_s=[sortie.likely_s for sortie in sorties],
        ends_s=[expected_end_s(sorties)],
    )
