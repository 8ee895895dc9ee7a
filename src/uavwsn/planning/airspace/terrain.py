"""The ground under a field, from an elevation model."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from types import ModuleType

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely import Geometry

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.scenario import AirspaceSettings
from uavwsn.planning.airspace.free_space import Points
from uavwsn.planning.airspace.height_unit import HeightUnit
from uavwsn.wording import some

Grid = NDArray[np.float32]

_CELL_M = 5.0
_MOST_CELLS_A_SIDE = 1500
# A gap in the model takes the height of the nearest ground up to this far from its edge.
_FILLED_GAP_M = 30.0
# A head's antenna, and what the model cannot resolve.
_ANTENNA_M = 2.0


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights above sea level on a square grid centred on the local plane; NaN where unknown."""

    cell_m: float
    ground: Grid
    # The extremes of the ground in and next to each cell.
    highest: Grid
    lowest: Grid
    units: tuple[HeightUnit, ...]
    # The values that marked voids which the files did not declare.
    void_values: tuple[float, ...]

    @property
    def half_side_m(self) -> float:
        return len(self.ground) * self.cell_m / 2

    @property
    def is_unit_assumed(self) -> bool:
        return not all(unit.is_known for unit in self.units)

    def ground_m(self, points: Points) -> Points:
        flat = points.reshape(-1, 2)
        cells = np.stack((-flat[:, 1], flat[:, 0])) / self.cell_m + (len(self.ground) - 1) / 2
        heights = ndimage.map_coordinates(self.ground, cells, float, order=1, cval=np.nan)
        return heights.reshape(points.shape[:-1])

    def in_sight(self, head: Points, points: Points, above_sea_m: Points) -> NDArray[np.bool_]:
        """Whether a UAV at each point sees the head over the ground between them."""
        seen = np.empty(len(points), bool)
        ground_kernels().sight(
            self.ground, self.cell_m, head, _ANTENNA_M, points, above_sea_m, seen
        )
        return seen

    def unflyable(self, headroom_m: float) -> Geometry:
        """Where the ground is unknown, or a cliff leaves no height within `headroom_m`."""
        from rasterio.features import shapes

        from uavwsn.planning.airspace.rasters import grid_transform

        # The ring of cells beyond keeps every sample of a leg on good ones.
        bad = ndimage.binary_dilation(~(self.highest - self.lowest <= headroom_m), np.ones((3, 3)))
        transform = grid_transform(self.half_side_m, self.cell_m)
        good = shapes(np.ones(bad.shape, np.uint8), ~bad, transform=transform)
        flyable = shapely.union_all([shapely.geometry.shape(outline) for outline, _ in good])
        smooth = flyable.buffer(-2 * self.cell_m, join_style="mitre").simplify(2 * self.cell_m)
        return shapely.box(-2e6, -2e6, 2e6, 2e6).difference(smooth)

    @property
    def voids_in_words(self) -> str:
        values = some(f"{value:g}" for value in self.void_values)
        if not values:
            return ""
        text = f"Patches of exactly {values} with a cliff all round are taken as voids."
        if 0 in self.void_values:
            text += " If that is the sea, set airspace.zero_is_sea: true."
        return text


@cache
def ground_kernels() -> ModuleType:
    """The fleet manager and the simulators read heights too, and do without Numba."""
    from uavwsn.planning.airspace.kernels import ground
    from uavwsn.planning.numerics.jit import compile_declared

    compile_declared()
    return ground


def load_terrain(settings: AirspaceSettings, origin: LatLon, reach_m: float) -> Terrain:
    """The ground up to at least `reach_m` east, west, north and south of `origin`."""
    try:
        changed_ns = tuple(path.stat().st_mtime_ns for path in settings.terrain_files)
    except OSError as error:
        cause = f"cannot read the terrain model: {error.strerror}"
        raise InputError(f"{error.filename}: {cause}") from None
    return _load(settings, changed_ns, origin, math.ceil(reach_m / 500) * 500)


@lru_cache(maxsize=2)
def _load(
    settings: AirspaceSettings, _changed_ns: tuple[int, ...], origin: LatLon, half_side_m: float
) -> Terrain:
    try:
        from uavwsn.planning.airspace.rasters import read_grids
    except ImportError:
        raise InputError('a terrain model needs rasterio: pip install "uavwsn[terrain]"') from None

    side = min(round(2 * half_side_m / _CELL_M), _MOST_CELLS_A_SIDE)
    cell_m = 2 * half_side_m / side
    grids = read_grids(settings, origin, half_side_m, side)
    ground, highest, lowest = grids.ground, grids.highest, grids.lowest
    unknown = ~np.isfinite(ground + highest + lowest)
    if unknown.all():
        raise InputError(
            f"{some(settings.terrain_files)}: the terrain model has no heights near "
            f"{origin[0]:.5f},{origin[1]:.5f}: give one that covers the field"
        )
    if unknown.any():
        cells_away, nearest = ndimage.distance_transform_edt(unknown, return_indices=True)
        too_far = cells_away * cell_m > _FILLED_GAP_M + 5 * cell_m
        ground, highest, lowest = (
            np.where(too_far, np.float32("nan"), grid[tuple(nearest)])
            for grid in (ground, highest, lowest)
        )
    highest, lowest = _spread(highest, np.maximum), _spread(lowest, np.minimum)
    units, void_values = tuple(grids.units.values()), tuple(sorted(grids.void_values))
    return Terrain(cell_m, ground, highest, lowest, units, void_values)


def _spread(grid: Grid, extreme: np.ufunc) -> Grid:
    """The extreme of each cell and its eight neighbours; unknown if any of them is."""
    edged = np.pad(grid, 1, constant_values=np.nan)
    rows = extreme(extreme(edged[:-2], edged[1:-1]), edged[2:])
    return extreme(extreme(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
