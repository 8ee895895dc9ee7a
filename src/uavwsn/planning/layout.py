"""Heads for a site's sensors, in latitude and longitude."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.model.head_words import mast_savings
from uavwsn.model.own_function import OwnFunction
from uavwsn.model.plane import LocalPlane
from uavwsn.model.scenario import USUAL_MAST_M, FieldSettings, Scenario
from uavwsn.model.site import Head, Layout, Sensor, Site, TerrainEffect
from uavwsn.planning.airspace.pads import centre_of
from uavwsn.planning.heads import Placement, Uncovered, paper_head_count, place_heads
from uavwsn.planning.heads.placer import refuse_budget
from uavwsn.planning.links.masts import refuse_tall_masts, taller_masts_m
from uavwsn.planning.links.model import LinkModel, link_models, placing_ranges_m
from uavwsn.planning.links.placer import GroundPlacer
from uavwsn.planning.links.service import HeadService
from uavwsn.planning.numerics.budget import Budget
from uavwsn.wording import some

# The share of planning.time_limit_s that goes to the heads.
_TIME_SHARE = {"fewest": 0.3, "flight": 0.15}
# Of that, with a terrain model, for the heads that level ground would have.
_LEVEL_SHARE = 0.3
_MOST_SENSORS_FOR_KMEANS = 1000
# Algorithm 1 is quick for so few, and is waited for even on a busy machine.
_FEW_SENSORS = 200


def make_layout(
    scenario: Scenario,
    site: Site,
    service: HeadService | None = None,
    *,
    compares_masts: bool = True,
    placer: OwnFunction | None = None,
) -> Layout:
    """Place heads. Installed ones stay, and others are added only if the scenario allows it.

    With `service`, new ones stand where it serves them, as far as their sensors allow. With
    `placer`, they stand where that says.
    """
    refuse_tall_masts(scenario, site.installed_heads)
    if not site.sensors:
        if not site.installed_heads:
            raise InputError("there are no sensors and no installed heads to plan for")
        heads = [_finished(scenario, head, head.data_bytes) for head in _installed(site)]
        return Layout(sensors=(), heads=tuple(heads), lower_bound=len(heads))

    installed = len(site.installed_heads)
    added: list[LatLon] = []
    labels = np.zeros(len(site.sensors), int)
    bound = installed
    effects = []
    masts_m = taller_masts_m(scenario) if compares_masts and scenario.airspace.terrain else []
    for region, links in link_models(scenario, site.sensors):
        found, effect = _placement(site, links, service, masts_m, placer)
        labels[region] = found.labels + len(added) * (found.labels >= installed)
        added += links.plane.positions(found.xy[installed:])
        bound += found.lower_bound - installed
        if effect:
            effects.append(effect)
    effect = _joined(effects)
    more = list(mast_savings(effect))
    if effect and effect.bound_over:
        more.insert(0, f"That holds over {effect.bound_over}.")
    refuse_budget(scenario.heads.budget, installed + len(added), bound, more)
    layout = laid_out(scenario, site, added, labels.tolist(), bound)
    return layout.model_copy(update={"terrain_effect": effect})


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
    margins_db = np.zeros(len(labels))
    known = np.ones(len(labels), bool)
    for region, links in link_models(scenario, site.sensors):
        own = links.to_own_heads(links.antennas_of(heads), np.array(labels)[region])
        margins_db[region] = own.margins_db
        known[region] = own.known
    # Adding 0 takes the sign from a margin that rounds to none.
    margins_db = margins_db.round(1) + 0.0

    sensors = []
    data_bytes = Counter[str]()
    for sensor, label, margin_db in zip(site.sensors, labels, margins_db.tolist(), strict=True):
        head = heads[label].id
        is_given = sensor.head_is_given and sensor.head == head
        link = {"head": head, "head_is_given": is_given, "margin_db": margin_db}
        sensors.append(sensor.model_copy(update=link))
        data_bytes[head] += bytes_of(scenario.field, sensor)
    return Layout(
        sensors=tuple(sensors),
        heads=tuple(_finished(scenario, h, data_bytes.get(h.id, h.data_bytes)) for h in heads),
        lower_bound=lower_bound,
        warnings=tuple(_warnings(site.sensors, sensors, known.tolist())),
    )


def _warnings(
    listed: Sequence[Sensor], placed: Sequence[Sensor], known: Sequence[bool]
) -> Iterator[str]:
    moved = [
        f"{after.id} ({before.head} to {after.head})"
        for before, after in zip(listed, placed, strict=True)
        if before.head_is_given and not after.head_is_given
    ]
    if moved:
        yield (
            "Some sensors leave the head that lists them, since it does not hear them or has too "
            f"many: {some(moved)}. The new heads.csv has them all."
        )
    unchecked = [sensor.id for sensor, is_known in zip(placed, known, strict=True) if not is_known]
    if unchecked:
        yield (
            f"The terrain model lacks ground on the links of {some(unchecked)}, so a hill there "
            "would go unnoticed."
        )


def bytes_of(field: FieldSettings, sensor: Sensor) -> int:
    return field.data_bytes_per_sensor if sensor.data_bytes is None else sensor.data_bytes


def heads_by_paper(scenario: Scenario, layout: Layout) -> int | None:
    """How many heads Algorithm 1 would place, where that compares and is quick to find."""
    if any(head.installed for head in layout.heads):
        return None
    if scenario.heads.method == "kmeans":
        return len(layout.heads)
    # It knows no hills.
    if layout.terrain_effect or len(layout.sensors) > _MOST_SENSORS_FOR_KMEANS:
        return None
    positions = [sensor.position for sensor in layout.sensors]
    xy = LocalPlane(centre_of(positions)).to_xy(positions)
    usual_s = 1 if len(xy) > _FEW_SENSORS else 30
    limit_s = min(usual_s, (scenario.planning.time_limit_s or math.inf) / 10)
    ranges = placing_ranges_m(scenario, layout.sensors)
    return paper_head_count(xy, ranges, scenario.planning.seed, limit_s)


def _placement(
    site: Site,
    links: LinkModel,
    service: HeadService | None,
    masts_m: Sequence[int],
    placer: OwnFunction | None,
) -> tuple[Placement, TerrainEffect | None]:
    scenario = links.scenario
    settings = scenario.heads
    limit_s = scenario.planning.time_limit_s
    if limit_s:
        limit_s *= _TIME_SHARE[settings.goal] * len(links.sensors) / len(site.sensors)
    level_share = _LEVEL_SHARE if links.surface else 1
    installed = [head.position for head in site.installed_heads]
    adds = settings.add_heads or not installed
    is_paper = settings.method == "kmeans"
    # Only our own method looks at the hills, and may then need other heads.
    is_final = is_paper or placer is not None
    sites_xy: np.ndarray | None = None
    if settings.sites == "sensors":
        sites_xy = links.xy
    elif site.head_sites:
        sites_xy = links.plane.to_xy(site.head_sites)
    try:
        level = place_heads(
            links.xy,
            placing_ranges_m(scenario, links.sensors) if adds else links.ranges_m,
            method=placer or settings.method,
            time_limit_s=limit_s and limit_s * (1 if is_final else level_share),
            seed=scenario.planning.seed,
            budget=settings.budget if is_final else None,
            sites_xy=sites_xy,
            max_sensors=settings.max_sensors,
            installed_xy=links.plane.to_xy(installed) if installed else None,
            add_heads=adds,
        )
        if is_paper:
            return level, None
        on_ground = GroundPlacer(links, site.installed_heads, sites_xy, service)
        if placer:
            return on_ground.with_best_links(level), None
        return on_ground.place(level, masts_m, Budget(limit_s and limit_s * (1 - _LEVEL_SHARE)))
    except Uncovered as error:
        names = some([links.sensors[index].id for index in error.sensors])
        remedy = "" if adds else "; heads.add_heads: true places more"
        raise InputError(f"no head serves the sensors {names}: {error.cause}{remedy}") from None


def _joined(effects: Sequence[TerrainEffect]) -> TerrainEffect | None:
    """That of all regions together."""
    if not effects:
        return None
    saved = Counter[int]()
    for effect in effects:
        saved.update(effect.saved_by_mast)
    return TerrainEffect(
        bound_over=", or ".join(dict.fromkeys(e.bound_over for e in effects if e.bound_over)),
        more_heads=sum(effect.more_heads for effect in effects),
        level_lost_links=sum(effect.level_lost_links for effect in effects),
        saved_by_mast=saved,
    )


def _installed(site: Site) -> list[Head]:
    return [head.model_copy(update={"installed": True}) for head in site.installed_heads]


def new_ids(taken: set[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"h{number}") not in taken)


def _finished(scenario: Scenario, head: Head, data_bytes: int) -> Head:
    settings = scenario.heads
    address = head.address or settings.address_of(head.id)
    # A mast that links depend on goes into heads.csv, so that a later plan counts on no other.
    is_settled = scenario.airspace.terrain or settings.mast_m != USUAL_MAST_M
    mast_m = settings.mast_of(head) if is_settled else head.mast_m
    return head.model_copy(update={"data_bytes": data_bytes, "address": address, "mast_m": mast_m})
