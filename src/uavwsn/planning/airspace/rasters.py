"""Elevation rasters and their tiles, resampled to a square grid on the local plane."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from rasterio import Affine
from rasterio.enums import ColorInterp
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import AirspaceSettings
from uavwsn.planning.airspace.height_unit import HEIGHT_NAMES, HIGHEST_M, HeightUnit, unit_of
from uavwsn.planning.airspace.voids import VoidFinder
from uavwsn.wording import quoted

Grid = NDArray[np.float32]

# The formats that hold their own heights. Others, such as VRT and WMS, name files and servers.
_DRIVERS = (
    "GTiff AAIGrid GRASSASCIIGrid SRTMHGT DTED USGSDEM JDEM EHdr ENVI GenBin HFA AIG SAGA RST "
    "RRASTER GSAG GSBG GS7BG ZMap GXF XYZ BT HF2 SIGDEM PCRaster NWT_GRD Terragen Leveller ISG "
    "netCDF GRIB BAG GPKG JP2OpenJPEG PNG"
)
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GTIFF_REPORT_COMPD_CS": "YES"}
# A fine model is read in blocks of so many cells a side, to bound the memory.
_BLOCK = 3000


@dataclass
class HeightGrids:
    """Interpolated, highest and lowest heights in metres; NaN where unknown."""

    ground: Grid
    highest: Grid
    lowest: Grid
    units: dict[Path, HeightUnit]
    # The values that marked voids which the files did not declare.
    void_values: set[float]


def grid_transform(half_side_m: float, cell_m: float) -> Affine:
    return Affine(cell_m, 0, -half_side_m, 0, -cell_m, half_side_m)


def read_grids(
    settings: AirspaceSettings, origin: LatLon, half_side_m: float, side: int
) -> HeightGrids:
    ground, highest, lowest = (np.full((side, side), np.nan, np.float32) for _ in range(3))
    grids = HeightGrids(ground, highest, lowest, {}, set())
    for path in settings.terrain_files:
        with _opened(path) as source:
            _TileReader(source, path, settings, origin, half_side_m).add_to(grids)
    grids.highest, grids.lowest = np.maximum(highest, ground), np.minimum(lowest, ground)
    return grids


@contextmanager
def _opened(path: Path) -> Iterator[DatasetReader]:
    _refuse_references(path)
    try:
        with rasterio.Env(**_OFFLINE), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            name, drivers = str(path.resolve()), _DRIVERS.split()
            with DatasetReader(name, driver=drivers) as source:
                if other := source.tags(ns="OVERVIEWS").get("OVERVIEW_FILE"):
                    raise InputError(
                        f"{path} refers to {quoted(other)}, which is not opened unasked: save it "
                        "again as a GeoTIFF"
                    )
                if source.count:
                    yield source
                    return
                parts = [s for s in source.subdatasets if HEIGHT_NAMES.fullmatch(s.split(":")[-1])]
            if len(parts) != 1:
                raise InputError(
                    f"{path} holds several grids: save the heights alone, as a GeoTIFF"
                )
            with DatasetReader(parts[0], driver=drivers) as source:
                yield source
    except RasterioError as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise InputError(f"{path}: cannot read it as a terrain model: {cause}") from None


def _refuse_references(path: Path) -> None:
    with suppress(OSError), path.open("rb") as file:
        if b"<VRTDataset" in file.read(2000):
            raise InputError(
                f"{path} only lists other files, which are not opened unasked: give each tile with "
                "its own --terrain"
            )
    # GDAL would open these as any format.
    for end in (".msk", ".MSK", ".ovr", ".OVR"):
        with suppress(OSError), Path(f"{path}{end}").open("rb") as file:
            if file.read(3) not in (b"II*", b"II+", b"MM\0"):
                raise InputError(f"{path}{end} is not a TIFF file: remove it")


class _TileReader:
    def __init__(
        self,
        source: DatasetReader,
        path: Path,
        settings: AirspaceSettings,
        origin: LatLon,
        half_side_m: float,
    ) -> None:
        self._source, self._path, self._settings = source, path, settings
        self._plane, self._half_side_m = LocalPlane(origin), half_side_m
        is_coloured = source.count > 2 or source.colorinterp[0] == ColorInterp.palette
        if is_coloured and source.dtypes[0] == "uint8":
            raise InputError(f"{path} is a colour picture: give a raster of heights")
        if source.transform.is_identity:
            raise InputError(f"{path} does not say where it lies: save it as a GeoTIFF")
        self._crs = self._find_crs()
        self._to_crs = Transformer.from_crs(4326, self._crs.to_2d(), always_xy=True)

    def _find_crs(self) -> CRS:
        if self._source.crs and (crs := CRS(self._source.crs)).geodetic_crs:
            return crs
        (west, south, east, north), (lat, lon) = self._source.bounds, self._plane.origin
        # Only degrees would put the field this near a grid so small.
        if west - 1 < lon < east + 1 and south - 1 < lat < north + 1 and self._source.res[0] < 0.01:
            return CRS(4326)
        raise InputError(
            f"{self._path}: the terrain model has no CRS: put its .prj file beside it, or save it "
            "as a GeoTIFF"
        )

    def add_to(self, grids: HeightGrids) -> None:
        source = self._source
        blocks = list(self._blocks(len(grids.ground)))
        if not blocks:
            return
        unit = unit_of(source, self._crs, self._path, self._settings.terrain_unit)
        grids.units[self._path] = unit
        voids = VoidFinder(source, unit.metres, self._settings.zero_is_sea)
        for window, transform, cells in blocks:
            heights_m = voids.heights_m(window)
            if not unit.is_known and np.nanmax(heights_m, initial=0) > HIGHEST_M:
                raise unit.question(f"some are over {HIGHEST_M:,.0f}. Are they feet?")
            if unit.doubt:
                raise unit.question(unit.doubt)
            heights_m[heights_m > HIGHEST_M] = np.nan
            self._resample(
                heights_m, transform * Affine.translation(*window.flatten()[:2]), cells, grids
            )
        grids.void_values |= voids.values

    def _blocks(self, side: int) -> Iterator[tuple[Window, Affine, tuple[slice, slice]]]:
        """The parts of the raster under the grid, each with the cells of the grid that it meets."""
        marks = np.linspace(-1, 1, 33) * self._half_side_m
        lat, lon = self._plane.to_lat_lon(list(product(marks, marks))).T
        shifts: Sequence[float] = [0]
        if self._crs.is_geographic:
            # Tiles on both sides of the date line, and those that count from 0 to 360.
            shifts = [-360, 0, 360]
        x, y = map(np.array, self._to_crs.transform(lon, lat))
        if self._crs.is_geographic:
            x = x[len(x) // 2] + (x - x[len(x) // 2] + 180) % 360 - 180
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            return
        for shift in shifts:
            transform = Affine.translation(shift, 0) * self._source.transform
            columns, rows = ~transform * (x, y)
            sizes = self._source.width, self._source.height
            spans = [
                range(int(max(at.min() - 3, 0)), int(min(at.max() + 4, size)))
                for at, size in zip((columns, rows), sizes, strict=True)
            ]
            for left, top in product(*(span[::_BLOCK] for span in spans)):
                width, height = min(_BLOCK, spans[0].stop - left), min(_BLOCK, spans[1].stop - top)
                window = Window(left, top, width, height)
                cells = self._cells(window, transform, side)
                if all(part.stop > part.start for part in cells):
                    yield window, transform, cells

    def _cells(self, window: Window, transform: Affine, side: int) -> tuple[slice, slice]:
        spans = (np.linspace(start, stop, 9) for start, stop in window.toranges()[::-1])
        x, y = transform * np.meshgrid(*spans)
        lon, lat = self._to_crs.transform(x, y, direction="INVERSE")
        xy = self._plane.to_xy(np.stack((lat, lon), axis=-1)).reshape(-1, 2)
        at = (xy[:, ::-1] * (-1, 1) / self._half_side_m + 1) * side / 2
        first, last = (np.clip(end, 0, side).astype(int) for end in (at.min(0) - 2, at.max(0) + 3))
        return slice(first[0], last[0]), slice(first[1], last[1])

    def _resample(
        self, heights_m: Grid, transform: Affine, cells: tuple[slice, slice], grids: HeightGrids
    ) -> None:
        lat, lon = self._plane.origin
        whole = grid_transform(self._half_side_m, 2 * self._half_side_m / len(grids.ground))
        # Where tiles overlap and differ, the higher counts for the clearance.
        for grid, resampling, merge in (
            (grids.ground, Resampling.bilinear, np.fmax),
            (grids.highest, Resampling.max, np.fmax),
            (grids.lowest, Resampling.min, np.fmin),
        ):
            part = np.full_like(grid[cells], np.nan)
            reproject(
                heights_m,
                part,
                src_transform=transform,
                src_crs=self._crs.to_2d().to_wkt(),
                src_nodata=np.nan,
                dst_transform=whole * Affine.translation(cells[1].start, cells[0].start),
                dst_crs=f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84",
                dst_nodata=np.nan,
                resampling=resampling,
            )
            grid[cells] = merge(grid[cells], part)
