import json

import pytest
from support.zone_files import read_fence

from uavwsn.errors import InputError

CORNERS = ((-37.81, 144.98), (-37.81, 144.99), (-37.82, 144.99))
RING = [[lon, lat] for lat, lon in CORNERS + CORNERS[:1]]
HOLE = [[144.988, -37.812], [144.989, -37.812], [144.989, -37.813], [144.988, -37.812]]


@pytest.fixture
def read(tmp_path):
    def read(content, name="fence.txt", near=(-37.815, 144.985)):
        path = tmp_path / name
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return read_fence(path, near)

    return read


def feature(shape="Polygon", coordinates=(RING,), **properties):
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def kml(name):
    ring = " ".join(f"{lon},{lat},0" for lon, lat in RING)
    return (
        f"<kml><Placemark><name>{name}</name><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        f"{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    )


def waypoints(*items):
    lines = (
        f"{i}\t0\t3\t{c}\t{p}\t0\t0\t0\t{a}\t{o}\t0\t1" for i, (c, p, (a, o)) in enumerate(items)
    )
    return "\n".join(["QGC WPL 110", *lines])


def lines(points):
    return "".join(f"{lat} {lon}\n" for lat, lon in points)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ({"type": "Polygon", "coordinates": [RING]}, "keep_out"),
        (feature("MultiPolygon", [[RING]]), "keep_out"),
        (feature("LineString", RING), "keep_out"),
        (feature(name="Airport boundary"), "keep_out"),
        (feature(name="Boundary", kind="keep_out"), "keep_out"),
        (feature(Type="Boundary"), "boundary"),
        (feature(inclusion=True), "boundary"),
        (kml("Barn"), "keep_out"),
        (kml("Flight boundary"), "boundary"),
        ({"fileType": "Plan", "geoFence": {"polygon": CORNERS}}, "boundary"),
        (waypoints((16, 0, (1, 2)), *((5002, 3, c) for c in CORNERS)), "keep_out"),
        (waypoints(*((5001, 3, c) for c in CORNERS)).replace(".", ","), "boundary"),
        ("#saved by Mission Planner\n" + lines(CORNERS), "keep_out"),
    ],
)
def test_one_polygon(read, content, kind):
    (zone,), warnings = read(content)
    assert (zone.kind, zone.points, zone.radius_m, warnings) == (kind, CORNERS, None, [])


def test_a_fen_file_starts_with_its_return_point(read):
    (zone,), _ = read(lines([(-37.812, 144.988), *CORNERS, CORNERS[0]]), "old.fen")
    assert (zone.kind, zone.points) == ("boundary", CORNERS)


@pytest.mark.parametrize(
    "content",
    [
        feature("Point", RING[0], radius_m="50"),
        waypoints((5004, 50, CORNERS[0])),
        {
            "fileType": "Plan",
            "geoFence": {
                "circles": [{"circle": {"center": CORNERS[0], "radius": 50}, "inclusion": False}]
            },
        },
    ],
)
def test_one_circle(read, content):
    (zone,), _ = read(content)
    assert (zone.kind, zone.points, zone.radius_m) == ("keep_out", CORNERS[:1], 50)


def test_polygons_of_one_size_in_a_row(read):
    zones, _ = read(waypoints(*((5002, 3, corner) for corner in CORNERS * 2)))
    assert [zone.points for zone in zones] == [CORNERS, CORNERS]


def test_a_hole_never_opens_airspace(read):
    zones, _ = read(feature(coordinates=[RING, HOLE], inclusion=True))
    assert [zone.kind for zone in zones] == ["boundary", "keep_out"]
    zones, warnings = read(feature(coordinates=[RING, HOLE]))
    assert [zone.points for zone in zones] == [CORNERS]
    assert "kept out of too" in warnings[0]


def test_a_polygon_across_the_antimeridian(read):
    ring = [[179.99, -16], [-179.99, -16], [180.01, -16.01], [179.99, -16.01]]
    (zone,), _ = read(feature(coordinates=[ring]), near=(-16, 179.98))
    assert [lon for _, lon in zone.points] == pytest.approx([179.99, -179.99, -179.99, 179.99])


def test_a_pin_on_a_zone_is_its_label(read):
    features = [feature(), feature("Point", [144.988, -37.812])]
    zones, _ = read({"type": "FeatureCollection", "features": features})
    assert len(zones) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (feature("LineString", RING[:3]), "feature 1 .*: an open line"),
        (feature(coordinates=[[[0, 0], [1, 1], [1, 0], [0, 1]]], inclusion=True), "crosses itself"),
        (feature(coordinates=[RING[:2]]), "three corners"),
        (feature(coordinates=[CORNERS]), "not on Earth: check their order"),
        (feature("Point", RING[0], radius=0), "radius above 0"),
        (feature("Point", RING[0]), "holds no fence"),
        ({"fileType": "Plan", "geoFence": {"polygons": [{"polygon": CORNERS}]}}, "damaged"),
        (waypoints(*((5002, 3, c) for c in CORNERS + CORNERS[:1])), "lines 2-5: 4 corners"),
        ("QGC WPL 110\n0\t1\t0", "line 2: not a waypoint line"),
        ("id,lat,lon\na,1,2", "is not a fence"),
    ],
)
def test_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_real_fences(shared_data):
    def read(name, near):
        return read_fence(shared_data / "missions" / name, near)

    zones, _ = read("hku_suas_geofence.plan", (38.145, -76.428))
    assert [(zone.kind, bool(zone.radius_m)) for zone in zones] == [
        ("boundary", False),
        *[("keep_out", True)] * 6,
    ]
    (zone,), _ = read("missionplanner_fence.waypoints", (-35.363, 149.165))
    assert (zone.kind, len(zone.points)) == ("boundary", 4)
