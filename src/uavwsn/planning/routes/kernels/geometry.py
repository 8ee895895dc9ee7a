"""Legs and disks."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from uavwsn.planning.numerics.jit import kernel
from uavwsn.planning.routes.kernels.state import Work


@intrinsic
def _float_at(_typing: Any, address: Any) -> Any:
    def load(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(types.CPointer(types.float64))
        return builder.load(builder.inttoptr(arguments[0], pointer))

    return types.float64(types.int64), load


@kernel
def detour_m(w: Work, a: int, b: int) -> float:
    """The detour between two nodes, read from a matrix whose address the workspace holds."""
    if w.detours == 0:
        return 0.0
    return _float_at(w.detours + 8 * (w.disks[a].place * w.places + w.disks[b].place))  # type: ignore


@kernel
def norm(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@kernel
def span_m(w: Work, a: int, b: int) -> float:
    one, other = w.nodes[a], w.nodes[b]
    return norm(one.x - other.x, one.y - other.y) + detour_m(w, a, b)


@kernel
def nearest_offset(a: Any, b: Any, disk: Any) -> tuple[float, float]:
    """From the disk's centre to the nearest point of the segment."""
    x, y, dx, dy = a.x - disk.x, a.y - disk.y, b.x - a.x, b.y - a.y
    along = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    return x + along * dx, y + along * dy


@kernel
def ends_in_range(w: Work, leg: int, head: int, reach_m: float) -> int:
    """The turn at either end of the leg from which the head is in range; -1 if neither."""
    disk = w.disks[head]
    for end in (leg, w.nodes[leg].next):
        x, y = w.nodes[end].x - disk.x, w.nodes[end].y - disk.y
        if end < w.heads and x * x + y * y <= reach_m * reach_m:
            return end
    return -1


@kernel
def passes(w: Work, leg: int, head: int) -> bool:
    """Whether the head can ride on this leg. A detour leaves the straight line."""
    a = w.nodes[leg]
    reach_m = w.radius_m[w.routes[a.route].band, head] + w.tolerance_m
    x, y = nearest_offset(a, w.nodes[a.next], w.disks[head])
    if reach_m < 0 or x * x + y * y > reach_m * reach_m:
        return False
    return detour_m(w, leg, a.next) == 0 or ends_in_range(w, leg, head, reach_m) >= 0


@kernel
def best_turn(
    a: Any, b: Any, disk: Any, radius_m: float, enough_m: float
) -> tuple[float, float, float]:
    """The point of the disk that makes the way from a to b shortest, and that length.

    Newton's method along the circle, halving any step that overshoots.
    """
    ax, ay, bx, by = a.x - disk.x, a.y - disk.y, b.x - disk.x, b.y - disk.y
    if radius_m == 0:
        return disk.x, disk.y, norm(ax, ay) + norm(bx, by)
    x, y = nearest_offset(a, b, disk)
    gap_m = norm(x, y)
    if gap_m <= radius_m:
        return disk.x + x, disk.y + y, norm(ax - bx, ay - by)
    nx, ny, angle, best_m = x / gap_m, y / gap_m, 0.0, math.inf
    for _ in range(10):
        scale = 1 / math.sqrt(1 + angle * angle)
        ux, uy = (nx - angle * ny) * scale, (ny + angle * nx) * scale
        # Both ends in the frame of the trial point: outward, and along the tangent.
        a_out, a_along = ax * ux + ay * uy - radius_m, ay * ux - ax * uy
        b_out, b_along = bx * ux + by * uy - radius_m, by * ux - bx * uy
        a_m, b_m = norm(a_out, a_along) + 1e-100, norm(b_out, b_along) + 1e-100
        if a_m + b_m >= best_m:
            angle *= 0.4
            continue
        nx, ny, best_m = ux, uy, a_m + b_m
        a_cos, b_cos = a_out / a_m, b_out / b_m
        slope = a_along / a_m + b_along / b_m
        bend = radius_m * (a_cos * a_cos / a_m + b_cos * b_cos / b_m) + max(a_cos + b_cos, 1e-9)
        angle = min(max(slope / bend, -0.7), 0.7)
        if radius_m * slope * angle < enough_m:
            break
    return disk.x + radius_m * nx, disk.y + radius_m * ny, best_m
