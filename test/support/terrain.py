"""Elevation models written from a formula."""

import numpy as np
import pytest
from pyproj import Transformer
from support.plans import DOCK

from uavwsn.model.plane import LocalPlane


def write_terrain(
    path, height_m, *, origin=DOCK, half_side_m=1500, cell_m=10, crs="EPSG:4326", nodata=-9999
):
    """`height_m(east, north)` takes arrays, and gives NaN where the model has a void."""
    rasterio = pytest.importorskip("rasterio")
    plane, side = LocalPlane(origin), round(2 * half_side_m / cell_m)
    corners = plane.to_lat_lon([(-half_side_m, -half_side_m), (half_side_m, half_side_m)])
    to_crs = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    (west, east), (south, north) = to_crs.transform(corners[:, 1], corners[:, 0])
    if east < west:
        east += 360
    centres = (np.arange(side) + 0.5) / side
    x, y = np.meshgrid(west + centres * (east - west), north - centres * (north - south))
    lon, lat = to_crs.transform(x, y, direction="INVERSE")
    offsets = plane.to_xy(np.stack((lat, lon), axis=-1))
    heights = np.nan_to_num(height_m(offsets[..., 0], offsets[..., 1]), nan=nodata)
    transform = rasterio.Affine((east - west) / side, 0, west, 0, (south - north) / side, north)
    profile = {"width": side, "height": side, "count": 1, "dtype": "float32", "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **profile) as model:
        model.write(heights.astype("float32"), 1)
    return path


def hill(east_m, north_m, height_m, width_m):
    return lambda x, y: (
        400 + height_m * np.exp(-((x - east_m) ** 2 + (y - north_m) ** 2) / width_m**2)
    )


def rolling(x, y):
    return 400 + 45 * np.sin(x / 170) * np.cos(y / 230) + 0.04 * x
