import pytest
from support.plans import DOCK, plan_for_heads

from uavwsn.autopilot.arducopter import ArduCopter
from uavwsn.fleet.executor.battery_monitor import Gauge
from uavwsn.fleet.executor.budget import EnergyBudget
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import moved

# East, north and up, out of a valley. ArduCopter 4.8 flew this from rest to rest in 46 s.
UP_THE_HILL = [
    *((114, -48, 37), (105, -44, 41), (96, -40, 41), (94, -39, 48), (85, -36, 54)),
    *((76, -32, 54), (74, -31, 59), (65, -27, 66), (45, -19, 74), (0, 0, 81)),
]


def test_arducopters_way_home_allows_for_its_short_legs():
    plan = plan_for_heads([(300, 0)], fleet={"uavs": 1}, planning={"method": "nearest"})
    uav, fleet = plan.uavs[0], plan.scenario.fleet
    times = EnergyBudget(uav, fleet, ArduCopter(), plan.sorties[0], Gauge(charge=1)).flight_time
    path = [(*moved(DOCK, east_m, north_m), up_m) for east_m, north_m, up_m in UP_THE_HILL]
    assert times.path_s(path) == pytest.approx(46, rel=0.08)
    long_leg = [(*DOCK, 40), (*moved(DOCK, 300, 0), 40)]
    assert times.path_s(long_leg) == FlightTime(uav, fleet).path_s(long_leg)
