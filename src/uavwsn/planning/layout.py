"""Heads for a site's sensors, in latitude and longitude."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import FieldSettings, Scenario
from uavwsn.model.site import Head, Layout, Sensor, Site
from uavwsn.planning.airspace.pads import centre_of
from uavwsn.planning.heads import Placement, Uncovered, paper_head_count, place_heads
from uavwsn.planning.heads.placer import refuse_budget
from uavwsn.planning.numerics.regions import regions
from uavwsn.radio.link import sensor_range_m
from uavwsn.wording import some

# The share of planning.time_limit_s that goes to the heads.
_TIME_SHARE = {"fewest": 0.3, "flight": 0.15}
# Sensors this far from all others get a plane of their own.
_REGION_M = 100_000.0
_MOST_SENSORS_FOR_KMEANS = 1000
# Algorithm 1 is quick for so few, and is waited for even on a busy machine.
_FEW_SENSORS = 200


def ranges_m(field: FieldSettings, sensors: Sequence[Sensor]) -> list[float]:
    usual_m = field.range_m or (sensor_range_m(field.sensor_radio) if field.sensor_radio else 0)
    ranges = [sensor.range_m or usual_m for sensor in sensors]
    if not all(ranges):
        raise InputError(
            "the sensors' radio range is not known: give --range in metres, or field.range_m or "
            "field.sensor_radio in the scenario"
        )
    return ranges


def placing_ranges_m(scenario: Scenario, sensors: Sequence[Sensor]) -> list[float]:
    """Less the reserve."""
    share = 1 - scenario.heads.range_reserve
    return [share * range_m for range_m in ranges_m(scenario.field, sensors)]


def make_layout(scenario: Scenario, site: Site) -> Layout:
    """Place heads. Installed ones stay, and others are added only if the scenario allows it."""
    if not site.sensors:
        if not site.installed_heads:
            raise InputError("there are no sensors and no installed heads to plan for")
        heads = [_finished(scenario, head, head.data_bytes) for head in _installed(site)]
        return Layout(sensors=(), heads=tuple(heads), lower_bound=len(heads))

    installed, positions = len(site.installed_heads), [s.position for s in site.sensors]
    apart_m = max(_REGION_M, 2 * max(ranges_m(scenario.field, site.sensors)))
    added, labels, bound = list[LatLon](), np.zeros(len(positions), int), installed
    for region in regions(positions, apart_m):
        plane = LocalPlane(centre_of([positions[index] for index in region]))
        found = _placement(scenario, site, [site.sensors[index] for index in region], plane)
        labels[region] = found.labels + len(added) * (found.labels >= installed)
        added += plane.to_lat_lon(found.xy[installed:]).round(8).tolist()
        bound += found.lower_bound - installed
    refuse_budget(scenario.heads.budget, installed + len(added), bound)
    return laid_out(scenario, site, added, labels.tolist(), bound)


def laid_out(
    scenario: Scenario,
    site: Site,
    added: Sequence[LatLon],
    labels: Sequence[int],
    lower_bound: int,
    names: Iterable[str] | None = None,
) -> Layout:
    """`labels` gives each sensor's head, among the installed ones and then those added."""
    heads = _installed(site)
    names = names or new_ids({head.id for head in heads})
    heads += [Head(id=name, lat=at[0], lon=at[1]) for at, name in zip(added, names, strict=False)]
    sensors, data_bytes = [], Counter[str]()
    for sensor, label in zip(site.sensors, labels, strict=True):
        sensors.append(sensor.model_copy(update={"head": heads[label].id}))
        data_bytes[heads[label].id] += bytes_of(scenario.field, sensor)
    return Layout(
        sensors=tuple(sensors),
        heads=tuple(_finished(scenario, h, data_bytes.get(h.id, h.data_bytes)) for h in heads),
        lower_bound=lower_bound,
    )


def bytes_of(field: FieldSettings, sensor: Sensor) -> int:
    return field.data_bytes_per_sensor if sensor.data_bytes is None else sensor.data_bytes


def heads_by_paper(scenario: Scenario, layout: Layout) -> int | None:
    """How many heads Algorithm 1 would place, where that compares and is quick to find."""
    if any(head.installed for head in layout.heads):
        return None
    if scenario.heads.method == "kmeans":
        return len(layout.heads)
    if len(layout.sensors) > _MOST_SENSORS_FOR_KMEANS:
        return None
    positions = [sensor.position for sensor in layout.sensors]
    xy = LocalPlane(centre_of(positions)).to_xy(positions)
    usual_s = 1 if len(xy) > _FEW_SENSORS else 30
    limit_s = min(usual_s, (scenario.planning.time_limit_s or math.inf) / 10)
    ranges = placing_ranges_m(scenario, layout.sensors)
    return paper_head_count(xy, ranges, scenario.planning.seed, limit_s)


def _placement(
    scenario: Scenario, site: Site, sensors: Sequence[Sensor], plane: LocalPlane
) -> Placement:
    settings, limit_s = scenario.heads, scenario.planning.time_limit_s
    sensors_xy = plane.to_xy([sensor.position for sensor in sensors])
    installed = [head.position for head in site.installed_heads]
    adds = settings.add_heads or not installed
    time_share = _TIME_SHARE[settings.goal] * len(sensors) / len(site.sensors)
    sites_xy: np.ndarray | None = None
    if settings.sites == "sensors":
        sites_xy = sensors_xy
    elif site.head_sites:
        sites_xy = plane.to_xy(site.head_sites)
    try:
        return place_heads(
            sensors_xy,
            placing_ranges_m(scenario, sensors) if adds else ranges_m(scenario.field, sensors),
            method=settings.method,
            time_limit_s=limit_s and limit_s * time_share,
            seed=scenario.planning.seed,
            budget=settings.budget,
            sites_xy=sites_xy,
            max_sensors=settings.max_sensors,
            installed_xy=plane.to_xy(installed) if installed else None,
            add_heads=adds,
        )
    except Uncovered as error:
        names = some([sensors[index].id for index in error.sensors])
        remedy = "" if adds else "; heads.add_heads: true places more"
        raise InputError(f"no head serves the sensors {names}: {error.cause}{remedy}") from None


def _installed(site: Site) -> list[Head]:
    return [head.model_copy(update={"installed": True}) for head in site.installed_heads]


def new_ids(taken: set[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"h{number}") not in taken)


def _finished(scenario: Scenario, head: Head, data_bytes: int) -> Head:
    address = head.address or scenario.heads.address_of(head.id)
    return head.model_copy(update={"data_bytes": data_bytes, "address": address})
