"""What must hold for any plan, measured here with geodesics and by sampling."""

import os
from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely
from pyproj import Geod
from support.plans import DOCK, WEAK_RADIO, box, circle, scattered, scenario, sensors_at
from support.terrain import rolling, write_terrain

from uavwsn.model.flight_time import FlightTime
from uavwsn.model.plan import Conditions, PlanRequest, UavStart
from uavwsn.model.plane import LocalPlane
from uavwsn.model.site import Site
from uavwsn.planning.planner import make_plan
from uavwsn.planning.replanning.replanner import replan
from uavwsn.radio.link import rx_dbm

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("UAVWSN_SEEDS", "8")))
# Switzerland, the antimeridian in Fiji, Svalbard, Antarctica, and where 0 meets 0.
ORIGINS = [DOCK, (-16.8, 179.9995), (78.9, 11.9), (-84.0, -60.0), (0.001, -0.001)]
WGS84 = Geod(ellps="WGS84")


def metres(a, b):
    return WGS84.inv(a[1], a[0], b[1], b[0])[2]


def random_zones(rng, origin):
    zones = [box(-900, -900, 900, 900, "boundary", origin)] * rng.integers(2)
    for _ in range(rng.integers(5)):
        (x, y), (wide, long) = rng.uniform(-700, 700, 2), rng.uniform(10, 350, 2)
        zones += [
            box(x, y, x + wide, y + long, origin=origin),
            circle(y, -x, wide / 2, origin=origin),
        ]
    return tuple(zones)


def random_plan(seed, wind="0", **sections):
    rng, origin = np.random.default_rng(seed), ORIGINS[seed % len(ORIGINS)]
    sensors = sensors_at(scattered(rng.integers(1, 45), 750, seed), origin)
    settings = scenario(
        dock=None,
        radio=WEAK_RADIO if rng.random() < 0.6 else {"tx_power_dbm": rng.uniform(-5, 20)},
        fleet={
            "uavs": int(rng.integers(1, 9)),
            "endurance_s": rng.choice([650, 900, 1800]),
            "wind": wind,
        },
        planning={"objective": rng.choice(["makespan", "total"]), "seed": seed},
        **sections,
    )
    return make_plan(settings, Site(sensors=sensors, zones=random_zones(rng, origin)))


def trips(sortie):
    """Everything that the UAV may fly, as lists of waypoints."""
    yield sortie.waypoints
    for stop in sortie.stops:
        for trip in (stop.way_home, *stop.approach.values()):
            yield [sortie.waypoints[stop.path_index], *trip]


def samples(plan, waypoints):
    """East, north and height every few metres."""
    points = np.array(waypoints)
    points[:, :2] = LocalPlane(plan.dock).to_xy(points[:, :2])
    legs = [np.linspace(a, b, int(np.linalg.norm(b - a) / 3) + 2) for a, b in pairwise(points)]
    return np.concatenate([points, *legs])


def assert_clear_of_zones(plan, waypoints):
    plane, points = LocalPlane(plan.dock), shapely.points(samples(plan, waypoints)[:, :2])
    for zone in plan.zones:
        xy = plane.to_xy(zone.points)
        shape = (
            shapely.Point(xy[0]).buffer(zone.radius_m, 64) if zone.radius_m else shapely.Polygon(xy)
        )
        assert (shapely.contains(shape, points) == (zone.kind == "boundary")).all()
        assert (
            shapely.distance(shape.exterior, points).min() >= plan.scenario.airspace.buffer_m - 0.1
        )


def assert_heard(plan, sortie):
    radio, heads = plan.scenario.radio, {head.id: head for head in plan.heads}
    uav = next(uav for uav in plan.uavs if uav.id == sortie.uav)
    for stop in sortie.stops:
        assert stop.position == sortie.path[stop.path_index]
        for head in map(heads.get, stop.heads):
            height_m = sortie.heights_m[stop.path_index] + uav.ground_m - head.ground_m
            worst_m = metres(stop.position, head.position) + radio.position_error_m
            worst_dbm = rx_dbm(radio, worst_m, height_m)
            assert worst_dbm >= radio.threshold_dbm + radio.hysteresis_db + radio.margin_db - 0.01
            assert stop.rx_dbm[head.id] >= worst_dbm - 0.1


@pytest.mark.parametrize("seed", SEEDS)
def test_any_plan_is_complete_and_safe(seed):
    plan = random_plan(seed)
    heads, fleet = {head.id: head for head in plan.heads}, plan.scenario.fleet
    assert all(metres(s.position, heads[s.head].position) <= 100.01 for s in plan.sensors)
    served = [head for sortie in plan.sorties for head in sortie.head_ids]
    assert sorted([*served, *plan.unserved]) == sorted(heads)
    assert plan.zones or not plan.unserved
    assert all(
        metres(a.pad, b.pad) >= fleet.pad_spacing_m - 0.1 for a, b in combinations(plan.uavs, 2)
    )
    assert plan.least_separation_m is None or plan.least_separation_m >= fleet.separation_m
    for sortie in plan.sorties:
        assert sortie.duration_s <= 0.8 * fleet.endurance_s
        assert fleet.altitude_m <= sortie.altitude_m <= fleet.ceiling_m
        length_m = sum(metres(a, b) for a, b in pairwise(sortie.path))
        assert sortie.length_m == pytest.approx(length_m, abs=0.1)
        assert_heard(plan, sortie)
        for trip in trips(sortie):
            assert_clear_of_zones(plan, trip)


def random_request(plan, rng):
    """Each UAV somewhere along its first sortie, with the heads behind it collected."""
    starts, sorties, head_ids = [], [], list(plan.unserved)
    for uav in plan.uavs:
        own, fate = plan.sorties_of(uav.id), rng.random()
        if own and fate < 0.85:
            leg = int(rng.integers(len(own[0].path) - 1))
            plane, (a, b) = LocalPlane(plan.dock), own[0].waypoints[leg : leg + 2]
            share = rng.random()
            xy = np.average(plane.to_xy([a[:2], b[:2]]), 0, (1 - share, share)) + rng.normal(
                0, 1, 2
            )
            starts.append(
                UavStart(
                    id=uav.id,
                    position=(*plane.to_lat_lon(xy), a[2] + share * (b[2] - a[2])),
                    endurance_left_s=rng.uniform(0.1, 1) * uav.endurance_s,
                    takes_heads=fate > 0.15,
                )
            )
            stops = [
                s.model_copy(update={"heads": s.heads * (s.path_index > leg)}) for s in own[0].stops
            ]
            own[0] = own[0].model_copy(update={"stops": tuple(stops)})
        elif fate < 0.93:
            starts.append(UavStart(id=uav.id, ready_in_s=rng.uniform(0, 100)))
        sorties += own
        if starts and starts[-1].id == uav.id:
            head_ids += [head for sortie in own for head in sortie.head_ids]
    heads = [h.model_copy(update={"priority": bool(rng.random() < 0.03)}) for h in plan.heads]
    present = plan.model_copy(update={"sorties": tuple(sorties), "heads": tuple(heads)})
    return PlanRequest(revision=2, plan=present, head_ids=head_ids, starts=starts)


def assert_answers(request, plan):
    started = [start.id for start in request.starts]
    served = [h for sortie in plan.sorties if sortie.uav in started for h in sortie.head_ids]
    assert sorted([*served, *plan.unserved]) == sorted(request.head_ids)
    for uav in plan.uavs:
        assert uav.id in started or plan.sorties_of(uav.id) == request.plan.sorties_of(uav.id)
    for start in request.starts:
        own = plan.sorties_of(start.id)
        assert start.takes_heads or not any(sortie.stops for sortie in own)
        if start.position and own[0].revision == 2:
            assert own[0].starts_airborne
            assert metres(own[0].path[0], start.position) < 0.01
            reserve_s = 0.2 * (own[0].conditions.endurance_s or plan.scenario.fleet.endurance_s)
            assert not own[0].stops or own[0].duration_s <= start.endurance_left_s - reserve_s
        elif start.position:
            assert own[0] == request.plan.sorties_of(start.id)[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_replan_is_complete_and_safe(seed):
    request = random_request(random_plan(seed + 1000), np.random.default_rng(seed))
    plan = replan(request)
    assert_answers(request, plan)
    for sortie in plan.sorties:
        assert_heard(plan, sortie)
        for number, trip in enumerate(trips(sortie)):
            # The UAV may have strayed into a buffer; its first leg then leads out.
            assert_clear_of_zones(plan, trip[number == 0 and sortie.starts_airborne :])


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_any_replan_fits_the_batteries_in_what_each_uav_measured(seed):
    rng = np.random.default_rng(seed)
    request = random_request(random_plan(seed + 2000, f"4@{rng.integers(360)}"), rng)
    measured = {
        start.id: Conditions(
            wind=f"{rng.uniform(0, 11):.1f}@{rng.integers(360)}",
            max_airspeed_mps=rng.uniform(8, 13),
            endurance_s=rng.uniform(400, 1800),
        )
        for start in request.starts
    }
    starts = [s.model_copy(update={"conditions": measured[s.id]}) for s in request.starts]
    request = request.model_copy(update={"starts": tuple(starts)})
    plan = replan(request)
    assert_answers(request, plan)
    uavs = {uav.id: uav for uav in plan.uavs}
    for sortie in plan.sorties:
        if sortie.revision == 2:
            times = FlightTime(uavs[sortie.uav], plan.scenario.fleet, measured[sortie.uav])
            assert sortie.conditions == measured[sortie.uav]
            assert times.until_landed_s(sortie.waypoints) <= 1.01 * sortie.duration_s
            assert not sortie.stops or sortie.duration_s <= 0.8 * times.endurance_s


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_any_plan_keeps_its_clearance_and_ceiling_over_terrain(seed, tmp_path):
    origin = ORIGINS[seed % len(ORIGINS)]
    model = write_terrain(tmp_path / "ground.tif", rolling, origin=origin)
    request = random_request(
        random_plan(seed, airspace={"terrain": model}), np.random.default_rng(seed)
    )
    plan = replan(request)
    assert_answers(request, plan)
    ground_m = {uav.id: uav.ground_m for uav in plan.uavs}
    for sortie in (*request.plan.sorties, *plan.sorties):
        assert_heard(plan, sortie)
        for trip in trips(sortie):
            points = samples(plan, trip)
            xy = LocalPlane(origin).to_xy(LocalPlane(plan.dock).to_lat_lon(points[:, :2]))
            above_m = points[:, 2] + ground_m[sortie.uav] - rolling(*xy.T)
            assert above_m.min() >= 30
            assert above_m.max() <= 120
