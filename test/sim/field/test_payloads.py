import json

import pytest

from uavwsn.sim.field.payloads import payloads


@pytest.mark.parametrize("size_bytes", [0, 1, 34, 35, 36, 1024, 16_383, 16_384, 2**24 + 1])
def test_a_reading_has_the_size_that_was_planned_for(size_bytes):
    assert sum(map(len, payloads("f1", "s1", 0, size_bytes, 0))) == size_bytes


def test_a_sensor_reports_the_same_temperature_in_each_flight_but_no_payload_twice():
    first, second, other = (
        next(payloads(flight, sensor, 0, 100, 0))
        for flight, sensor in (("f1", "s1"), ("f2", "s1"), ("f1", "s2"))
    )
    first_c, second_c, other_c = (json.loads(each)["temp_c"] for each in (first, second, other))
    assert first != second and first_c == second_c != other_c
