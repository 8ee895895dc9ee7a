"""The ground under a field, from a GeoTIFF elevation model."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from shapely import Geometry

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.planning.airspace.free_space import Points

Grid = NDArray[np.float32]

_CELL_M = 5.0
_MOST_CELLS_A_SIDE = 1500
# A gap in the model takes the height of the nearest ground up to this far from its edge.
_FILLED_GAP_M = 30.0
# A head's antenna, and what the model cannot resolve.
_ANTENNA_M = 2.0
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights above sea level on a square grid centred on the local plane; NaN where unknown."""

    cell_m: float
    ground: Grid
    # The extremes of the ground in and next to each cell.
    highest: Grid
    lowest: Grid

    @property
    def half_side_m(self) -> float:
        return len(self.ground) * self.cell_m / 2

    def ground_m(self, points: Points) -> Points:
        return self._sample(self.ground, points, order=1)

    def highest_m(self, points: Points) -> Points:
        return self._sample(self.highest, points, order=0)

    def lowest_m(self, points: Points) -> Points:
        return self._sample(self.lowest, points, order=0)

    def in_sight(self, head: Points, points: Points, above_sea_m: Points) -> NDArray[np.bool_]:
        """Whether a UAV at each point sees the head over the ground between them."""
        furthest_m = np.linalg.norm(points - head, axis=1).max(initial=0)
        shares = np.linspace(0, 1, math.ceil(furthest_m / self.cell_m) + 2)[1:, None]
        antenna_m = self.ground_m(head) + _ANTENNA_M
        ray_m = antenna_m + shares * (above_sea_m - antenna_m)
        return np.all(ray_m >= self.ground_m(head + shares[..., None] * (points - head)), axis=0)

    def unflyable(self, headroom_m: float) -> Geometry:
        """Where the ground is unknown, or a cliff leaves no height within `headroom_m`."""
        from rasterio.features import shapes

        # The ring of cells beyond keeps every sample of a leg on good ones.
        bad = ndimage.binary_dilation(~(self.highest - self.lowest <= headroom_m), np.ones((3, 3)))
        good = shapes(np.ones(bad.shape, np.uint8), ~bad, transform=self._transform)
        flyable = shapely.union_all([shapely.geometry.shape(outline) for outline, _ in good])
        smooth = flyable.buffer(-2 * self.cell_m, join_style="mitre").simplify(2 * self.cell_m)
        return shapely.box(-2e6, -2e6, 2e6, 2e6).difference(smooth)

    @cached_property
    def _transform(self) -> object:
        return _grid_transform(self.half_side_m, self.cell_m)

    def _sample(self, grid: Grid, points: Points, order: int) -> Points:
        flat = points.reshape(-1, 2)
        cells = np.stack((-flat[:, 1], flat[:, 0])) / self.cell_m + (len(grid) - 1) / 2
        heights = ndimage.map_coordinates(grid, cells, float, order=order, cval=np.nan)
        return heights.reshape(points.shape[:-1])


def load_terrain(path: Path, origin: LatLon, reach_m: float) -> Terrain:
    """The ground up to at least `reach_m` east, west, north and south of `origin`."""
    try:
        changed_ns = path.stat().st_mtime_ns
    except OSError as error:
        raise InputError(f"{path}: cannot read the terrain model: {error.strerror}") from None
    return _load(path, changed_ns, origin, math.ceil(reach_m / 500) * 500)


def _grid_transform(half_side_m: float, cell_m: float) -> object:
    from rasterio import Affine

    return Affine(cell_m, 0, -half_side_m, 0, -cell_m, half_side_m)


@lru_cache(maxsize=2)
def _load(path: Path, _changed_ns: int, origin: LatLon, half_side_m: float) -> Terrain:
    side = min(round(2 * half_side_m / _CELL_M), _MOST_CELLS_A_SIDE)
    cell_m = 2 * half_side_m / side
    ground, highest, lowest = _read_grids(path, origin, half_side_m, side)
    # Voids that the file does not declare are usually -32768 or -9999.
    unknown = ~((lowest > -500) & (highest < 9000) & np.isfinite(ground))
    if unknown.all():
        raise InputError(
            f"{path}: the terrain model has no heights near {origin[0]:.5f},{origin[1]:.5f}: "
            "give one that covers the field"
        )
    if unknown.any():
        cells_away, nearest = ndimage.distance_transform_edt(unknown, return_indices=True)
        too_far = cells_away * cell_m > _FILLED_GAP_M + 5 * cell_m
        ground, highest, lowest = (
            np.where(too_far, np.float32("nan"), grid[tuple(nearest)])
            for grid in (ground, highest, lowest)
        )
    return Terrain(cell_m, ground, _spread(highest, np.maximum), _spread(lowest, np.minimum))


def _spread(grid: Grid, extreme: np.ufunc) -> Grid:
    """The extreme of each cell and its eight neighbours; unknown if any of them is."""
    edged = np.pad(grid, 1, constant_values=np.nan)
    rows = extreme(extreme(edged[:-2], edged[1:-1]), edged[2:])
    return extreme(extreme(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])


def _read_grids(path: Path, origin: LatLon, half_side_m: float, side: int) -> list[Grid]:
    """The model resampled to the local plane: interpolated, highest and lowest."""
    try:
        import rasterio
        from rasterio.warp import Resampling, reproject
    except ImportError:
        raise InputError('a terrain model needs rasterio: pip install "uavwsn[terrain]"') from None

    grids = [np.full((side, side), np.nan, np.float32) for _ in range(3)]
    try:
        # Other formats that GDAL reads can refer to further files and to the network.
        with rasterio.open(path.resolve(), driver="GTiff") as source:
            if source.crs is None:
                raise InputError(f"{path}: the terrain model has no CRS: save it as a GeoTIFF")
            if source.count > 2 and source.dtypes[0] == "uint8":
                raise InputError(f"{path} is a colour picture: give a GeoTIFF of heights")
            for grid, resampling in zip(grids, ("bilinear", "max", "min"), strict=True):
                reproject(
                    rasterio.band(source, 1),
                    grid,
                    dst_transform=_grid_transform(half_side_m, 2 * half_side_m / side),
                    dst_crs=f"+proj=aeqd +lat_0={origin[0]} +lon_0={origin[1]} +datum=WGS84",
                    dst_nodata=np.nan,
                    resampling=Resampling[resampling],
                )
                grid *= source.scales[0]
                grid += source.offsets[0]
                grid *= _METRES_PER_UNIT.get((source.units[0] or "").lower(), 1)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot read it as a GeoTIFF terrain model: {error}") from None
    ground, highest, lowest = grids
    return [ground, np.maximum(highest, ground), np.minimum(lowest, ground)]
