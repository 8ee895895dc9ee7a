"""The fleet manager's node."""

import json
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from pydantic import TypeAdapter, ValidationError
from visualization_msgs.msg import MarkerArray

from uavwsn.errors import InputError
from uavwsn.files import FileWriter
from uavwsn.fleet import timing
from uavwsn.fleet.manager import FleetManager
from uavwsn.fleet.manager.command_handler import CommandHandler
from uavwsn.fleet.manager.manager import Outgoing
from uavwsn.fleet.manager.simulated_time import SimulatedTime
from uavwsn.model import topics
from uavwsn.model.commands import AnyCommand, Reply
from uavwsn.model.flight import Assignment, Brief, Orders, UavReport
from uavwsn.model.plan import Plan
from uavwsn.model.process import DISPLACED
from uavwsn.model.station import Presence, Standing
from uavwsn.nodes import views
from uavwsn.nodes.base import QOS, run
from uavwsn.nodes.clock_publisher import ClockPublisher
from uavwsn.nodes.command_services import offer_services
from uavwsn.nodes.diagnostics import fleet_diagnostics
from uavwsn.nodes.own_ground import OwnGround
from uavwsn.nodes.run_node import RunNode
from uavwsn.run.node_parameters import FleetManagerParameters
from uavwsn.security.machine import this_machine

# How much of the flight's record a crash may cost.
_SAVE_RECORD_S = 10.0
# On the vehicles' clock, and at least on the real one. docs/topics.md promises twice a second.
_STATUS_PERIOD_S = 0.5
_LEAST_STATUS_PERIOD_S = 0.2
# The status of a larger field is sent only as often as it must be.
_FEW_HEADS = 200
# Just within the once a second that docs/topics.md promises for it.
_LARGE_STATUS_PERIOD_S = 0.9
# Diagnostics and markers are for people to look at.
_VIEWS_PERIOD_S = 1.0
# DDS may need its next announcement to find the node that passes on our farewell.
_DISCOVERY_S = 12.0
# DDS may find a companion's reports before its briefs, so one look does not tell its release.
_LOOKS_FOR_BRIEFS = 2
_LOOK_PERIOD_S = 1.0


class _UavSenders(NamedTuple):
    assignment: Callable[[Assignment], None]
    orders: Callable[[Orders], None]
    # A station that does not command announces itself through the companions too.
    visit: Callable[[Presence], None]


class FleetManagerNode(RunNode):
    given: FleetManagerParameters

    def __init__(self) -> None:
        super().__init__("fleet_manager")
        flight = self.given.flight
        autostart = self.given.autostart
        if autostart and not self.simulated:
            raise InputError("autostart is for simulations: real aircraft need an operator")
        lowered_m = self.given.pads_lowered_m
        if lowered_m and not self.simulated:
            raise InputError("pads_lowered_m is for simulations")
        self._publishes_clock = self.given.publish_clock
        if self._publishes_clock is None:
            self._publishes_clock = self.simulated
        if self._publishes_clock and not self.simulated:
            raise InputError("publish_clock is for simulations")
        simulated_heads = self.given.simulated_heads
        self._own_ground = None if flight else OwnGround(self, self.given)
        # Unix time, but one that a correction of the clock cannot move.
        self._epoch_s = time.time() - time.monotonic()
        self._writer = FileWriter()
        self._writer.start()
        self._reader = ThreadPoolExecutor(max_workers=1)
        self._manager = FleetManager(
            self.folder,
            self._own_ground.flight if self._own_ground else flight,
            self._now_s(),
            writer=self._writer,
            reader=self._reader,
            station=this_machine().name,
            settings=self.given,
            speedup=self.speedup,
            autostart=autostart,
            simulated=self.simulated,
            simulated_heads=simulated_heads,
            pads_lowered_m=lowered_m,
        )
        self._simulated_time = SimulatedTime()
        self._clock_publisher: ClockPublisher | None = None
        self._published_plan: Plan | None = None
        # Of the events from before a restart, only that of the restart itself is new.
        self._events_logged = len(self._manager.events[:-1])
        self._serves_operator = False
        self._statuses_sent = 0
        # Whether another ground station is known to have heard of this one.
        self._is_noticed = False
        self._open_commands()
        self._connect_ground()
        self._tick()
        self.every(self.period_s(timing.MANAGER_TICK_S, timing.LEAST_MANAGER_TICK_S), self._tick)
        self.every(_SAVE_RECORD_S, partial(self._manager.save_record, whole=False))
        self.every(_LOOK_PERIOD_S, self._find_first_release)

    def _now_s(self) -> float:
        return self._epoch_s + time.monotonic()

    def _connect_ground(self) -> None:
        # For each UAV that has sent no brief, how often it was seen to have a report instead.
        self._unbriefed: dict[str, int] = {}
        self._to_uav: dict[str, _UavSenders] = {}
        self._send_plan_request = self.sender(topics.PLAN_REQUEST)
        self._send_layout_request = self.sender(topics.LAYOUT_REQUEST)
        self._send_store_query = self.sender(topics.STORE_QUERY)
        self._send_presence = self.sender(topics.PRESENCE)
        self.listen(topics.STORE_REPORT, self._manager.on_store_report)
        self.listen(topics.PRESENCE, self._on_presence)
        self.listen(topics.PLAN_RESULT, self._manager.on_plan_result)
        self.listen(topics.LAYOUT_RESULT, self._manager.on_layout_result)

    def _connect_uav(self, uav_id: str) -> None:
        self._to_uav[uav_id] = _UavSenders(
            assignment=self.sender(topics.ASSIGNMENT.of(uav_id)),
            orders=self.sender(topics.ORDERS.of(uav_id)),
            visit=self.sender(topics.VISITOR.of(uav_id)),
        )
        self.listen(topics.BRIEF.of(uav_id), self._on_brief)
        self._unbriefed[uav_id] = 0
        self.listen(topics.VISITOR_ECHO.of(uav_id), self._on_echo)

    def _find_first_release(self) -> None:
        """Its companions send no briefs, so their whole reports have to cross the radio."""
        for uav_id in list(self._unbriefed):
            sends_reports = self._is_published(topics.REPORT.of(uav_id).name)
            if sends_reports and not self._is_published(topics.BRIEF.of(uav_id).name):
                self._unbriefed[uav_id] += 1
            if self._unbriefed[uav_id] >= _LOOKS_FOR_BRIEFS:
                del self._unbriefed[uav_id]
                self.listen(topics.REPORT.of(uav_id), self._on_report)
                self.listen(topics.PICKUP.of(uav_id), partial(self._manager.on_pickup, uav_id))
                self.listen(topics.LINK.of(uav_id), partial(self._manager.on_link, uav_id))

    def _is_published(self, topic_name: str) -> bool:
        return self.count_publishers(self.in_fleet(topic_name)) > 0

    def _open_commands(self) -> None:
        self._seen_file = self.folder.state("ground") / "commands_seen.json"
        self._seen: tuple[int, ...] = ()
        with suppress(OSError, ValidationError):
            self._seen = TypeAdapter(tuple[int, ...]).validate_json(self._seen_file.read_bytes())
        self._verifier = self.verifier(topics.COMMAND, "queue", self._seen)
        self._commands = CommandHandler(self._carry_out, self._verifier)

    def _connect_operator(self) -> None:
        """Only once we are in command, or we would answer for the ground station that is."""
        self._serves_operator = True
        self._send_plan = self.sender(topics.PLAN)
        self._send_status = self.sender(topics.STATUS)
        self._send_summary = self.sender(topics.SUMMARY)
        self._send_reply = self.sender(topics.REPLY)
        self._markers = {
            draw: self.create_publisher(MarkerArray, self.in_fleet(name), QOS["latched"])
            for name, draw in views.LIVE_MARKERS.items()
        }
        if self._publishes_clock:
            self._clock_publisher = ClockPublisher(self, self._simulated_time, self._manager.note)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", QOS["queue"])
        self.subscribe(topics.COMMAND, "queue", self._on_command, sealed=True)
        offer_services(self, self._answer)
        self._publish_status()
        self.every(self._status_period_s(), self._publish_status)
        self.every(_VIEWS_PERIOD_S, self._publish_views)

    def _status_period_s(self) -> float:
        if len(self._manager.plan.heads) > _FEW_HEADS:
            return _LARGE_STATUS_PERIOD_S
        return self.period_s(_STATUS_PERIOD_S, _LEAST_STATUS_PERIOD_S)

    def _on_presence(self, presence: Presence) -> None:
        if presence.station != self._manager.authority.station:
            self._is_noticed = True
        self._manager.on_presence(self._now_s(), presence)

    def _on_echo(self, presence: Presence) -> None:
        if presence.standing == Standing.REFUSED:
            self._is_noticed = True
        self._manager.on_presence(self._now_s(), presence)

    def _on_brief(self, brief: Brief) -> None:
        self._unbriefed.pop(brief.report.uav, None)
        self._manager.on_brief(self._now_s(), brief)
        if brief.clock_s:
            self._simulated_time.hear(time.monotonic(), brief.report.uav, brief.clock_s)

    def _on_report(self, report: UavReport) -> None:
        self._manager.on_report(self._now_s(), report)

    def _carry_out(self, command: AnyCommand) -> Reply:
        reply = self._manager.on_command(self._now_s(), command)
        self._tick()
        return reply

    def _on_command(self, text: str) -> None:
        self._answer(text)

    def _answer(self, text: str) -> Reply:
        """The reply is published too, unless another ground station is to give it."""
        if not self._manager.authority.commands:
            return Reply(accepted=False, reason="another ground station is in command")
        reply = self._commands.answer(text)
        reply = reply.model_copy(update={"next_status": self._statuses_sent + 1})
        self._send_reply(reply)
        if self._verifier and self._verifier.wall_times != self._seen:
            self._seen = self._verifier.wall_times
            self._writer.put(self._seen_file, json.dumps(self._seen))
        return reply

    def _tick(self) -> None:
        phase = self._manager.phase
        outgoing = self._manager.tick(self._now_s())
        plan = self._manager.plan
        for uav in plan.uavs:
            if uav.id not in self._to_uav:
                self._connect_uav(uav.id)
        self._send(outgoing)
        if self._manager.authority.commands:
            self._show(plan)
        if self._manager.phase != phase:
            self._manager.save_record()
        self._log_new_events()
        self._end_if_displaced()

    def _send(self, outgoing: Outgoing) -> None:
        for uav_id, assignment in outgoing.assignments.items():
            self._to_uav[uav_id].assignment(assignment)
        for uav_id, orders in outgoing.orders.items():
            self._to_uav[uav_id].orders(orders)
        if outgoing.plan_request:
            self._send_plan_request(outgoing.plan_request)
        if outgoing.layout_request:
            self._send_layout_request(outgoing.layout_request)
        if outgoing.store_query:
            self._send_store_query(outgoing.store_query)
        if outgoing.presence:
            self._announce(outgoing.presence)

    def _log_new_events(self) -> None:
        for event in self._manager.events[self._events_logged :]:
            self._events_logged += 1
            self.get_logger().info(event.text)

    def _end_if_displaced(self) -> None:
        extra_wait_s = 0 if self._is_noticed else _DISCOVERY_S
        if self._manager.authority.must_end(self._now_s() - extra_wait_s):
            self.exit_status = DISPLACED
            self.finished = True

    def _announce(self, presence: Presence) -> None:
        self._send_presence(presence)
        if not self._manager.authority.commands:
            for to_uav in self._to_uav.values():
                to_uav.visit(presence)

    def _show(self, plan: Plan) -> None:
        if not self._serves_operator:
            self._connect_operator()
        if plan is not self._published_plan:
            self._published_plan = plan
            self._send_plan(plan)

    def _publish_status(self) -> None:
        if not self._manager.authority.commands:
            return
        self._statuses_sent += 1
        of_this_node = {
            "number": self._statuses_sent,
            "key_id": self.key.id if self.key else None,
            "ros_distro": os.environ.get("ROS_DISTRO"),
        }
        status = self._manager.status().model_copy(update=of_this_node)
        self._send_status(status)
        self._send_summary(status.model_copy(update={"heads": (), "events": ()}))
        # With its own plan, since a command may add a head before the views are drawn.
        self._shown = self._manager.plan, status

    def _publish_views(self) -> None:
        plan, status = self._shown
        self._diagnostics.publish(fleet_diagnostics(status, self.header()))
        for draw, publisher in self._markers.items():
            if publisher.get_subscription_count():
                publisher.publish(draw(plan, status, self.header("map")))
        # Before that, processes that are still starting slow it down.
        if self._clock_publisher and any(uav.state == "flying" for uav in status.uavs):
            self._clock_publisher.check_speed()

    def close(self) -> None:
        self._manager.stop()
        self._manager.save_record()
        if self._serves_operator:
            self._publish_status()
        self._writer.close()
        self._reader.shutdown(wait=False, cancel_futures=True)
        if self._own_ground:
            self._own_ground.close()
        if refusal := self._manager.authority.refusal:
            print(f"error: {refusal}", file=sys.stderr)


if __name__ == "__main__":
    run(FleetManagerNode)
