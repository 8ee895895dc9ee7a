import base64
import csv
import io
import json
import shutil
import subprocess

import pytest
from support.runs import UAVWSN, exported, uavwsn

from uavwsn.pickup.protocol.frames import Reading

PAYLOADS = [
    b"-3.5",
    'é, "quoted"\r\nsecond line\n'.encode(),
    b"",
    b"=1+1",
    b"lone\rreturn",
    b"\xfb\xff\0binary",
    bytes(range(256)),
]


@pytest.fixture
def flown(rig_with_head, head):
    head.store.add([Reading("=SUM(A1)", p, 1_777_593_600_123) for p in PAYLOADS])
    rig = rig_with_head()
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    return rig


def output(*arguments):
    return subprocess.run([*UAVWSN, "export", *arguments], capture_output=True, check=True).stdout


def test_csv_keeps_every_byte_and_has_no_formula(flown):
    rows = list(csv.DictReader(io.StringIO(output(flown.folder.root).decode(), newline="")))
    assert list(rows[0])[:6] == ["head", "sensor", "seq", "uav", "rx_dbm", "payload"]
    decode = {"text": str.encode, "hex": bytes.fromhex}
    assert [decode[row["encoding"]](row["payload"]) for row in rows] == PAYLOADS
    assert [row["encoding"] for row in rows] == ["text"] * 3 + ["hex"] * 4
    assert (rows[0]["sensor"], rows[0]["time"]) == ("'=SUM(A1)", "2026-05-01T00:00:00.123Z")
    assert not any(cell.startswith(("=", "+", "@")) for row in rows for cell in row.values())


def test_json_lines_keep_every_byte_and_name(flown):
    rows = [
        json.loads(line) for line in output(flown.folder.root, "--format", "jsonl").splitlines()
    ]
    decode = {"text": str.encode, "base64": base64.b64decode}
    assert [decode[row["encoding"]](row["payload"]) for row in rows] == PAYLOADS
    assert (rows[2]["sensor"], rows[2]["seq"], rows[2]["uav"]) == ("=SUM(A1)", 2, "uav1")


def test_a_zero_byte_in_a_name_does_not_end_the_csv(flown, head):
    head.store.add([Reading("so\0il", b"1"), Reading("later", b"2")])
    flown.next_flight()
    flown.uavs[0].collect("h1")
    flown.uavs[0].deliver()
    assert [row["sensor"] for row in exported(flown.folder.root)][-2:] == ["so\\x00il", "later"]


def test_one_flight_can_be_chosen(flown, head):
    head.store.add([Reading("later", b"1")])
    flown.next_flight()
    flown.uavs[0].collect("h1")
    flown.uavs[0].deliver()
    assert output(flown.folder.root, "--flight", "f2").count(b"\n") == 2
    result = uavwsn("export", flown.folder.root, "--flight", "f3")
    assert (result.returncode, "f1, f2" in result.stderr) == (2, True)


def test_a_reading_that_rots_on_the_ground_is_named(flown):
    flown.receiver._store.database.run("UPDATE readings SET payload = 'rot' WHERE seq = 5")
    result = uavwsn("export", flown.folder.root)
    assert (result.returncode, result.stderr) == (1, "reading 5 of head h1 fails its checksum\n")


def test_a_stalled_reader_does_not_hold_up_a_flight_and_may_hang_up(make_rig):
    rig = make_rig(sensors=100, radio={"rate_bps": 1e8})
    uav = rig.uavs[0]
    uav.collect("h1")
    uav.deliver()
    command = [*UAVWSN, "export", rig.folder.root]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as reader:
        assert reader.stdout.readline().startswith(b"head,")
        uav.collect("h2")
        uav.deliver()
        reader.stdout.close()
        assert (reader.stderr.read(), reader.wait()) == (b"", 0)
    rig.assert_all_arrived_once()


def test_the_store_of_a_uav_without_a_link_is_merged_once(make_rig, tmp_path):
    rig = make_rig(heads=1)
    uav = rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    assert rig.receiver.collected("f1") == {}
    shutil.copytree(uav.state, tmp_path / "card" / "state" / "uav1")
    for new in (3, 0):
        result = uavwsn("export", rig.folder.root, "--merge", tmp_path / "card")
        assert f"{new} new readings" in result.stderr
    assert rig.receiver.collected("f1")["h1"].readings == 3
    uav.linked = True
    uav.deliver()
    assert len(exported(rig.folder.root)) == 3


def test_a_wrong_folder_gets_one_message_and_no_store(tmp_path):
    for arguments in ((), ("--merge", tmp_path)):
        result = uavwsn("export", tmp_path, *arguments)
        assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert list(tmp_path.iterdir()) == []


def test_signed_numbers_are_text_and_sums_are_not(rig_with_head, head):
    numbers, others = [b"-3.2,81", b"-3,2", b" -3.2", b"+21.5", b"-1;-2e3"], [b"-1+2", b"-1 -2"]
    head.store.add([Reading("oak", payload) for payload in numbers + others])
    rig = rig_with_head()
    rig.uavs[0].collect("h1")
    rig.uavs[0].deliver()
    assert [row["encoding"] for row in exported(rig.folder.root)] == ["text"] * 5 + ["hex"] * 2
