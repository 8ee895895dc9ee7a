"""report.html: one file that needs nothing else, for a plan and for the flight that followed."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from uavwsn import wording
from uavwsn.files import write_atomically
from uavwsn.formats import batteries
from uavwsn.formats.alarms import missing_aircraft, shown_alarms
from uavwsn.formats.conditions import endurance_hints, measured_in_words, planned_air
from uavwsn.formats.flown_sorties import flown_rows
from uavwsn.formats.head_counts import HEAD_COUNT_COLUMNS, head_count_rows
from uavwsn.formats.outcome import head_tally, phase_in_words, verdict
from uavwsn.formats.report import flight, planned
from uavwsn.formats.report.health import health_charts
from uavwsn.formats.report.map import draw_map, draw_sites
from uavwsn.formats.report.profiles import weakest_profiles
from uavwsn.formats.report.sheets import head_sheets
from uavwsn.formats.report.values import value_charts
from uavwsn.formats.season import filling, moment, silence, unlisted_in_words
from uavwsn.formats.shapes import uav_colours
from uavwsn.formats.transfers import left_in_words, rates_in_words
from uavwsn.model.folder import Folder
from uavwsn.model.head_life import USABLE_SHARE, expected_lives
from uavwsn.model.head_words import cure, proof, terrain_effect_lines
from uavwsn.model.itinerary import Itinerary
from uavwsn.model.outlook import forecast
from uavwsn.model.plan import Plan
from uavwsn.model.scenario import Scenario
from uavwsn.model.season import Season, SilentSensor
from uavwsn.model.site import Layout
from uavwsn.model.status import FlightRecord


def write_report(
    plan: Plan, folder: Folder, record: FlightRecord | None = None, season: Season | None = None
) -> None:
    write_atomically(folder.report, render_report(plan, record, season))


def render_report(
    plan: Plan, record: FlightRecord | None = None, season: Season | None = None
) -> str:
    silent_by_head: dict[str, list[SilentSensor]] = {}
    for sensor in season.silent if season else ():
        silent_by_head.setdefault(sensor.head, []).append(sensor)
    outlook = forecast(plan, season or Season({}), plan.scenario.heads.next_visit_day)
    return _page(
        "page.html.j2",
        plan.scenario,
        plan=plan,
        air=planned_air(plan),
        colours=uav_colours(plan),
        map=draw_map(plan, record),
        sorties=planned.sortie_rows(plan),
        timeline=planned.timeline(plan),
        heads=planned.head_rows(plan, record),
        head_counts=[HEAD_COUNT_COLUMNS, *head_count_rows(plan)] if plan.head_counts else [],
        proof=proof(len(plan.heads), plan.heads_lower_bound, plan.terrain_effect),
        effect_lines=list(terrain_effect_lines(plan.terrain_effect)),
        profiles=weakest_profiles(plan),
        record=record,
        season=season,
        silent_by_head=silent_by_head,
        values=value_charts(season.series) if season else [],
        forecast=outlook,
        risks=batteries.risk_line(outlook),
        health_columns=batteries.HEALTH_COLUMNS,
        health_doubts=list(batteries.doubt_lines(plan, outlook)),
        health_charts=health_charts(outlook),
        takeoffs=list(batteries.takeoff_lines(plan)),
        lives=expected_lives(plan),
        usable_share=USABLE_SHARE,
        missing=missing_aircraft(record.status.uavs, plan) if record else [],
        alarms=shown_alarms(record.status, plan) if record else [],
        warnings=[
            *(endurance_hints(plan, record) if record else ()),
            *planned.head_warnings(record),
            *plan.warnings,
        ],
        flown=flown_rows(plan, record) if record else [],
        power=flight.power_charts(plan, record) if record else [],
    )


def render_itinerary(itinerary: Itinerary, scenario: Scenario) -> str:
    plans = [launch.plan for launch in itinerary.launches]
    overview, drive, sites = draw_sites(itinerary)
    return _page(
        "itinerary.html.j2",
        scenario,
        itinerary=itinerary,
        air=planned_air(plans[0]),
        colours=uav_colours(max(plans, key=lambda plan: len(plan.uavs))),
        map=overview,
        drive=drive,
        sites=sites,
        site_maps=[draw_map(plan, None, with_ground=False) for plan in plans],
        warnings=itinerary.all_warnings,
        effect_lines=list(terrain_effect_lines(itinerary.layout.terrain_effect)),
    )


def render_sheets(layout: Plan | Layout, scenario: Scenario) -> str:
    sheets, ground = head_sheets(layout, scenario)
    return _page("sheets.html.j2", scenario, sheets=sheets, ground=ground)


def render_profiles(plan: Plan) -> str:
    """A part of a page. It is empty if there are none."""
    profiles = weakest_profiles(plan)
    return _page("profiles.html.j2", plan.scenario, profiles=profiles) if profiles else ""


def _page(template: str, scenario: Scenario, **contents: Any) -> str:
    templates = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "phase": phase_in_words,
        "verdict": verdict,
        "tally": head_tally,
        "clock": wording.clock,
        "metres": wording.length,
        "counted": wording.count,
        "size": wording.size,
        "rate": wording.rate,
        "left": left_in_words,
        "rates": rates_in_words,
        "some": wording.some,
        "percent": wording.percent,
        "cure": cure,
        "in_words": measured_in_words,
        "moment": moment,
        "filling": filling,
        "span": batteries.span,
        "health_cells": batteries.health_cells,
        "silence": silence,
        "unlisted": unlisted_in_words,
    }
    script = files(__name__).joinpath("zoom.js").read_text(encoding="utf-8")
    source = scenario.field.sensors or scenario.heads.installed
    return templates.get_template(template).render(
        scenario=scenario,
        title=source.name if source else "Sensor field",
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **contents,
    )
