"""The ground and the zones of a Gazebo world, as Wavefront meshes."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from uavwsn.planning.airspace.area import Area
from uavwsn.planning.airspace.free_space import Points

# Gazebo takes seconds to load more.
_MOST_CELLS_A_SIDE = 200
# A zone's wall follows the ground in steps of this length.
_WALL_STEP_M = 25.0


def heights_m(area: Area, points: Points) -> Points:
    """Above sea level. Where the model has no height, nothing is in the way."""
    lowest_m = float(np.nanmin(area.terrain.ground)) if area.terrain else 0
    return np.nan_to_num(area.ground_m(points), nan=lowest_m)


def ground_mesh(area: Area, bounds: Sequence[float], pads: Points, pad_side_m: float) -> str:
    """`pads` are east, north and height. The ground is cut away where it would cover one."""
    assert area.terrain
    west, south, east, north = bounds
    cell_m = max(area.terrain.cell_m, max(east - west, north - south) / _MOST_CELLS_A_SIDE)
    axes = np.arange(west, east + cell_m, cell_m), np.arange(south, north + cell_m, cell_m)
    grid = np.stack(np.meshgrid(*axes), -1)
    up_m = heights_m(area, grid)
    for pad in pads:
        near = np.abs(grid - pad[:2]).max(-1) <= cell_m + pad_side_m / 2
        up_m[near] = np.minimum(up_m[near], pad[2] - 0.1)
    return _sheet(np.dstack((grid, up_m)))


def wall_mesh(area: Area, outline: Points, bounds: Sequence[float], height_m: float) -> str | None:
    """The part of a zone's outline that is within `bounds`, if any."""
    within = shapely.clip_by_rect(shapely.LinearRing(outline), *bounds)
    walls = []
    for line in shapely.get_parts(within.segmentize(_WALL_STEP_M)):
        xy = shapely.get_coordinates(line)
        foot = np.column_stack((xy, heights_m(area, xy)))
        wall = np.stack((foot, foot + np.array([0, 0, height_m])))
        # Twice, since a face is seen from one side only.
        walls += [wall, wall[::-1]]
    return _sheet(*walls) if walls else None


def _sheet(*grids: Points) -> str:
    """Each grid of points is joined by triangles, which all have their own normal."""
    faces: list[NDArray[np.intp]] = []
    first = 0
    for grid in grids:
        index = first + np.arange(grid[..., 0].size).reshape(grid.shape[:2])
        a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
        faces += [np.stack(corners, -1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))]
        first += index.size
    points, triangles = np.concatenate([g.reshape(-1, 3) for g in grids]), np.concatenate(faces)
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    lines = ["o surface", *("v {:.2f} {:.2f} {:.2f}".format(*point) for point in points.tolist())]
    lines += ["vn {:.3f} {:.3f} {:.3f}".format(*normal) for normal in normals.tolist()]
    lines += [
        f"f {a}//{n} {b}//{n} {c}//{n}" for n, (a, b, c) in enumerate((triangles + 1).tolist(), 1)
    ]
    return "\n".join(lines) + "\n"
