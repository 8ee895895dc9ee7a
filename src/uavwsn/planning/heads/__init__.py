"""Where to put cluster heads."""

from uavwsn.planning.heads.field import Placement, Uncovered
from uavwsn.planning.heads.own import PlacementProblem
from uavwsn.planning.heads.placer import fewest_rows, paper_head_count, place_heads

__all__ = [
    "Placement",
    "PlacementProblem",
    "Uncovered",
    "fewest_rows",
    "paper_head_count",
    "place_heads",
]
