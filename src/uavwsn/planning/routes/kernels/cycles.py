"""Edge assembly (Nagata and Kobayashi 2013) on the turns of two solutions.

The edges that only one parent has fall into cycles that alternate between the parents. Swapping
such a cycle takes one local feature from the mate. A head that is a turn in only one parent is
walked through without changing parent. All the pads count as one node, numbered `w.heads`.
"""

from typing import Any

import numpy as np

from uavwsn.planning.numerics.jit import below, kernel, uniform
from uavwsn.planning.routes.kernels.state import NONE, Work

OURS, MATES = np.arange(2)


@kernel
def _ends(w: Work, node: Any, head: int) -> tuple[int, int]:
    if node.owner != head:
        return NONE, NONE
    return min(node.prev, w.heads), min(node.next, w.heads)


@kernel
def compare_parents(w: Work) -> None:
    """Start the child as a copy of ours, and note the edges that the parents do not share."""
    for head in range(w.heads):
        a, b = _ends(w, w.nodes[head], head)
        c, d = _ends(w, w.mate[head], head)
        w.links[head, 0], w.links[head, 1] = a, b
        source = w.nodes[head] if a != NONE else w.mate[head]
        w.planned[head].x, w.planned[head].y = source.x, source.y
        if a == d or b == c:
            c, d = d, c
        if a == c:
            a = c = NONE
        if b == d:
            b = d = NONE
        w.own[OURS, head, 0], w.own[OURS, head, 1] = a, b
        w.own[MATES, head, 0], w.own[MATES, head, 1] = c, d


@kernel
def has_edge(w: Work, parent: int, head: int) -> bool:
    return w.own[parent, head, 0] != NONE or w.own[parent, head, 1] != NONE


@kernel
def relink(w: Work, head: int, old: int, new: int) -> None:
    if head != w.heads:
        w.links[head, 0 if w.links[head, 0] == old else 1] = new


@kernel
def _dock_neighbour(w: Work, parent: int) -> int:
    nodes = w.mate if parent == MATES else w.nodes
    ends = 2 * w.route_count
    offset = below(w, ends)
    for index in range(ends):
        end = (index + offset) % ends
        head = nodes[w.heads + end].prev if end % 2 else nodes[w.heads + end].next
        if head < w.heads and w.heads in (w.own[parent, head, 0], w.own[parent, head, 1]):
            return head
    return NONE


@kernel
def _follow(w: Work, parent: int, node: int) -> int:
    """Use up one of the parent's own edges at the node, and return its other end."""
    if node == w.heads:
        other = _dock_neighbour(w, parent)
    else:
        side = int(uniform(w) < 0.5)
        side = side if w.own[parent, node, side] != NONE else 1 - side
        other, w.own[parent, node, side] = w.own[parent, node, side], NONE
    if other != w.heads:
        w.own[parent, other, 0 if w.own[parent, other, 0] == node else 1] = NONE
    return other


@kernel
def _walk(w: Work, head: int) -> int:
    """Leave a cycle through the head in `w.trail`, without its side loops. Returns its length."""
    node, parent, length = head, int(has_edge(w, MATES, head)), 0
    while True:
        w.trail[length].node, w.trail[length].parent = node, parent
        w.visits[parent, node] = length
        length += 1
        node = _follow(w, parent, node)
        if node == w.heads:
            parent = 1 - parent if _dock_neighbour(w, 1 - parent) != NONE else parent
        elif w.nodes[node].owner == node and w.mate[node].owner == node:
            parent = 1 - parent
        before = w.visits[parent, node]
        if before < length and w.trail[before].node == node and w.trail[before].parent == parent:
            if before == 0:
                return length
            length = before


@kernel
def swap_cycle(w: Work, head: int) -> None:
    """Give the child the mate's edges instead of ours along one cycle through the head."""
    length = _walk(w, head)
    for parent in range(2):
        for index in range(length):
            a, b = w.trail[index].node, w.trail[(index + 1) % length].node
            w.tried[a] = 1
            if w.trail[index].parent == parent:
                relink(w, a, NONE if parent == MATES else b, b if parent == MATES else NONE)
                relink(w, b, NONE if parent == MATES else a, a if parent == MATES else NONE)
