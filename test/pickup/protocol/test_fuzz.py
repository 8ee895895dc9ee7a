"""Seeded mutations of good input, through each parser that reads from a radio."""

import random
import socket
from contextlib import closing, suppress

import pytest
from aiocoap import GET, Code, Message
from support.heads import fill, noise, tree
from support.ports import free_port

from uavwsn.model.pickup import Batch
from uavwsn.pickup.ground import export
from uavwsn.pickup.ground.file_export import export_files
from uavwsn.pickup.ground.uploads import UploadService
from uavwsn.pickup.onboard.access_point import Leases, signals_dbm
from uavwsn.pickup.protocol import messages
from uavwsn.pickup.protocol.frames import Damaged, body_of, reading_parts
from uavwsn.pickup.protocol.messages import HeadReport, Offer
from uavwsn.pickup.protocol.stream import StreamServer, TcpStream
from uavwsn.pickup.protocol.tcp_framing import TcpFraming
from uavwsn.pickup.protocol.uploads import upload_request
from uavwsn.security.keys import new_key


def mutations(good, count, seed=0):
    chance = random.Random(seed)
    for _ in range(count):
        data = bytearray(good)
        for _ in range(chance.choice([1, 1, 2, 8])):
            at = chance.randrange(min(len(data), chance.choice([20, 120, 10**6])) + 1)
            new = chance.choice([b"", b"\xff" * 4, b"\0", b"9", chance.randbytes(1)])
            data[at : at + chance.choice([0, 1, len(new), len(new), 50])] = new
        yield bytes(data)


def on_the_wire(message):
    framing = TcpFraming()
    message.token = b"t"
    framing.put(message)
    return bytes(framing.outgoing)


def requests_in(data):
    framing = TcpFraming()
    arrived = framing.feed(data[:7]) + framing.feed(data[7:])
    assert framing.missing_bytes > 0
    return [message for message in arrived if message.code.is_request()]


@pytest.mark.parametrize("key", [None, new_key()], ids=["open", "oscore"])
def test_a_head_answers_whatever_comes_on_a_stream(head, tmp_path, key):
    fill(head.take_from(tmp_path / "card"), {"a": noise(9000)})
    head.key = key
    head.restart()
    head.take_all()
    request = messages.range_request(head.store.offer(messages.NO_MARK, 0)[0], 10, 5000)
    if key:
        request.opt.oscore, request.code, request.payload = b"\x19\x01\x02ab", Code.POST, bytes(40)
    answers = [
        head.server.respond_on_stream(each).code
        for data in mutations(on_the_wire(request), 1500)
        for each in requests_in(data)
    ]
    assert len(set(answers)) >= 3 and (Code.CONTENT in answers) == (key is None)
    assert len(spans(head)) == 2


def test_the_ground_answers_whatever_is_uploaded_and_stores_only_what_is_whole(make_rig):
    rig = make_rig(heads=1, sensors=1, data_bytes=50)
    uav = rig.uavs[0]
    uav.linked = False
    uav.collect("h1")
    parcel = uav.collector._outbox.queue.read(0, 10**6)
    service = UploadService(rig.receiver.receive, None)
    good = on_the_wire(upload_request("uav1", Batch(number=0, data=parcel)))
    codes = {service.respond(r).code for data in mutations(good, 1500) for r in requests_in(data)}
    assert codes == {Code.CHANGED, Code.BAD_REQUEST}
    rig.assert_all_arrived_once()


def test_no_offer_or_report_raises_anything_unexpected():
    response = Message(code=Code.CHANGED, payload=Offer("h1", 5).encode())
    HeadReport(True, 1, 2, 3, 4, "it cannot send \x1b[2J").add_to(response)
    reports = []
    for data in mutations(messages.to_datagram(response, 1, b"t"), 3000):
        if message := messages.from_datagram(data):
            reports.append(HeadReport.of(message))
            with suppress(ValueError):
                Offer.decode(message.payload)
    assert any(reports) and not any("\x1b" in report.remark for report in filter(None, reports))


def test_pieces_that_lie_are_stored_and_exported_without_harm(head, visit, tmp_path):
    fill(head.take_from(tmp_path / "card"), {"a/b": noise(4200)})
    head.take_all()
    good = [body_of(head.store.queue.read(*span)) for span in spans(head)]
    head.folders = []
    head.restart()
    for body in (data for each in good for data in mutations(each, 300)):
        with suppress(Damaged):
            reading_parts(body)
            head.store.queue.append(body)
    uav = visit.rig.uavs[0]
    uav.collect("h1")
    uav.deliver()
    before = set(tmp_path.iterdir())
    result = export_files(visit.rig.folder.readings, visit.out)
    assert result.failures and noise(4200) in tree(visit.out).values()
    assert sum(map(len, tree(visit.out).values())) < 10**7
    assert set(tmp_path.iterdir()) - before == {visit.out}
    assert len(list(export.rows(visit.rig.folder.readings, print))) > 100


def spans(head):
    return head.database.run("SELECT start, end - start FROM frames").fetchall()


def test_no_lease_file_or_station_list_raises(tmp_path):
    dump = b"Station 02:00:00:00:01:00 (on wlan0)\n\tinactive time:\t4 ms\n\tsignal:  \t-61 dBm\n"
    found = [signals_dbm(data.decode(errors="replace")) for data in mutations(dump, 1000)]
    assert any(found) and all(-1000 < dbm <= 0 for each in found for dbm in each.values())
    for data in mutations(b"1 02:00:00:00:01:00 192.0.2.7 h7 *\n", 200):
        (tmp_path / "leases").write_bytes(data)
        found.append(Leases(tmp_path / "leases").find("h7"))
    assert any(found[1000:])


def test_a_server_outlives_noise_and_those_who_never_read():
    def respond(_):
        asked.append(1)
        return Message(code=Code.CONTENT, payload=bytes(200_000))

    asked, good = [], on_the_wire(Message(code=GET))
    with closing(StreamServer(("127.0.0.1", free_port()), respond)) as server:
        address = "127.0.0.1", server.port
        for data in mutations(good, 50):
            with socket.create_connection(address) as noisy:
                noisy.sendall(data)
        with socket.create_connection(address) as greedy:
            greedy.sendall(good * 2000)
            stream, answers = TcpStream.connect(socket.AF_INET, address), []
            stream.send(0, Message(code=GET))
            while not answers:
                assert stream.wait(60) and not stream.is_broken
                answers = stream.receive(0)
            stream.close()
    assert len(answers[0].payload) == 200_000 and len(asked) < 1000
