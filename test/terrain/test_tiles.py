"""Units, voids, formats and tiles of terrain models."""

import socket
import zipfile

import numpy as np
import pytest
from support.firmware import FIRMWARES
from support.flying import UAV, BuiltIn, Real, Rig, sortie_of
from support.plans import DOCK, scenario, sensors_at
from support.ports import free_port
from support.terrain import rolling, write_terrain

from uavwsn.errors import InputError
from uavwsn.model.flight import UavState
from uavwsn.model.geo import moved
from uavwsn.model.plane import plane_crs
from uavwsn.model.scenario import AirspaceSettings
from uavwsn.model.site import Site
from uavwsn.planning.airspace.terrain import load_terrain
from uavwsn.planning.checking.ground import terrain_warnings
from uavwsn.planning.planner import make_plan

rasterio = pytest.importorskip("rasterio")
POINTS = np.random.default_rng(0).uniform(-450, 450, (200, 2))


def loaded(terrain, origin=DOCK, **settings):
    return load_terrain(AirspaceSettings(terrain=terrain, **settings), origin, 500)


def model(tmp_path, height_m=rolling, name="ground.tif", **options):
    return write_terrain(tmp_path / name, height_m, **{"half_side_m": 700} | options)


def is_rolling(terrain, within_m=0.6):
    return terrain.ground_m(POINTS) == pytest.approx(rolling(*POINTS.T), abs=within_m)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *((name, 0.3048) for name in ("ft", "Feet", "foot_intl", "US survey foot", "ftUS")),
        *((name, 0.3048) for name in ("Foot_US", "us-ft", "ft (NAVD88)", "feet above sea level")),
        *((name, 1) for name in ("m", "Meters", "metre", "m a.s.l.", "masl")),
        ("cm", 0.01),
        ("decimetres", 0.1),
    ],
)
def test_a_unit_in_any_spelling(tmp_path, unit, metres):
    path = model(tmp_path, lambda x, y: rolling(x, y) / metres, cell_m=20)
    with rasterio.open(path, "r+") as file:
        file.units = [unit]
    assert is_rolling(loaded(path))


def test_a_unit_in_the_crs_or_a_tag(tmp_path):
    def feet(x, y):
        return rolling(x, y) / 0.3048

    assert is_rolling(loaded(model(tmp_path, feet, "a.tif", crs="EPSG:32632+6360")))
    with rasterio.open(path := model(tmp_path, feet), "r+") as file:
        file.update_tags(VERTICAL_UNITS="feet")
    assert is_rolling(loaded(path))


def test_an_unknown_unit_is_asked_for(tmp_path):
    with rasterio.open(path := model(tmp_path), "r+") as file:
        file.units = ["fathom"]
    with pytest.raises(InputError, match=r"it says 'fathom'.*--terrain-unit"):
        loaded(path)
    assert is_rolling(loaded(path, terrain_unit="m"))


def test_a_photograph_in_several_bands_is_not_taken_for_heights(tmp_path):
    with rasterio.open(model(tmp_path)) as one:
        profile, bands = one.profile | {"count": 4}, np.repeat(one.read(), 4, axis=0)
    with rasterio.open(path := tmp_path / "bands.tif", "w", **profile) as file:
        file.write(bands)
    with pytest.raises(InputError, match=r"4 bands, as a photograph has.*--terrain-unit"):
        loaded(path)
    with rasterio.open(path, "r+") as file:
        file.set_band_description(1, "Elevation")
    assert is_rolling(loaded(path))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "true_m", "flies"),
    [(None, 400, True), (None, 355, True), (None, 122, False), (None, 0, True), ("m", 122, True)],
)
@pytest.mark.parametrize("firmware", [pytest.param(None, id="builtin"), *FIRMWARES])
def test_a_real_aircraft_finds_out_that_unnamed_heights_are_feet(
    tmp_path, firmware, unit, true_m, flies
):
    settings = {"terrain": model(tmp_path, cell_m=20), "terrain_unit": unit}
    plan = make_plan(scenario(airspace=settings), Site(sensors=sensors_at([(200, 0)])))
    uav = UAV.model_copy(update={"ground_m": plan.uavs[0].ground_m})
    if firmware:
        vehicle = Real(firmware, tmp_path, ground_m=true_m)
    else:
        vehicle = BuiltIn("ardupilot", ground_m=true_m)
    with Rig(vehicle, tmp_path, uav, simulated=False, write_parameters=True) as rig:
        rig.assign(sortie_of("s1", (40, 0, "a")), premises=plan.premises)
        rig.until(lambda: rig.state == UavState.READY or "says 400, which" in rig.report.reason)
        assert (UavState.READY in rig.states) == flies
        assert ("says 400, which may be feet" in rig.report.reason) != flies


def with_patch(value, ground=rolling):
    return lambda x, y: np.where(np.hypot(x - 200, y) < 150, value, ground(x, y))


@pytest.mark.parametrize(
    "value", [0, -1, -99, -999, -9999, -32768, 9999, 32767, 65535, -3.4e38, 3.4e38]
)
@pytest.mark.parametrize("unit", ["m", "ft"])
def test_a_void_however_it_is_marked(tmp_path, value, unit):
    path = model(tmp_path, with_patch(value), cell_m=20, nodata=-12345)
    terrain = loaded(path, terrain_unit=None if unit == "m" else unit)
    assert np.isnan(terrain.ground_m(np.array([200.0, 0])))
    assert 340 < np.nanmin(terrain.lowest) / (1 if unit == "m" else 0.3048) < 400


def test_a_void_in_a_mask(tmp_path):
    with rasterio.open(path := model(tmp_path, with_patch(380)), "r+") as file:
        file.write_mask(file.read(1) != 380)
    assert np.isnan(loaded(path).ground_m(np.array([200.0, 0])))


def test_the_sea_is_no_void(tmp_path):
    beach = model(tmp_path, lambda x, y: np.maximum(x / 20, 0), "beach.tif")
    assert loaded(beach).ground_m(np.array([-300.0, 0])) == 0
    cliffs = model(tmp_path, with_patch(0))
    assert loaded(cliffs, zero_is_sea=True).ground_m(np.array([200.0, 0])) == 0


def test_a_field_wholly_in_a_collar_of_zeros(tmp_path):
    path = model(tmp_path, lambda x, y: np.where(x > 1000, 400, 0), half_side_m=1500, cell_m=30)
    with pytest.raises(InputError, match="has no heights near"):
        loaded(path)


@pytest.mark.parametrize(
    ("driver", "suffix"),
    [("AAIGrid", "asc"), ("EHdr", "bil"), ("HFA", "img"), ("netCDF", "nc"), ("GPKG", "gpkg")],
)
def test_formats(tmp_path, driver, suffix):
    from rasterio.shutil import copy

    copy(model(tmp_path, crs="EPSG:32632"), path := tmp_path / f"copy.{suffix}", driver=driver)
    assert is_rolling(loaded(path))


@pytest.mark.parametrize("zipped", [False, True])
def test_srtm(tmp_path, zipped):
    heights = np.broadcast_to(np.arange(1201, dtype=">i2"), (1201, 1201))
    (path := tmp_path / "N47E008.hgt").write_bytes(heights.tobytes())
    if zipped:
        with zipfile.ZipFile(tmp_path / "N47E008.hgt.zip", "w") as archive:
            archive.write(path, path.name)
        path = tmp_path / "N47E008.hgt.zip"
    assert loaded(path).ground_m(np.zeros(2)) == pytest.approx(600, abs=0.1)


@pytest.mark.parametrize("dock", [DOCK, (-16.8, 180), (-16.8, -179.9999)])
def test_tiles_join_without_a_seam_also_at_the_date_line(tmp_path, dock):
    def tile(east_m):
        origin, name = moved(dock, east_m, 0), f"{east_m}.tif"
        return model(
            tmp_path, lambda x, y: rolling(x + east_m, y), name, origin=origin, half_side_m=600
        )

    elsewhere = model(tmp_path, name="far.tif", origin=(10, 10), half_side_m=50)
    terrain = loaded((tile(-600), elsewhere, tile(600)), dock)
    assert is_rolling(terrain, 1.5)
    assert not np.isnan(terrain.ground).any()


def test_a_fine_model_is_read_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("uavwsn.terrain.tiles._BLOCK", 150)
    assert is_rolling(loaded(model(tmp_path, cell_m=3)))


@pytest.mark.parametrize(
    "way", ["ground.vrt", "disguised.tif", "ground.tif.msk", "ground.tif.ovr", "aux"]
)
def test_a_model_makes_us_open_nothing_else(tmp_path, way):
    with socket.create_server(("127.0.0.1", free_port())) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        source = f"<SimpleSource><SourceFilename>{url}</SourceFilename></SimpleSource>"
        band = f'<VRTRasterBand dataType="Float32" band="1">{source}</VRTRasterBand>'
        path = model(tmp_path)
        if way == "aux":
            named = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI></Metadata>'
            (tmp_path / "ground.tif.aux.xml").write_text(f"<PAMDataset>{named}</PAMDataset>")
        else:
            (tmp_path / way).write_text(
                f'<VRTDataset rasterXSize="9" rasterYSize="9">{band}</VRTDataset>'
            )
        with pytest.raises(InputError, match=r"not opened unasked|not a TIFF"):
            loaded(tmp_path / way if way.endswith(("vrt", "tif")) else path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    ("elevations_m", "message"),
    [
        ([447, 452, 441, 449], None),
        ([400, 0, -9999, None], None),
        ([400, 400, 400, 510], "s4 is at 510 m, not 400 m"),
        ([600, 600, 600, 600], "s1 is at 600 m, not 400 m"),
        ([340, 370, 430, 470], "contradict"),
        ([122, 122, 122, 122], "would agree if the model were in feet"),
    ],
)
def test_the_sensors_elevations_are_a_check(tmp_path, elevations_m, message):
    path = model(tmp_path, lambda x, y: 400 + 0 * x, cell_m=50)
    pairs = zip(sensors_at([(0, 0), (300, 0), (0, 300), (-300, 0)]), elevations_m, strict=True)
    site = Site(sensors=[sensor.model_copy(update={"elevation_m": e}) for sensor, e in pairs])
    if message:
        with pytest.raises(InputError, match=message):
            make_plan(scenario(airspace={"terrain": path}), site)
    else:
        assert make_plan(scenario(airspace={"terrain": path}), site).sorties


def rewritten(path, name, dtype, **changes):
    """The model's heights, scaled to grey values, as another kind of file."""
    with rasterio.open(path) as file:
        profile, grey = file.meta | {"dtype": dtype, "nodata": None}, file.read(1) - 280
    with rasterio.open(path.with_name(name), "w", **profile | changes) as file:
        file.write(grey.round().astype(dtype), 1)
    return path.with_name(name)


@pytest.mark.parametrize(
    ("name", "dtype", "changes"),
    [
        ("grey.tif", "uint8", {}),
        ("grey.tif", "uint8", {"count": 2}),
        ("grey.png", "uint16", {"driver": "PNG"}),
        ("DTM_Hillshade.tif", "float32", {}),
    ],
)
def test_a_picture_is_not_taken_for_heights_unless_the_user_says_so(tmp_path, name, dtype, changes):
    # Its CRS names a unit of height, as one that is made from a model does.
    path = rewritten(model(tmp_path, crs="EPSG:25832+7837", cell_m=20), name, dtype, **changes)
    with pytest.raises(InputError, match=r"is a picture.*--map.*confirm that with --terrain-unit"):
        loaded(path)
    if not changes.get("count"):
        heights_m = loaded(path, terrain_unit="m").ground_m(POINTS)
        assert heights_m == pytest.approx(rolling(*POINTS.T) - 280, abs=1)


@pytest.mark.parametrize(("cell_m", "warns"), [(90, False), (250, True), (25_000, True)])
def test_cells_that_hide_hills_draw_a_warning(tmp_path, cell_m, warns):
    path = model(tmp_path, lambda x, y: 400 + x / 1000, half_side_m=15 * cell_m, cell_m=cell_m)
    plan = make_plan(scenario(airspace={"terrain": path}), Site(sensors=sensors_at([(200, 0)])))
    assert any("which hide hills" in warning for warning in plan.warnings) == warns


def test_an_even_slope_in_coarse_cells_is_blamed_on_the_cells(tmp_path):
    path = model(tmp_path, lambda x, y: 1500 + 0.4 * x, half_side_m=3000, cell_m=250)
    with pytest.raises(InputError, match="cells of 250 m are too coarse"):
        make_plan(scenario(airspace={"terrain": path}), Site(sensors=sensors_at([(900, 0)])))


def huge(tmp_path, cell_m):
    """200,000 cells square round the dock, of which the file stores none: all are 0."""
    half_m = 100_000 * cell_m
    place = rasterio.Affine(cell_m, 0, -half_m, 0, -cell_m, half_m)
    layout = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    path = tmp_path / "huge.tif"
    rasterio.open(
        path, "w", "GTiff", 200_000, 200_000, 1, plane_crs(DOCK), place, "int16", **layout
    ).close()
    return path


def test_of_a_huge_model_only_the_field_is_read(tmp_path):
    assert not loaded(huge(tmp_path, 5), zero_is_sea=True).ground.any()


def test_a_model_that_is_too_fine_is_refused_or_read_from_its_overviews(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"limit is 400,000,000.*gdaladdo"):
        loaded(huge(tmp_path, 0.02))
    monkeypatch.setattr("uavwsn.terrain.mosaic._QUICK_CELLS", 25_000)
    monkeypatch.setattr("uavwsn.terrain.mosaic.MOST_CELLS", 100_000)
    path = model(tmp_path, cell_m=2, crs="EPSG:32632")
    with pytest.raises(InputError, match="limit is 100,000"):
        loaded(path)
    with rasterio.open(path, "r+") as file:
        file.build_overviews([2, 4], rasterio.enums.Resampling.average)
    assert is_rolling(loaded(path))
    assert "its overviews were read" in next(terrain_warnings(loaded(path)))


def test_a_tower_of_one_fine_cell_counts_for_the_clearance(tmp_path):
    path = model(tmp_path, lambda x, y: 400 + 50 * (np.hypot(x - 101, y - 1) < 1), cell_m=2)
    with rasterio.open(path, "r+") as file:
        file.build_overviews([2], rasterio.enums.Resampling.average)
    terrain = loaded(path)
    assert terrain.highest[100, 120] == 450
    assert terrain.ground.max() < 415
