import pytest

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.geo import moved
from uavwsn.model.plan import Sortie, Stop, Uav
from uavwsn.model.remaining_path import RemainingPath
from uavwsn.model.scenario import FleetSettings

PAD = (47.4, 8.5)
UAV = Uav(id="uav1", pad=PAD, altitude_m=60, radius_m=80, speed_mps=10, endurance_s=1800)
TIMES = FlightTime(UAV, FleetSettings())
# Out along one line through two stops, and home round a corner.
PATH = [moved(PAD, *xy) for xy in ((0, 0), (300, 0), (600, 0), (600, 400), (0, 0))]


def stop_at(index, heads, hold_s):
    lat, lon = PATH[index]
    return Stop(lat=lat, lon=lon, hold_s=hold_s, heads=heads, path_index=index)


NEAR = stop_at(1, ("h1",), 20)
FAR = stop_at(2, ("h2",), 30)
SORTIE = Sortie(
    id="uav1-1",
    uav="uav1",
    altitude_m=60,
    length_m=1721,
    duration_s=320,
    path=PATH,
    heights_m=[60] * len(PATH),
    stops=(NEAR, FAR),
)


def test_stops_are_numbered_from_the_uavs_own_position():
    ahead = RemainingPath.from_index(SORTIE, 2)
    assert ahead.waypoints == SORTIE.waypoints[2:]
    assert ahead.stops == {1: FAR}


def test_an_open_sky_leaves_out_corners_and_stops_without_heads():
    sortie = SORTIE.model_copy(update={"stops": (stop_at(1, (), 20), FAR)})
    assert RemainingPath.through_stops(sortie).indices == (2, 4)


@pytest.mark.parametrize(
    ("heads_left", "waited_s", "held_s"),
    [({"h1", "h2"}, 0, 50), ({"h1", "h2"}, 5, 45), ({"h1", "h2"}, 90, 30), ({"h2"}, 0, 30)],
)
def test_the_time_left_has_the_holds_that_are_not_used_up(heads_left, waited_s, held_s):
    ahead = RemainingPath.from_index(SORTIE, 1)
    here = SORTIE.waypoints[0]
    flying_s = TIMES.until_landed_s(SORTIE.waypoints, halts=[1, 2])
    assert flying_s > TIMES.until_landed_s(SORTIE.waypoints)
    assert ahead.time_left_s(TIMES, here, heads_left, waited_s) == pytest.approx(flying_s + held_s)


def test_the_way_home_is_one_leg_and_a_landing_none():
    here = SORTIE.waypoints[2]
    landing_s = RemainingPath.landing(SORTIE).time_left_s(TIMES, here, ())
    home_s = RemainingPath.straight_home(SORTIE).time_left_s(TIMES, here, ())
    assert landing_s == TIMES.landing_s(60)
    assert home_s == pytest.approx(TIMES.leg_s(600, (-1, 0)) + landing_s, abs=0.1)
