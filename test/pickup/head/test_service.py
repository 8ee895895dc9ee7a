"""`uavwsn head` as a process, with the real collector and with clients that are not ours."""

import json
import os
import random
import shutil
import signal
import struct
import subprocess
import sys
import time
import zlib

import pytest
from support.custody import Rig, line_of_heads, on_the_ground
from support.heads import HeadProcess, fill, noise, release, tree
from support.logger import HEADER, write
from support.runs import uavwsn, wait_for
from support.wall_clock import WallClock

from uavwsn.pickup.ground.health import reports_of
from uavwsn.pickup.onboard.sockets import SocketTransport
from uavwsn.security.keys import load_key
from uavwsn.table.opening import open_table

pytestmark = pytest.mark.slow

COAP_CLIENT = next(filter(shutil.which, ("coap-client-notls", "coap-client")), None)
needs_libcoap = pytest.mark.skipif(not COAP_CLIENT, reason="no coap-client: install libcoap3-bin")


@pytest.fixture
def rig_for(tmp_path):
    transport, rigs = SocketTransport(), []

    def make(address, key=None):
        plan = line_of_heads(heads=1, uavs=1)
        head = plan.heads[0].model_copy(update={"address": address})
        plan = plan.model_copy(update={"heads": (head,)})
        rigs.append(Rig(tmp_path / "run", plan, key, transport=lambda _: transport))
        rigs[-1].uavs[0].go("h1")
        return rigs[-1]

    def until(rig, condition):
        deadline_s = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline_s, rig.uavs[0].collector.report()
            transport.wait(0.02)
            rig.step()

    yield make, until
    for each in (*rigs, transport):
        each.close()


@pytest.fixture
def keys(tmp_path):
    fleet, head = tmp_path / "fleet.key", tmp_path / "h1.key"
    assert uavwsn("key", fleet).returncode == 0
    assert uavwsn("key", fleet, "--head", "h1", "--out", head).returncode == 0
    return fleet, head


def libcoap(tmp_path, *arguments, send=None):
    answer, question = tmp_path / "answer", tmp_path / "question"
    answer.write_bytes(b"")
    if send is not None:
        question.write_bytes(send)
        arguments = ("-m", "post", "-f", question, *arguments)
    command = [COAP_CLIENT, "-B", "60", "-o", answer, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    return answer.read_bytes(), result.stdout + result.stderr


def frames_as_documented(stream):
    while stream:
        (length,) = struct.unpack_from("!I", stream)
        frame, stream = stream[: 20 + length], stream[20 + length :]
        assert zlib.crc32(frame[:-4]) == int.from_bytes(frame[-4:], "big")
        sensor, payload = frame[25 : 25 + frame[24]], frame[25 + frame[24] : -4]
        if sensor.startswith(b"\xff\x01"):
            sensor, payload = payload.split(b"\0", 1)
        yield sensor.decode(), payload


@needs_libcoap
def test_libcoap_can_do_a_whole_pickup(tmp_path):
    picture = random.Random(0).randbytes(5000)
    with HeadProcess(tmp_path) as head:
        head.drop("camera.jpg", picture)
        wait_for(head.readings)
        head.type(b"soil3,0.27\n")
        wait_for(lambda: len(head.readings()) == 2)
        offer, _ = libcoap(tmp_path, f"{head.address}/offer", send=bytes(16))
        version, flags, _, size, first, last = struct.unpack_from("!BBBI16s16s", offer)
        assert (version, flags, offer[39:]) == (1, 0, b"h1")
        uri = f"{head.address}/readings/{first.hex()}/{last.hex()}"
        stream, _ = libcoap(tmp_path, uri)
        assert len(stream) == size
        assert list(frames_as_documented(stream)) == [("camera.jpg", picture), ("soil3", b"0.27")]
        assert libcoap(tmp_path, "-b", "64", uri)[0] == stream
        over_tcp = uri.replace("coap:", "coap+tcp:")
        assert libcoap(tmp_path, f"{over_tcp}/100/4000")[0] == stream[100:4100]
        head.kill()
        head.start()
        assert libcoap(tmp_path, "-b", "3,1024", uri)[0] == stream[3072:4096]
        libcoap(tmp_path, f"{head.address}/offer", send=bytes(16) + first)
        assert head.readings() == [("soil3", b"0.27")]
        assert "4.04" in libcoap(tmp_path, uri)[1]


@needs_libcoap
def test_libcoap_without_the_key_gets_nothing(tmp_path, keys):
    with HeadProcess(tmp_path, "--key-file", keys[1]) as head:
        offer, said = libcoap(tmp_path, f"{head.address}/offer", send=bytes(16))
    assert (offer, "4.01" in said) == (b"", True)


def test_a_stock_oscore_client_is_served_with_the_documented_context(tmp_path, keys):
    context = {
        "secret_hex": keys[1].read_text().strip(),
        "sender-id_hex": "",
        "recipient-id_hex": "01",
        "id-context_hex": "0123456789abcdef01234567",
    }
    (tmp_path / "context").mkdir()
    (tmp_path / "context" / "settings.json").write_text(json.dumps(context))
    with HeadProcess(tmp_path, "--key-file", keys[1]) as head:
        credentials = {f"{head.address}/*": {"oscore": {"basedir": str(tmp_path / "context")}}}
        (tmp_path / "credentials.json").write_text(json.dumps(credentials))
        command = [sys.executable, "-m", "aiocoap.cli.client", "-m", "POST", "--no-pretty-print"]
        command += ["--credentials", tmp_path / "credentials.json", f"{head.address}/offer"]
        result = subprocess.run(command, capture_output=True, timeout=120)
    assert result.stdout.endswith(b"h1"), result.stderr


def test_a_head_runs_without_the_libraries_that_its_extra_leaves_out(tmp_path, keys, rig_for):
    make, until = rig_for
    absent = ("lakers", "cbor_diag", "ge25519", "numpy")
    fill(tmp_path / "absent", {f"{name}.py": b"raise ImportError" for name in absent})
    source = os.pathsep.join([str(tmp_path / "absent"), os.environ.get("PYTHONPATH", "")])
    with HeadProcess(tmp_path, "--key-file", keys[1], source=source) as head:
        head.type(b"soil3,0.27\n")
        wait_for(head.readings)
        rig = make(head.address, load_key(keys[0]))
        until(rig, lambda: not head.readings())
        assert on_the_ground(rig.folder) == [("soil3", b"0.27")]


def test_sigkill_while_taking_in_and_while_serving_loses_nothing(tmp_path, keys, rig_for):
    make, until = rig_for
    chance = random.Random(1)
    given = [(f"s{i}", chance.randbytes(chance.randrange(1000))) for i in range(600)]
    with HeadProcess(tmp_path, "--key-file", keys[1]) as head:
        for sensor, payload in given:
            head.drop(f"{sensor}.bin", payload)
        head.kill()
        head.start()
        wait_for(lambda: len(head.readings()) == len(given))
        rig = make(head.address.replace("127.0.0.1", "localhost"), load_key(keys[0]))
        uav = rig.uavs[0]
        until(rig, lambda: uav.pickup("h1") and uav.pickup("h1").received_bytes > 50_000)
        head.kill()
        assert uav.state_of("h1") == "transferring"
        head.start()
        until(rig, lambda: uav.pickup("h1").settled)
        assert sorted(on_the_ground(rig.folder)) == sorted(given)
        assert head.readings() == []
        assert keys[1].read_text().strip() not in head.log.read_text()


def test_large_files_cross_real_sockets_through_sigkill(tmp_path, keys, rig_for):
    make, until = rig_for
    files = fill(tmp_path / "card", {"DCIM/1.JPG": noise(20_000_000), "log.csv": b"1\n"})
    with HeadProcess(tmp_path, "--key-file", keys[1], "--watch", f"cam={tmp_path}/card") as head:
        rig = make(head.address, load_key(keys[0]))
        uav = rig.uavs[0]
        until(rig, lambda: uav.pickup("h1") and uav.pickup("h1").received_bytes > 500_000)
        head.kill()
        head.start()
        until(rig, lambda: uav.pickup("h1").settled)
    result = uavwsn("export", rig.folder.root, "--files", tmp_path / "out")
    assert result.stdout.startswith("2 files written (20 MB)"), result.stderr
    assert tree(tmp_path / "out/h1/cam") == files


def test_a_head_of_the_first_release_is_collected_and_then_upgraded(tmp_path, keys, rig_for):
    make, until = rig_for
    given = [("camera", noise(100_000)), ("soil3", b"0.27")]
    with HeadProcess(tmp_path, "--key-file", keys[1], source=release(tmp_path, "9bd2bec")) as head:
        head.drop("camera.jpg", given[0][1])
        wait_for(head.readings)
        rig = make(head.address, load_key(keys[0]))
        uav = rig.uavs[0]
        until(rig, lambda: uav.pickup("h1") and uav.pickup("h1").settled)
        head.type(b"soil3,0.27\n")
        wait_for(lambda: head.readings() == given[1:])
        head.kill()
        head.source = None
        head.start()
        rig.next_flight()
        uav.go("h1")
        until(rig, lambda: uav.pickup("h1") and uav.pickup("h1").settled)
    assert on_the_ground(rig.folder) == given
    assert uavwsn("export", rig.folder.root, "--files", tmp_path / "out").returncode == 0
    assert list(tree(tmp_path / "out/h1/camera").values()) == [given[0][1]]


def test_a_head_of_the_second_release_has_its_times_corrected_and_is_then_upgraded(
    tmp_path, rig_for
):
    make, until = rig_for
    old = {"source": release(tmp_path, "46e0268"), "env": WallClock(tmp_path / "clock", 3e7).env}
    card, recordings = tmp_path / "card", [HEADER + noise(300_000, seed) for seed in range(3)]
    fill(card, {"log.csv": b"time,v\n" + b"1777629600,1\n" * 9000})
    write(card / "1.WAV", recordings[0])
    with HeadProcess(tmp_path, "--watch", card, **old) as head:
        before_s = time.time()
        head.type(b"soil3,0.27\n")
        wait_for(lambda: ("soil3", b"0.27") in head.readings())
        after_s = time.time()
        rig = make(head.address)
        uav = rig.uavs[0]
        until(rig, lambda: uav.pickup("h1") and uav.pickup("h1").settled)
        head.kill()
        # That release takes the first for sent, and leaves the second in its file until a visit.
        write(card / "1.WAV", recordings[1])
        write(card / "2.WAV", recordings[2])
        head.start()
        wait_for(lambda: len(head.readings()) == 3)
        head.kill()
        head.source = None
        head.start()
        rig.next_flight()
        uav.go("h1")
        until(rig, lambda: uav.pickup("h1") and uav.pickup("h1").settled)
    assert rig.receiver.holdings("f2").transfers["h1"].received_bytes == 2 * len(recordings[0])
    assert uavwsn("export", rig.folder.root, "--files", tmp_path / "out").returncode == 0
    assert set(tree(tmp_path / "out").values()) == {*recordings, (card / "log.csv").read_bytes()}
    with open_table(rig.folder.readings, None) as table:
        (soil,) = (each for each in table.read() if each.sensor == "soil3")
    assert soil.time_source == "assumed"
    assert before_s - soil.error_ms / 1000 <= soil.time_ms / 1000 <= after_s + soil.error_ms / 1000


def test_it_ends_with_its_input_and_keeps_the_lines_for_its_next_start(tmp_path):
    with HeadProcess(tmp_path) as head:
        head.process.communicate(b"a,1\rb,2", timeout=60)
        assert head.process.returncode == 0
        assert head.start().readings() == [("a", b"1"), ("b", b"2")]


def test_a_full_head_refuses_loudly_keeps_the_old_and_recovers(tmp_path, rig_for):
    make, until = rig_for
    with HeadProcess(tmp_path, "--max-mb", 0.01) as head:
        for i in range(3):
            head.drop(f"s{i}", bytes([i]) * 4000)
        head.until_said("ERROR refusing new readings")
        assert [sensor for sensor, _ in head.readings()] == ["s0", "s1"]
        assert [path.name for path in head.spool.glob("s*")] == ["s2"]
        rig = make(head.address)
        until(rig, lambda: rig.uavs[0].pickup("h1") and rig.uavs[0].pickup("h1").settled)
        assert "full" in rig.receiver.collected("f1")["h1"].note
        wait_for(lambda: head.readings() == [("s2", b"\2" * 4000)])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_with_the_last_lines_saved(tmp_path, number):
    with HeadProcess(tmp_path) as head:
        head.type(b"a 1\n")
        head.process.send_signal(number)
        assert head.process.wait(60) == 0
        assert "Traceback" not in head.log.read_text()
        assert head.readings() == [("a", b"1")]


def test_mistakes_get_one_message(tmp_path):
    def refusal(*arguments):
        result = uavwsn("head", *arguments)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
        return result.stderr

    other = tmp_path / "other"
    with HeadProcess(tmp_path) as head:
        head.type(b"a 1\n")
        wait_for(head.readings)
        assert "another head is running" in refusal("h1", "--store", head.store)
        assert "cannot listen" in refusal("h1", "--store", other, "--port", head.port)
    assert "readings of head 'h1'" in refusal("h2", "--store", head.store)
    assert "--no-key" in refusal("h1", "--store", other, "--bind", "0.0.0.0")
    assert "outside --spool" in refusal("h1", "--store", other, "--spool", tmp_path)
    inside = ("--spool", head.spool, "--watch", f"cam={head.spool}/card")
    assert "overlap" in refusal("h1", "--store", other, *inside)
    assert "not a folder" in refusal("h1", "--store", other, "--watch", head.log)


def test_a_head_switches_off_after_its_receipt_and_tells_of_its_health(tmp_path, keys, rig_for):
    make, until = rig_for
    (tmp_path / "voltage_now").write_text("12400000\n")
    # A store that is closed has no log beside it.
    command = f"cd {tmp_path}; echo $UAVWSN_DONE store/*.sqlite* > done; exit 7"
    options = ["--when-done", command, "--battery-file", tmp_path / "voltage_now", "--max-mb", 2]
    with HeadProcess(tmp_path, "--key-file", keys[1], *options) as head:
        head.kill()
        head.start()
        head.type(b"soil3,0.27\n")
        wait_for(head.readings)
        rig = make(head.address, load_key(keys[0]))
        until(rig, lambda: head.process.poll() is not None)
        assert head.process.returncode == 7 and head.readings() == []
        assert (tmp_path / "done").read_text() == "finished store/head.sqlite\n"
        head.kill()
        head.start()
        rig.next_flight()
        rig.uavs[0].go("h1")
        until(rig, lambda: len(reports_of(rig.receiver.database, "h1")) == 2)
    assert on_the_ground(rig.folder) == [("soil3", b"0.27")]
    first, second = (report.health for report in reports_of(rig.receiver.database, "h1"))
    # The kill was a restart, and the sleep was none.
    assert (first.battery_v, first.restarts, second.restarts) == (12.4, 1, 1)
    assert first.free_bytes < second.free_bytes == 2_000_000 and second.uptime_s > 0


def test_a_head_switches_off_if_no_uav_comes_but_not_when_it_is_stopped(tmp_path):
    done = ["--when-done", f"echo $UAVWSN_DONE >> {tmp_path}/done"]
    with HeadProcess(tmp_path, *done) as head:
        head.process.terminate()
        assert head.process.wait(60) == 0
    with HeadProcess(tmp_path, *done, "--wait", 0) as head:
        assert head.process.wait(60) == 0
    assert (tmp_path / "done").read_text() == "nobody\n"
