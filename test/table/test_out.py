"""The table in pandas, in InfluxDB and at a broker."""

import json
import os
import signal
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from support.ground import MAY, MAY_MS
from support.ports import free_port
from support.runs import UAVWSN, Started, uavwsn
from support.sample import sample_plan
from support.servers import Influx, Mosquitto

import uavwsn as package
from uavwsn.cli import export_table
from uavwsn.files import write_atomically
from uavwsn.table.opening import open_table
from uavwsn.table.out import sender

AWKWARD = 'a b,c=d"e\\f #/+ü'


@pytest.fixture
def influx(tmp_path):
    with Influx(tmp_path / "influx") as server:
        server.query("CREATE DATABASE farm")
        yield server


def test_pandas_gets_the_rows_with_their_types(ground):
    ground.add(("007", "1,2.5"), ("b", "3", 0))
    frame = package.readings(str(ground.folder.root))
    assert str(frame.time.dt.tz) == "UTC" and frame.time[0].timestamp() * 1000 == MAY_MS
    assert (frame.value.dtype, frame.lat.dtype) == (float, float)
    assert (list(frame.sensor), list(frame.time.isna())) == (["007", "007", "b"], [0, 0, 1])
    ground.add(("c", b"\x00\x12"), ("c", "4.5 °C"), ("c", "true"))
    frame = package.readings(ground.folder.root)
    assert list(frame.value[2:]) == [3, b"\x00\x12", "4.5 °C", True]
    assert "Without a time" in frame.attrs["notes"][0]
    command = [*UAVWSN, "export", ground.folder.root, "--format", "table"]
    table = subprocess.run(command, capture_output=True, check=True).stdout
    assert table.startswith(b"\xef\xbb\xbf" + ",".join(frame.columns).encode() + b"\n")
    assert table.count(b"\n") == 1 + len(frame)


def test_an_empty_store_gives_an_empty_frame_and_a_wrong_folder_an_error(ground, tmp_path):
    assert list(package.readings(ground.folder.root).time) == []
    with pytest.raises(package.InputError, match=r"has no readings\.sqlite"):
        package.readings(tmp_path)


def test_a_better_mapping_is_applied_to_an_old_folder(ground, tmp_path):
    ground.add(("probe-17", "0.27,18"))
    (tmp_path / "sensors.csv").write_text("id,alias,lat,lon\noak1,probe-17,46.5,11.25\n")
    (tmp_path / "better.yaml").write_text(
        "field: {sensors: sensors.csv}\nreadings: {formats: [{columns: [vwc, temp_c]}]}\n"
    )
    frame = package.readings(ground.folder.root, scenario=tmp_path / "better.yaml")
    assert frame[["sensor", "field", "lat"]].to_numpy().tolist() == [
        ["oak1", "vwc", 46.5],
        ["oak1", "temp_c", 46.5],
    ]


@pytest.mark.slow
def test_influxdb_gets_each_value_once_with_its_names_intact(ground, influx):
    mixed = [{"v": 1}, {"v": 2.5}, {"v": 'say "hi"\\'}, {"v": True}, {AWKWARD: 3, "head": 4}]
    ground.add(*((AWKWARD, json.dumps(values)) for values in mixed), ("ends\\", "5"))
    ground.add(("x\nevil v=1", "6"), ("no clock", "7", 0))
    result = uavwsn("export", ground.folder.root, "--to", influx.url)
    assert (result.returncode, result.stdout[:20]) == (1, "8 new values sent to"), result.stderr
    assert "1 value left out, since InfluxDB needs a time" in result.stderr
    numbers = influx.query("SELECT * FROM readings")
    own = [row for row in numbers if row.pop("sensor") == AWKWARD and row.pop("time")]
    assert own == [{"head": "h1"} | it for it in (*mixed[:2], {AWKWARD: 3, "head_": 4})]
    assert len(numbers) == 5 and len(influx.query("SHOW MEASUREMENTS")) == 3
    assert [row["v"] for row in influx.query("SELECT v FROM readings_text")] == ['say "hi"\\']
    assert [row["v"] for row in influx.query("SELECT v FROM readings_flag")] == [True]

    ground.add(("later", "8"))
    influx.stop()
    result = uavwsn("export", ground.folder.root, "--to", influx.url)
    assert result.returncode == 1 and "The same command sends the rest" in result.stderr
    influx.start()
    for options, sent in (((), "1 new value "), ((), "0 new"), (("--again",), "9 new")):
        result = uavwsn("export", ground.folder.root, "--to", influx.url, *options)
        assert result.stdout.startswith(sent), result.stderr
    assert len(influx.query("SELECT * FROM readings")) == 6
    influx.query("CREATE RETENTION POLICY brief ON farm DURATION 1h REPLICATION 1")
    for status, said in ((1, "beyond retention policy"), (0, "")):
        result = uavwsn("export", ground.folder.root, "--to", influx.url + "&rp=brief&precision=s")
        assert result.returncode == status and said in result.stderr
    result = uavwsn("export", ground.folder.root, "--to", influx.url + "x")
    assert result.returncode == 2 and "database not found" in result.stderr


@pytest.mark.slow
def test_a_broker_gets_a_flights_values_live_through_its_own_restart(ground, tmp_path):
    ground.add((AWKWARD, '{"probe": {"t": 1.5}}'))
    with Mosquitto(tmp_path / "broker") as broker, broker.listening() as heard:
        command = [*UAVWSN, "export", ground.folder.root, "--to", f"{broker.url}/farm", "--follow"]
        with Started(command, os.environ, tmp_path / "export.log") as export:
            export.until(lambda: heard)
            broker.stop()
            ground.add(("later", "2"))
            export.until_said("trying again")
            export.process.suspend()
            broker.start()
            with broker.listening() as heard_later:
                export.process.resume()
                export.until(lambda: heard_later)
            export.process.send_signal(signal.SIGTERM)
            assert export.wait() == 0 and "2 new values sent" in export.output
    topic, payload = heard[0]
    assert topic == 'farm/a b,c=d"e\\f %23%2F%2Bü/probe.t'
    row = json.loads(payload)
    assert (row["sensor"], row["field"], row["value"], row["time"]) == (
        AWKWARD,
        "probe.t",
        1.5,
        MAY,
    )
    assert [topic for topic, _ in heard_later] == ["farm/later/value"]


@pytest.mark.slow
def test_a_broker_that_refuses_the_topic_is_not_taken_to_have_the_values(ground, tmp_path):
    ground.add(("a", "1"))
    (tmp_path / "acl").write_text("topic read #\n")
    with Mosquitto(
        tmp_path / "broker", "allow_anonymous true", f"acl_file {tmp_path}/acl"
    ) as broker:
        for _ in range(2):
            result = uavwsn("export", ground.folder.root, "--to", broker.url)
            assert result.returncode == 2 and "not authorized" in result.stderr


def test_version_2_is_asked_as_its_manual_says_and_a_failure_repeats_one_batch_at_most(
    ground, tmp_path, monkeypatch
):
    requests, statuses = [], [204, 503, 204, 204]

    class Version2(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            requests.append((urlsplit(self.path), self.headers, body))
            self.send_response(statuses.pop(0))
            self.end_headers()

    monkeypatch.setattr(sender, "_BATCH_ITEMS", 2)
    ground.add(*(("a", str(number), MAY_MS + number) for number in range(5)))
    (tmp_path / "token").write_text("s3cret==\r\n")
    port = free_port()
    with HTTPServer(("127.0.0.1", port), Version2) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{port}/api/v2/write?org=My%20farm&bucket=field"
        for is_done in (False, True):
            destination = export_table.destination_at(url, tmp_path / "token", None)
            assert export_table.send(ground.reader(), destination, None, again=False) == is_done
        server.shutdown()
    target, headers, first = requests[0]
    assert target.path == "/api/v2/write"
    assert parse_qs(target.query) == {"org": ["My farm"], "bucket": ["field"]}
    assert headers["Authorization"] == "Token s3cret=="
    assert headers["Content-Type"] == "text/plain; charset=utf-8"
    assert first.startswith(f"readings,head=h1,sensor=a value=0 {MAY_MS}000000\n")
    assert [body.count("\n") for *_, body in requests] == [2, 2, 2, 1]
    assert requests[1][2] == requests[2][2]


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        (["--to", "http://me:secret@127.0.0.1:1/write?db=a"], "use --password-file"),
        (["--to", "http://127.0.0.1:1"], "must say where to write"),
        (["--to", "127.0.0.1:1"], "must be like http://HOST"),
        (["--follow"], "--follow has no effect on raw readings"),
    ],
)
def test_mistakes_get_one_message(ground, options, problem):
    result = uavwsn("export", ground.folder.root, *options)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert problem in result.stderr and "secret" not in result.stderr


def test_an_export_that_began_before_the_flight_takes_the_flights_sensors(ground):
    with open_table(ground.folder.readings, None) as table:
        assert list(table.read()) == []
        plan = sample_plan()
        ground.folder.plan.write_text(plan.model_dump_json())
        ground.add((plan.sensors[0].id, "1"))
        assert [each.position for each in table.read()] == [plan.sensors[0].position]


def test_a_sensor_that_was_moved_keeps_its_old_place_for_the_earlier_flights(ground):
    plan = sample_plan()
    sensor = plan.sensors[0]
    for flight, lat in (("f1", -37.8), ("f2", -37.9)):
        moved = plan.model_copy(update={"sensors": (sensor.model_copy(update={"lat": lat}),)})
        for path in (ground.folder.plan, ground.folder.flight_plan(flight)):
            write_atomically(path, moved.model_dump_json())
        ground.add((sensor.id, flight), flight=flight)
    assert list(package.readings(ground.folder.root).lat) == [-37.8, -37.9]
