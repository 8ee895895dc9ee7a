"""The search's settings. Temperatures are shares of the time of a typical leg."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchTuning:
    # Annealing a new member of the population.
    hot: float = 0.2
    cold: float = 0.005
    steps_per_turn: int = 8
    # One step: the most turns removed, the legs tried for each, how often gaps are crossed over.
    most_removed: int = 12
    legs_nearby: int = 10
    reconnect_share: float = 0.3
    # A turn slides only to gain this share of the temperature.
    least_gain: float = 0.01

    # For the makespan: what a second of a UAV that finishes early counts, and within how many
    # temperatures of the last UAV it starts to count for more.
    base_weight: float = 0.05
    width: float = 40.0

    # The first round's population at most, and the share of the budget that may go into it.
    population: int = 64
    population_share: float = 0.3

    # Breeding: children for each pair, and how often one takes several nearby cycles at once.
    children: int = 10
    cluster_share: float = 0.5
    # A child this many legs worse than its parent is dropped. Others are annealed at their seams.
    child_allowance: float = 1.0
    child_heat: float = 0.003
    child_width: float = 10.0
    steps_per_seam: int = 1


SHORTEST = SearchTuning()
# Crossover upsets the balance between UAVs, so balanced routes owe more to annealing.
BALANCED = SearchTuning(
    hot=0.4,
    cold=0.02,
    steps_per_turn=50,
    population_share=0.5,
    child_allowance=3.0,
    child_heat=0.02,
    steps_per_seam=3,
)
