"""Whose reading a line or a message is, and what is in it."""

import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.gateways import chirpstack, things_stack
from support.ground import MAY, MAY_MS, Ground

import uavwsn
from uavwsn.formats.scenario import load_scenario
from uavwsn.formats.site import read_sensors
from uavwsn.model.scenario import FieldSettings
from uavwsn.model.site import Sensor
from uavwsn.pickup.head.lines import parse_line
from uavwsn.pickup.protocol.pieces import PIECE
from uavwsn.table.out.line_protocol import LineWriter

EUI, NOON = "00a1b2c3d4e5f600", "2026-05-01T12:00:00.123Z"
NESTED = {"probe": {"temp_c": -3.5}, "depths": [10, 20], "open": True, "gone": None}
FLAT = [("probe.temp_c", "-3.5"), ("depths.0", "10"), ("depths.1", "20"), ("open", "true")]


def listed(*names, **more):
    return [Sensor(id=name, lat=46.5, lon=11.25, **more) for name in names]


def line(text):
    return parse_line(text.encode() if isinstance(text, str) else text, None, "h1")


@pytest.mark.parametrize(
    ("message", "time"),
    [
        (chirpstack("oak1", EUI, "2026-05-01T14:00:00.123456789+02:00", 7, NESTED), NOON),
        (things_stack("oak1", EUI, "2026-05-01T12:00:00.123456789Z", 7, NESTED), NOON),
        (("zigbee2mqtt/oak1", json.dumps(NESTED)), MAY),
        (("farm/all", json.dumps({"sensor": "oak1", "time": NOON, **NESTED})), NOON),
        (("oak1", json.dumps({"time": 1777636800123, **NESTED})), NOON),
        (("farm/OAK1/data", json.dumps(NESTED)), MAY),
        (line(" ".join(chirpstack("oak1", EUI, NOON, 7, NESTED))), NOON),
        (line(chirpstack("oak1", EUI, NOON, 7, NESTED)[1]), NOON),
    ],
)
def test_the_usual_gateways_need_no_settings(ground, message, time):
    ground.add(message)
    rows = ground.rows("field", "value", "sensor", "time", "lat", "lon", sensors=listed("oak1"))
    assert rows == [(*pair, "oak1", time, "46.5", "11.25") for pair in FLAT]
    assert ground.said == ""


def test_what_a_gateway_says_of_itself_is_no_reading_and_an_undecoded_uplink_is_kept(ground):
    join = json.dumps({"deviceInfo": {"deviceName": "oak1"}, "devAddr": "00189440"})
    ground.add(
        ("zigbee2mqtt/bridge/state", '{"state": "online"}'),
        ("zigbee2mqtt/oak1/availability", "online"),
        ("eu868/gateway/0016c001f153a14c/event/up", b"\x0a\x01"),
        (f"application/1/device/{EUI}/event/join", join),
        chirpstack("oak1", EUI, NOON, 1, None),
        ("zigbee2mqtt/barn/door", '{"contact": false}'),
    )
    assert ground.rows() == [("oak1", "data", "AQIDBA=="), ("barn/door", "contact", "false")]
    assert "without values" in ground.said and ": 4, from zigbee2mqtt/bridge/state" in ground.said


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("oak1,-3.2,81", [("oak1", "value1", "-3.2"), ("oak1", "value2", "81")]),
        ("oak1,21,81", [("oak1", "value1", "21"), ("oak1", "value2", "81")]),
        ("oak2;-3,2", [("oak2", "value", "-3.2")]),
        ("oak2, +21.5", [("oak2", "value", "21.5")]),
        ("oak1 t=4 rh=81", [("oak1", "t", "4"), ("oak1", "rh", "81")]),
        ("oak1,4.5 °C", [("oak1", "value", "4.5 °C")]),
        ("oak1,nan,2", [("oak1", "value2", "2")]),
        ("Ash 1,0.27", [("Ash 1", "value", "0.27")]),
        (b"oak1,\x00\x12", [("oak1", "value", "0x0012")]),
        (b"oak1,\x12\xe3", [("oak1", "value", "0x12e3")]),
        ("=A1,@SUM(A1)", [("'=A1", "value", "'@SUM(A1)")]),
    ],
)
def test_lines(ground, text, rows):
    ground.add(line(text))
    assert ground.rows() == rows


@pytest.mark.parametrize(
    ("reading", "row"),
    [
        (("Ash", "1,0.27"), ("Ash 1", "value", "0.27")),
        (line("Plot 1.2,0.27"), ("Plot 1.2", "value", "0.27")),
        (("farm/lines", "Ash 1,0.27"), ("Ash 1", "value", "0.27")),
        (("farm/Ash 1/soil/vwc", "0.27"), ("Ash 1", "soil.vwc", "0.27")),
    ],
)
def test_the_list_of_sensors_tells_where_a_name_ends(ground, reading, row):
    ground.add(reading)
    assert ground.rows(sensors=listed("Ash 1", "Plot 1.2")) == [row]


def test_a_sensor_is_found_by_any_id_of_its_row_and_others_are_listed(ground, tmp_path):
    (tmp_path / "sensors.csv").write_text(
        "name,Application ID,DevEUI,IEEE address,lat,lon\n"
        "Oak,orchard,00-A1-B2-C3-D4-E5-F6-00,,46.51,11.31\n"
        "Ash,orchard,,0x00158d0001a2b3c4,46.52,11.31\n"
    )
    sensors = read_sensors(FieldSettings(sensors=tmp_path / "sensors.csv")).sensors
    ground.add(
        chirpstack("probe-17", EUI, NOON, 1, {"v": 1}),
        ("zigbee2mqtt/0x00158D0001A2B3C4", '{"v": 2}'),
        ("farm/orchard/elm", '{"v": 3}'),
        ("farm/Oak", '{"sensor": "birch", "v": 4}'),
    )
    rows = ground.rows("sensor", "lat", sensors=sensors)
    assert rows == [("Oak", "46.51"), ("Ash", "46.52"), ("farm/orchard/elm", ""), ("birch", "")]
    assert "without a position: birch, farm/orchard/elm." in ground.said


def test_devices_with_no_name_take_their_id_from_the_dev_eui(tmp_path):
    path = tmp_path / "devices.csv"
    path.write_text("Application ID,DevEUI,lat,lon\na,00A1,46.51,11.31\na,00A2,46.52,11.31\n")
    assert [s.id for s in read_sensors(FieldSettings(sensors=path)).sensors] == ["00A1", "00A2"]
    path.write_text("DevEUI,Device name,lat,lon\n00A1,oak,46.51,11.31\n00A2,ash,46.52,11.31\n")
    assert [s.id for s in read_sensors(FieldSettings(sensors=path)).sensors] == ["oak", "ash"]


def test_a_folder_is_given_to_the_sensor_at_each_head(ground):
    cameras = [
        Sensor(id=f"cam{n}", aliases=("DCIM",), head=f"h{n}", lat=n, lon=0) for n in (1, 2, 3)
    ]
    for head in ("h1", "h2", "h3"):
        ground.append("DCIM/100/IMG_1.JPG", b"\xff\xd8\0", head=head)
    reader = ground.reader(cameras, names={"h3/DCIM": "trap", "h9/x": "y"})
    assert [each.sensor for each in reader.read()] == ["cam1", "cam2", "trap"]
    assert "fit no reading: readings.names.h9/x." in reader.remarks()[-1]


def test_the_scenario_says_where_things_are(ground, tmp_path):
    (tmp_path / "scenario.yaml").write_text(
        """readings:
  timezone: Europe/Rome
  formats:
    - {match: farm/+, sensor: meta.node, time: meta.at, values: data}
    - {match: "pumps/{sensor}/#", values: [bar, flow.lpm]}
    - columns: [day, clock, node, temp_c]
      sensor: node
      time: [day, clock]
      time_format: "%d/%m/%Y %H:%M"
    - {match: nothing}
"""
    )
    ground.add(
        ("farm/up", '{"meta": {"node": 7, "at": "2026-05-01 14:00"}, "data": {"t": 1}}'),
        ("pumps/west/state/now", '{"bar": 2.5, "flow": {"lpm": 3}, "uptime": 9}'),
        line("01/05/2026;14:00;oak1;-3,2"),
        ("serial", "01/05/2026,14:00,oak2,4"),
    )
    readings = load_scenario(tmp_path / "scenario.yaml").readings
    assert ground.rows("sensor", "field", "value", "time", **readings.model_dump()) == [
        ("7", "t", "1", "2026-05-01T12:00:00.000Z"),
        ("west", "bar", "2.5", MAY),
        ("west", "flow.lpm", "3", MAY),
        ("oak1", "temp_c", "-3.2", "2026-05-01T12:00:00.000Z"),
        ("oak2", "temp_c", "4", "2026-05-01T12:00:00.000Z"),
    ]
    assert ground.said == "Settings that fit no reading: readings.formats[4]."


@pytest.mark.parametrize(
    ("setting", "problem"),
    [
        ("timezone: Europe/Rom", "readings.timezone must be a time zone such as Europe/Rome, UTC"),
        ("formats: [{time_format: '%H'}]", r"formats\[1\].time_format must be a pattern with a"),
        ("formats: [{encoding: hex}]", "must be a code page"),
        ("formats: [{columns: [a, b], time: c}]", "names 'c', which is not among its columns"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, setting, problem):
    (tmp_path / "scenario.yaml").write_text(f"readings:\n  {setting}\n")
    with pytest.raises(ValueError, match=problem):
        load_scenario(tmp_path / "scenario.yaml")


def test_a_time_that_could_be_read_two_ways_is_not_guessed(ground):
    ground.add(("a", '{"time": "01/02/2026 10:00", "v": 1}'))
    assert ground.rows("field", "time") == [("time", MAY), ("v", MAY)]
    assert "time_format: 1 such as '01/02/2026 10:00', from a." in ground.said


def test_an_uplink_that_two_gateways_heard_appears_once(ground):
    for head, time in (("h1", "2026-05-01T12:00:59.9Z"), ("h2", "2026-05-01T12:01:00.2Z")):
        uplinks = (chirpstack("oak1", EUI, time, counter, {"v": 1}) for counter in (1, 2, 2))
        ground.add(*uplinks, head=head)
    # After a new join it counts from the start.
    ground.add(chirpstack("oak1", EUI, "2026-05-02T12:00:00Z", 1, {"v": 1}), head="h2")
    assert ground.rows("head") == [("h1",), ("h1",), ("h2",)]


@pytest.mark.parametrize("start_ms", range(0, 6000, 1000))
def test_equal_messages_are_kept_as_often_as_one_head_heard_them(ground, start_ms):
    def heard(head, rssi, *times_ms):
        message = json.dumps({"open": True, "rssi": rssi})
        ground.add(*(("door", message, MAY_MS + start_ms + ms) for ms in times_ms), head=head)

    heard("h1", -70, 0, 100, 60_000)
    heard("h2", -90, 1500, 1600, 1700, 120_000)
    heads = [head for head, field in ground.rows("head", "field") if field == "open"]
    assert heads == ["h1"] * 3 + ["h2"] * 2


def test_a_reading_that_has_rotted_is_left_out_and_named(ground):
    ground.add(("a", "1"), ("a", "2"))
    ground.store.database.run("UPDATE readings SET payload = '7' WHERE id = 1")
    assert ground.rows() == [("a", "value", "2")] and "checksum: 1, from head h1" in ground.said


KEYS = ["deviceInfo", "end_device_ids", "uplink_message", "object", "time", "sensor", "fCnt", "a"]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=9),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=6,
)
PAYLOADS = st.binary(max_size=30) | JSON.map(json.dumps) | st.text('a1-.,;\t\n"={}: #', max_size=40)


@settings(max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.tuples(
            st.binary(max_size=5).filter(lambda name: name[:2] != PIECE),
            PAYLOADS,
            st.integers(0, 2**64 - 1),
        ),
        max_size=9,
    )
)
def test_no_reading_ends_an_export(tmp_path_factory, readings):
    ground = Ground(tmp_path_factory.mktemp("run"))
    ground.add(*readings)
    for number, (_, payload, _) in enumerate(readings):
        ground.append(f"{number % 3}.csv", payload)
    rows = ground.rows("sensor", "field", "value", "unit", sensors=listed("a"))
    assert "checksum" not in ground.said
    assert not any(cell.startswith(("=", "@", "+")) for row in rows for cell in row)
    lines = (line for each in ground.reader().read() for line in LineWriter().lines(each))
    assert all(line.count("\n") == 1 for line in lines)
    assert len(uavwsn.readings(ground.folder.root)) == len(ground.rows())
    ground.store.database.close()
