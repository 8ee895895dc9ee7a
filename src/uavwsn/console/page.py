"""The console's one page."""

from nicegui import events, ui

from uavwsn.console.alarm_banner import AlarmBanner
from uavwsn.console.audience import Audience
from uavwsn.console.commands import Commands
from uavwsn.console.dialog import FormDialog
from uavwsn.console.feed import Feed
from uavwsn.console.field_map import HEAD_COLOURS, FieldMap
from uavwsn.console.forms import Forms
from uavwsn.console.frame import Frame
from uavwsn.console.head_table import HeadTable
from uavwsn.console.header import PageHeader
from uavwsn.console.outcome_bar import OutcomeBar
from uavwsn.console.uav_card import UavCard
from uavwsn.console.words import in_button_words
from uavwsn.formats.alarms import shown_alarms
from uavwsn.formats.shapes import DOUBTFUL, STRONG, WEAK
from uavwsn.model.status import Event, Status
from uavwsn.wording import clock

REFRESH_S = 0.5


class Page:
    def __init__(self, feed: Feed, audience: Audience, tiles: str) -> None:
        self._feed = feed
        self._cards: dict[str, UavCard] = {}
        self._events: dict[Event, ui.element] = {}
        with Frame(audience) as self._frame:
            with self._frame.add_slot("masthead"):
                self._banner = AlarmBanner()
                self._header = PageHeader()
            self._outcome = OutcomeBar()
            with ui.element().classes("field"):
                self._map = FieldMap(feed, tiles)
                self._make_legend()
            with ui.element().classes("side"):
                # What scrolls takes the focus, so that the keyboard can scroll it.
                self._fleet = ui.element().classes("fleet")
                self._fleet.props("role=region aria-label=UAVs tabindex=0")
                self._log = ui.element().classes("log")
                self._log.props("role=log aria-label=Events tabindex=0")
            self._heads = HeadTable()
            dialog = FormDialog()
            self._commands = Commands(feed, self._frame, dialog)
            self._connect(Forms(feed, dialog, self._commands))
        self.refresh()
        ui.timer(REFRESH_S, self.refresh)

    def _connect(self, forms: Forms) -> None:
        self._header.on("command", lambda press: self._commands.ask(press.args))
        self._header.on("more", forms.menu)
        self._map.on("head", lambda press: forms.head(press.args))
        self._map.on("place", lambda press: forms.new_head(press.args))
        self._heads.on("head", lambda press: forms.head(press.args))

    def _make_legend(self) -> None:
        with ui.element().classes("legend"):
            self._legend = {
                state: ui.label().classes("key").style(f"--colour: {colour}")
                for state, colour in HEAD_COLOURS.items()
            }
            self._starred = ui.label()
            ui.label("pale: to fly, solid: flown")
            for band in (STRONG, WEAK, DOUBTFUL):
                ui.label(band.words).classes("link").style(f"--colour: {band.colour}")
            self._hidden = ui.label().classes("link")
            self._hidden.style("--colour: var(--ink); --line-style: dotted")
            caption = ui.label()
            self._map.on("caption", lambda event: caption.set_text(event.args))

    def refresh(self) -> None:
        feed = self._feed
        # First, so that nothing on the page is older than its stamp says.
        self._frame.show(feed)
        status = feed.status
        alarms = shown_alarms(status, feed.plan, feed.silent_s) if status else []
        alarmed = {alarm.uav for alarm in alarms if alarm.uav}
        self._map.refresh(alarmed)
        if status is None:
            return
        self._banner.show(alarms)
        self._header.show(status)
        self._outcome.show(status, feed, alarmed)
        self._show_legend(status)
        self._show_cards(status, alarmed)
        self._heads.show(status, feed.plan)
        self._show_events()

    def _show_legend(self, status: Status) -> None:
        counts = status.head_counts
        for state, label in self._legend.items():
            label.text = f"{counts[state]:,} {state.replace('_', ' ')}"
        plan = self._feed.plan
        is_any_starred = plan and any(head.priority for head in plan.heads)
        self._starred.text = "★ prioritised" if is_any_starred else ""
        is_any_hidden = plan and any(sortie.hidden_m for sortie in plan.sorties)
        self._hidden.text = "hidden from the dock" if is_any_hidden else ""

    def _show_cards(self, status: Status, alarmed: set[str]) -> None:
        for gone in self._cards.keys() - {uav.id for uav in status.uavs}:
            self._cards.pop(gone).delete()
        for uav in status.uavs:
            if uav.id not in self._cards:
                self._cards[uav.id] = self._new_card(uav.id)
            self._cards[uav.id].show(uav, status, self._feed.plan, alarmed=uav.id in alarmed)

    def _new_card(self, uav_id: str) -> UavCard:
        def ask(press: events.GenericEventArguments) -> None:
            self._commands.ask(press.args, uav_id)

        with self._fleet:
            return UavCard().on("command", ask)

    def _show_events(self) -> None:
        known = self._feed.events
        for old in self._events.keys() - set(known):
            self._events.pop(old).delete()
        for event in known:
            if event not in self._events:
                with self._log, ui.element().classes(f"event {event.level}") as line:
                    ui.label(clock(event.time_s)).classes("label")
                    ui.label(in_button_words(event.text))
                line.move(target_index=0)
                self._events[event] = line
