import math
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
from support.flying import FLEET, UAV, sortie_of
from support.plans import DOCK, plan_for_heads

from uavwsn.autopilot.arducopter import ArduCopter
from uavwsn.autopilot.px4 import Px4
from uavwsn.autopilot.telemetry import Motion
from uavwsn.fleet.executor.battery_monitor import Gauge
from uavwsn.fleet.executor.budget import EnergyBudget
from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import moved
from uavwsn.model.plan import Conditions
from uavwsn.model.wind import Wind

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


def headway_mps(drag_per_s, wind_mps, forecast_mps, error_deg=0.0, given_mps=None):
    """What the budget expects against the wind, after a climb and 25 s of flight with it."""
    uav = UAV.model_copy(update={"speed_mps": 10, "altitude_m": 30, "max_airspeed_mps": given_mps})
    planned = Conditions(wind=Wind(forecast_mps, 270))
    sortie = sortie_of("s1", (300, 0, "a"), uav=uav).model_copy(update={"conditions": planned})
    budget = EnergyBudget(uav, FLEET, Px4(), sortie, Gauge(charge=1))
    telemetry = SimpleNamespace(battery=1.0, voltage_v=None, motions=deque())
    east_mps = 0.0
    for time_s in np.arange(0, 40, 0.2):
        acceleration = np.clip(10 * (time_s > 14) - east_mps, -2, 2)
        lean = math.atan((acceleration + drag_per_s * (east_mps - wind_mps)) / 9.81)
        attitude = (0, math.radians(error_deg) - lean, math.pi / 2)
        telemetry.motions.append(Motion(time_s, min(2.5 * time_s, 30), (east_mps, 0, 0), attitude))
        budget.follow(telemetry, time_s, cruising=False)
        east_mps += 0.2 * acceleration
    times = budget.flight_time
    return times.airspeed_mps - times.conditions.wind.speed_mps


def test_an_attitude_that_is_two_degrees_off_leaves_a_sleek_airframe_its_planned_headway():
    assert headway_mps(0.2, wind_mps=8, forecast_mps=8, error_deg=2) == pytest.approx(2)


@pytest.mark.parametrize(
    "case",
    [
        {"drag_per_s": 0.45, "forecast_mps": 8},
        {"drag_per_s": 0.2, "forecast_mps": 0},
        {"drag_per_s": 0.2, "forecast_mps": 8, "given_mps": 10},
    ],
    ids=["no lean to spare", "no such forecast", "a given airspeed"],
)
def test_a_stronger_wind_otherwise_takes_the_headway(case):
    assert headway_mps(wind_mps=9.5, **case) < 1
