"""Ways home from every leg of a mission, for an autopilot that takes the nearest stored path.

They form a tree, so whichever of two near paths it takes, it flies a short way home.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from uavwsn.fleet.executor.mission import ReturnPaths
from uavwsn.fleet.leg_graph import ON_TRACK_M, Tree, grown
from uavwsn.model.document import Waypoint
from uavwsn.model.geo import between, offset_m, span_m
from uavwsn.model.legs import legs_of, project

# ArduCopter looks at no more items than this, counting each path to its landing.
_SEARCHED = 1000


def needed_from(paths: ReturnPaths, here: Waypoint) -> ReturnPaths:
    """As few of the first paths as lead home from here. An upload must leave them alone."""
    offs_m = [_distance_m(here, path) for path in paths]
    near_m = min(offs_m, default=0) + ON_TRACK_M
    for count, off_m in enumerate(offs_m, 1):
        if off_m < near_m:
            return paths[:count]
    return ()


def extended(
    kept: ReturnPaths, track: Sequence[Waypoint], shortcuts: Iterable[Sequence[Waypoint]]
) -> ReturnPaths:
    """`kept`, and paths from each leg of a track that ends above the pad."""
    paths = list(kept)
    stored = {at for path in kept for at in path}
    tree = _tree(kept, [track, *shortcuts], track[-1])

    def add(path: list[Waypoint]) -> None:
        while path[-1] not in stored and tree[path[-1]][1] != path[-1]:
            path.append(tree[path[-1]][1])
        paths.append(tuple(path))
        stored.update(path)

    # From the furthest first, which makes few and long paths.
    for at in sorted(dict.fromkeys(track), key=lambda at: -tree[at][0]):
        if at not in stored:
            add([at])
    covered = {frozenset(leg) for path in paths for leg in pairwise(path)}
    for a, b in pairwise(track):
        length_m = span_m(a, b)
        if frozenset((a, b)) not in covered and length_m > ON_TRACK_M:
            covered.add(frozenset((a, b)))
            # Its ends go home by different ways, so it is parted where those are equally long.
            share = (1 + (tree[b][0] - tree[a][0]) / length_m) / 2
            parting = between(a, b, min(max(share, 0.01), 0.99))
            add([parting, a])
            add([parting, b])
    return tuple(paths)


def can_be_searched(paths: ReturnPaths) -> bool:
    items_left: dict[Waypoint, int] = {}
    searched = 0
    for path in paths:
        onward = items_left.get(path[-1], 2)
        for steps, at in enumerate(reversed(path)):
            items_left.setdefault(at, onward + steps)
        searched += onward + len(path)
    return searched < _SEARCHED


def _tree(kept: ReturnPaths, ways: Iterable[Sequence[Waypoint]], home: Waypoint) -> Tree:
    """The shortest ways home, in which kept paths stand."""
    fixed: Tree = {home: (0, home)}
    for path in kept:
        fixed.setdefault(path[-1], (0, path[-1]))
        for a, b in reversed(list(pairwise(path))):
            fixed.setdefault(a, (fixed[b][0] + span_m(a, b), b))
    neighbours: dict[Waypoint, dict[Waypoint, float]] = defaultdict(dict)
    for a, b in (leg for way in ways for leg in pairwise(way)):
        neighbours[a][b] = neighbours[b][a] = span_m(a, b)
    return grown(fixed, neighbours)


def _distance_m(here: Waypoint, path: Sequence[Waypoint]) -> float:
    points = np.array([(*offset_m(here[:2], at[:2]), at[2] - here[2]) for at in (path[0], *path)])
    return float(project(np.zeros(3), legs_of(points)).distances_m.min(initial=math.inf))
