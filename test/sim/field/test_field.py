import math
import statistics
from contextlib import closing

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.audit import audit
from support.custody import Rig, line_of_heads

from uavwsn.model.folder import Folder
from uavwsn.model.geo import moved
from uavwsn.pickup.protocol import messages
from uavwsn.radio.coverage import coverage_radius
from uavwsn.radio.link import head_rx_dbm
from uavwsn.sim.field.field import SimulatedField
from uavwsn.sim.field.propagation import true_rx_dbm
from uavwsn.sim.field.truth import TruePosition


def ask(field, head_id="h1"):
    request = messages.offer_request(None, ())
    request.opt.uri_host = head_id
    return field.exchange("uav1", 0, messages.to_datagram(request, 1, b"t"))


def test_a_packet_arrives_only_within_the_coverage_radius(tmp_path):
    plan = line_of_heads(heads=1)
    with closing(SimulatedField(Folder(tmp_path), plan, "f1")) as field:
        arrived = [bool(ask(field))]
        for beyond_m in (-1, 1):
            field.move("uav1", moved(plan.heads[0].position, coverage_radius(60) + beyond_m, 0), 60)
            arrived.append(bool(ask(field)))
        assert arrived == [False, True, False]
        assert field.counts["uav1"].out_of_range == 2


def test_packets_are_lost_in_both_directions_at_the_given_rate(tmp_path):
    plan = line_of_heads(heads=1, simulation={"packet_loss": 0.3})
    with closing(SimulatedField(Folder(tmp_path), plan, "f1")) as field:
        field.move("uav1", plan.heads[0].position, 60)
        assert statistics.mean(bool(ask(field)) for _ in range(1000)) == pytest.approx(
            0.49, abs=0.05
        )


def test_shadowing_is_seeded_and_has_the_given_spread(tmp_path):
    def overhead_dbm(**simulation):
        plan = line_of_heads(heads=500, sensors=1, data_bytes=1, spacing_m=1, simulation=simulation)
        with closing(SimulatedField(Folder(tmp_path), plan, "f1")) as field:
            return [field.rx_dbm(head.id, head.position, 60) for head in plan.heads]

    shadowed = overhead_dbm(shadowing_db=6, seed=1)
    assert shadowed == overhead_dbm(shadowing_db=6, seed=1) != overhead_dbm(shadowing_db=6, seed=2)
    assert statistics.stdev(shadowed) == pytest.approx(6, abs=0.5)
    assert statistics.mean(shadowed) == pytest.approx(overhead_dbm()[0], abs=0.8)


def test_readings_are_new_for_each_flight_but_not_for_a_restart_or_replan(tmp_path):
    folder, given = Folder(tmp_path), []
    for flight, heads in (("f1", 2), ("f1", 2), ("f1", 3), ("f2", 3)):
        SimulatedField(
            folder, line_of_heads(heads, simulation={"readings_per_sensor": 2}), flight
        ).close()
        given.append(audit(folder).given)
    assert given == [12, 12, 18, 36]


def test_the_audit_sees_a_loss_a_double_and_a_change(tmp_path):
    with closing(Rig(tmp_path, line_of_heads(uavs=1))) as rig:
        rig.uavs[0].collect("h1")
        rig.until(lambda: rig.uavs[0].pickup("h1").settled)
        ground = rig.receiver._store.database
        ground.run("UPDATE readings SET payload = 'other' WHERE seq = 0")
        ground.run(
            "INSERT INTO readings SELECT NULL, parcel, head, zeroblob(8) || substr(mark, 9), seq,"
            " time_ms, sensor, payload FROM readings WHERE seq = 1"
        )
        ground.run("UPDATE readings SET mark = CAST(mark AS BLOB)")
        found = audit(rig.folder)
    assert found.lost == found.foreign == [("h1", "h1s0", 0)]
    assert (found.doubled, len(found.missing)) == ([("h1", "h1s1", 1)], 4)


def test_truth_comes_from_the_best_message_that_has_been_seen():
    sender, truth = mavlink.MAVLink(None), TruePosition(pad_altitude_m=400)
    estimate = sender.global_position_int_encode(0, 10**7, 2 * 10**7, 999_000, 50_000, 0, 0, 0, 0)
    state = sender.simstate_encode(*[0] * 9, 3 * 10**7, 4 * 10**7)
    hil = sender.hil_state_quaternion_encode(0, [1, 0, 0, 0], 0, 0, 0, 0, 0, 460_000, *[0] * 8)
    heartbeat = sender.heartbeat_encode(2, 3, 0, 0, 0).pack(sender, force_mavlink1=True)
    positions = [truth.position()]
    for message in (estimate, state, hil, estimate):
        truth.receive(heartbeat + message.pack(sender) + b"noise")
        truth.receive(estimate.pack(sender)[:-3])
        positions.append(truth.position())
    assert positions == [None, ((1, 2), 450), ((3, 4), 450), ((0, 0), 460), ((0, 0), 460)]


def test_harsh_shadowing_has_the_given_spread_and_distance_and_overhead_is_a_dip():
    def excess_db(away_m, **simulation):
        plan = line_of_heads(heads=1500, sensors=1, spacing_m=1, simulation=simulation)
        places = [(head, moved(head.position, away_m, 0)) for head in plan.heads]
        radio = plan.scenario.radio
        return [true_rx_dbm(plan.scenario, *at, 60) - head_rx_dbm(radio, *at, 60) for at in places]

    here, there = (excess_db(away_m, shadowing_db=7, shadowing_m=50) for away_m in (100, 150))
    assert statistics.stdev(here) == pytest.approx(7, rel=0.06)
    assert statistics.correlation(here, there) == pytest.approx(math.exp(-1), abs=0.07)
    dips_db = [excess_db(away_m, overhead_dip_db=7)[0] for away_m in (0, 15, 61)]
    assert dips_db == pytest.approx([-7, -7, 0])
