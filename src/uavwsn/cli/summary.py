"""The short account of a plan on the terminal."""

from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from uavwsn.formats.batteries import life_lines, takeoff_lines
from uavwsn.formats.conditions import battery_left, planned_air
from uavwsn.formats.head_counts import HEAD_COUNT_COLUMNS, head_count_rows
from uavwsn.formats.transfers import rates_in_words
from uavwsn.model.head_words import cure, proof, terrain_effect_lines
from uavwsn.model.itinerary import Itinerary
from uavwsn.model.plan import Plan, expected_end_s
from uavwsn.model.scenario import Scenario
from uavwsn.model.site import DoubtfulLink, Layout
from uavwsn.wording import clock, count, length, one_line, percent

_MOST_ROWS = 24
_MOST_LINKS = 200


class _Terminal(Console):
    def __init__(self) -> None:
        super().__init__(markup=False, highlight=False, emoji=False)

    def say(self, text: str = "", style: str | None = None) -> None:
        printable = one_line(text).encode(self.encoding, "replace").decode(self.encoding)
        self.print(printable, style=style, soft_wrap=True)

    def basis(self, notes: Iterable[str], plan: Plan, scenario: Scenario | None) -> None:
        for note in notes:
            self.say(note)
        if scenario and (defaults := _defaults_used(plan, scenario)):
            self.say(f"Defaults used: {'; '.join(defaults)}.")
        self.say(planned_air(plan))
        if (radio := plan.scenario.radio).rates or radio.preset:
            self.say(
                f"Radio: {radio.frequency_hz / 1e6:g} MHz, {radio.tx_power_dbm:g} dBm, heard down "
                f"to {radio.threshold_dbm:g} dBm, {rates_in_words(radio)}, {radio.join_s:g} s to "
                "join."
            )
        self.say()

    def heads(self, plan: Plan | Layout, lower_bound: int, by_paper: int | None) -> None:
        self.say(_heads(plan, lower_bound, by_paper), "bold")
        for line in terrain_effect_lines(plan.terrain_effect):
            self.say(line)

    def troubles(
        self, warnings: Iterable[str], links: Sequence[DoubtfulLink], unserved: Mapping[str, str]
    ) -> None:
        for warning in warnings:
            self.say(f"Warning: {warning}", "yellow")
        if links:
            self.say("Doubtful links, and what would cure each:", "bold yellow")
        for link in links[:_MOST_LINKS]:
            self.say(
                f"- {link.sensor} to {link.head}, {link.margin_db:g} dB: {cure(link)}", "yellow"
            )
        if links[_MOST_LINKS:]:
            self.say(f"The other {len(links) - _MOST_LINKS:,} are in the report.", "yellow")
        if unserved:
            self.say(f"Not served, {count(len(unserved), 'head')}:", "bold red")
            for head, reason in unserved.items():
                self.say(f"- {head}: {reason}", "red")


def print_summary(plan: Plan, scenario: Scenario | None = None) -> None:
    """`scenario` is the one the user gave, which still knows what was left to defaults."""
    terminal = _Terminal()
    terminal.basis(plan.notes, plan, scenario)
    by_paper = plan.heads_by_paper if plan.scenario.heads.method != "kmeans" else None
    terminal.heads(plan, plan.heads_lower_bound, by_paper)
    terminal.print(_sorties(plan))
    terminal.say(_mission(plan), "bold")
    terminal.say(f"With data taken on the way, {clock(expected_end_s(plan.sorties))} is expected.")
    for line in takeoff_lines(plan):
        terminal.say(line, "bold")
    for line in life_lines(plan):
        terminal.say(line)
    if plan.fleet_sizes_s:
        sizes_s = sorted(plan.fleet_sizes_s.items())
        print_table(("UAVs", "Mission time"), ((str(size), clock(s)) for size, s in sizes_s))
    if plan.head_counts:
        print_table(HEAD_COUNT_COLUMNS, head_count_rows(plan))
    terminal.troubles(plan.warnings, plan.doubtful_links, plan.unserved)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = _table(*headers)
    for row in rows:
        table.add_row(*row)
    _Terminal().print(table)


def print_itinerary(itinerary: Itinerary, scenario: Scenario) -> None:
    terminal, launches = _Terminal(), itinerary.launches
    first = launches[0].plan
    shared = [note for note in first.notes if all(note in each.plan.notes for each in launches)]
    terminal.basis([*itinerary.notes, *shared], first, scenario)
    terminal.heads(itinerary.layout, itinerary.layout.lower_bound, None)
    table = _table("Site", "Position", "Drive", "Heads", "Sorties", "Mission")
    for launch in launches[:_MOST_ROWS]:
        site, plan = launch.site, launch.plan
        table.add_row(
            site.id.encode(terminal.encoding, "replace").decode(terminal.encoding),
            f"{site.lat:.5f},{site.lon:.5f}",
            length(launch.drive_m) if launch.drive_m else "",
            *map(str, (len(plan.heads), len(plan.sorties))),
            clock(plan.mission_s),
        )
    if len(launches) > _MOST_ROWS:
        table.add_row(f"{len(launches) - _MOST_ROWS} more")
    terminal.print(table)
    terminal.say(
        f"{count(len(launches), 'launch site')} ({proof(len(launches), itinerary.lower_bound)}), "
        f"mission time {clock(itinerary.mission_s)} in all, {length(itinerary.drive_m)} to drive",
        "bold",
    )
    for launch in launches[:_MOST_ROWS]:
        for line in (*takeoff_lines(launch.plan), *life_lines(launch.plan)):
            terminal.say(f"{launch.site.id}: {line}")
    terminal.troubles(itinerary.all_warnings, itinerary.layout.doubtful_links, itinerary.unserved)


def _heads(plan: Plan | Layout, lower_bound: int, by_paper: int | None) -> str:
    installed = sum(head.installed for head in plan.heads)
    facts = [f"{installed:,} installed"] if installed else []
    if doubtful := sum(sensor.is_doubtful for sensor in plan.sensors):
        facts.append(count(doubtful, "doubtful link"))
    elif installed < len(plan.heads):
        facts.append(proof(len(plan.heads), lower_bound, plan.terrain_effect))
    if by_paper:
        facts.append(f"the paper's method needs {by_paper:,}")
    sensors, heads = count(len(plan.sensors), "sensor"), count(len(plan.heads), "head")
    return f"{sensors}, {heads} ({'; '.join(facts)})"


def _table(first: str, *numbers: str) -> Table:
    table = Table(first, box=box.SIMPLE)
    for header in numbers:
        table.add_column(header, justify="right")
    return table


def _sorties(plan: Plan) -> Table:
    table = _table("Sortie", "Altitude", "Stops", "Heads", "Length", "Start", "Duration", "Reserve")
    has_terrain = plan.scenario.airspace.terrain is not None
    if has_terrain:
        table.add_column("Hidden", justify="right")
        # Or it would not fit 80 columns.
        table.collapse_padding = True
    for sortie in plan.sorties[:_MOST_ROWS]:
        hidden = [percent(sortie.hidden_share)] if has_terrain else []
        table.add_row(
            sortie.id,
            length(sortie.altitude_m),
            str(len(sortie.stops)),
            str(len(sortie.head_ids)),
            length(sortie.length_m),
            clock(sortie.start_s),
            clock(sortie.duration_s),
            f"{100 * battery_left(plan, sortie, sortie.duration_s):.0f} %",
            *hidden,
        )
    if len(plan.sorties) > _MOST_ROWS:
        table.add_row(f"{len(plan.sorties) - _MOST_ROWS} more")
    return table


def _mission(plan: Plan) -> str:
    total_m = sum(sortie.length_m for sortie in plan.sorties)
    text = f"Mission time {clock(plan.mission_s)}, {length(total_m)} in all"
    if plan.least_separation_m is not None:
        text += f", least separation {length(plan.least_separation_m)}"
    return text


def _defaults_used(plan: Plan, given: Scenario) -> list[str]:
    field, fleet, radio = plan.scenario.field, plan.scenario.fleet, plan.scenario.radio
    phrases = {
        "fleet.uavs": count(len(plan.uavs), "UAV"),
        "fleet.altitude_m": f"altitude {fleet.altitude_m:g} m",
        "fleet.ceiling_m": f"ceiling {fleet.ceiling_m:g} m",
        "fleet.speed_mps": f"speed {fleet.speed_mps:g} m/s",
        "fleet.endurance_s": f"endurance {fleet.endurance_s:g} s",
        "fleet.reserve": f"reserve {100 * fleet.reserve:g} %",
        "radio.environment": f"{radio.environment} environment",
        "radio.frequency_hz": f"{radio.frequency_hz / 1e6:g} MHz",
        "radio.tx_power_dbm": f"head power {radio.tx_power_dbm:g} dBm",
        "radio.threshold_dbm": f"threshold {radio.threshold_dbm:g} dBm",
        "radio.margin_db": f"fade margin {radio.margin_db:g} dB",
        "radio.rate_bps": rates_in_words(radio),
        "field.data_bytes_per_sensor": f"{field.data_bytes_per_sensor} bytes a sensor",
    }
    if plan.scenario.airspace.terrain and plan.sensors:
        phrases["heads.mast_m"] = f"masts of {plan.scenario.heads.mast_m:g} m"
        phrases["field.sensor_height_m"] = f"sensors {field.sensor_height_m:g} m up"
        phrases["field.sensor_radio"] = (
            f"sensors at {field.radio.frequency_hz / 1e6:g} MHz, with a path loss exponent of "
            f"{field.radio.path_loss_exponent:g}"
        )
    if radio.propagation:
        del phrases["radio.environment"]
    if radio.rates:
        del phrases["radio.rate_bps"]
    if all(sensor.data_bytes is not None for sensor in plan.sensors):
        del phrases["field.data_bytes_per_sensor"]

    def is_default(section: str, name: str) -> bool:
        listed = given.fleet.listed
        each_has_own = bool(listed) and all(name in uav.model_fields_set for uav in listed)
        return name not in getattr(given, section).model_fields_set and not each_has_own

    return [phrase for key, phrase in phrases.items() if is_default(*key.split("."))]
