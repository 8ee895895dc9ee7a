"""The simulated field behind UDP ports, following the plan on disk."""

import json
import logging
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any

from aiocoap import Message
from pydantic import ValidationError

from uavwsn.errors import InputError
from uavwsn.files import write_atomically
from uavwsn.model.folder import Folder
from uavwsn.model.plan import Plan
from uavwsn.model.roster import Member, roster, simulation_host
from uavwsn.model.scenario import UavSettings
from uavwsn.pickup.protocol.stream import StreamServer
from uavwsn.security.keys import Key
from uavwsn.sim.field.field import Counts, SimulatedField
from uavwsn.sim.field.truth import TruePosition

log = logging.getLogger(__name__)

# Truth is drained this often, before its socket overflows and drops the newest.
_DRAIN_S = 0.02
_PLAN_CHECK_S = 0.1
_SAVE_COUNTS_S = 2.0


class _Ports:
    def __init__(
        self,
        member: Member,
        pad_altitude_m: float,
        respond: Callable[["_Ports", Message], Message | None],
    ) -> None:
        self.id, self.truth = member.id, TruePosition(pad_altitude_m)
        self.truth_socket = _listen(member.truth_port)
        self.radio_socket = _listen(member.radio_port)
        self.on_the_air: deque[tuple[float, bytes, Any]] = deque()
        self.streams = StreamServer((simulation_host(), member.radio_port), partial(respond, self))


def _listen(port: int) -> socket.socket:
    listening = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listening.bind((simulation_host(), port))
    except OSError as error:
        listening.close()
        raise InputError(
            f"cannot listen on {simulation_host()}:{port} ({error.strerror}): "
            "if another simulation is running, give this one its own ROS_DOMAIN_ID"
        ) from None
    listening.setblocking(False)
    return listening


def _arrived(listening: socket.socket) -> Iterator[tuple[bytes, Any]]:
    with suppress(OSError):
        for _ in range(1000):
            yield listening.recvfrom(65536)


class FieldService:
    def __init__(self, folder: Folder, flight: str, key: Key | None, speedup: float) -> None:
        self._folder, self._flight, self._key, self._speedup = folder, flight, key, speedup
        self._field: SimulatedField | None = None
        self._ports: dict[str, _Ports] = {}
        self._plan_stamp: object = None
        self._counts_path = folder.state("field") / "radio.json"
        self._saved_counts = ""
        # Each stream has a thread.
        self._lock, self._ended = threading.Lock(), threading.Event()

    def run(self, stopping: Callable[[], bool]) -> None:
        plan_due_s = counts_due_s = 0.0
        try:
            while not stopping():
                now_s = time.monotonic()
                with self._lock:
                    if now_s >= plan_due_s:
                        self._follow_plan()
                        self._follow_start()
                        plan_due_s = now_s + _PLAN_CHECK_S
                    if now_s >= counts_due_s:
                        self._save_counts()
                        counts_due_s = now_s + _SAVE_COUNTS_S
                self._serve()
        finally:
            self._close()

    def _follow_plan(self) -> None:
        # The newer of the two, since an earlier flight may have left its plan in force behind.
        paths = [path for path in (self._folder.current_plan, self._folder.plan) if path.exists()]
        try:
            path = max(paths, key=lambda path: path.stat().st_mtime_ns)
            stamp = path, path.stat().st_ino, path.stat().st_mtime_ns
            if stamp == self._plan_stamp:
                return
            self._plan_stamp = stamp
            plan = Plan.model_validate_json(path.read_bytes())
        except ValidationError as error:
            log.error("cannot read the plan: %s", error.errors()[0]["msg"])
        except (ValueError, FileNotFoundError):
            return
        else:
            self._adopt(plan)

    def _follow_start(self) -> None:
        """The fleet manager's rehearsal and the heads' timetables must agree on the time of day."""
        if self._field is None or self._field.began_s is not None:
            return
        with suppress(OSError, ValueError, KeyError, TypeError):
            progress = json.loads(self._folder.progress.read_bytes())
            if progress["flight"] == self._flight:
                since_s = time.time() - progress["started_s"]
                self._field.began_s = (time.monotonic() - since_s) * self._speedup

    def _adopt(self, plan: Plan) -> None:
        pads_m = {uav.id: uav.ground_m for uav in plan.uavs}
        for member in _members(plan):
            if member.id not in self._ports:
                self._ports[member.id] = _Ports(member, pads_m.get(member.id, 0), self._on_stream)
            self._ports[member.id].truth.pad_altitude_m = pads_m.get(member.id, 0)
        if self._field:
            self._field.follow(plan)
            return
        self._field = SimulatedField(self._folder, plan, self._flight, self._key)
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads(self._counts_path.read_text())
            if saved["flight"] == self._flight:
                self._field.counts |= {id_: Counts(**each) for id_, each in saved["uavs"].items()}

    def _serve(self) -> None:
        all_ports = self._ports.values()
        due_s = [
            ports.on_the_air[0][0] - time.monotonic() for ports in all_ports if ports.on_the_air
        ]
        sockets = [ports.radio_socket for ports in all_ports]
        ready, _, _ = select.select(sockets, [], [], max(min([_DRAIN_S, *due_s]), 0))
        for ports in all_ports:
            with self._lock:
                for datagram, _ in _arrived(ports.truth_socket):
                    ports.truth.receive(datagram)
                if ports.radio_socket in ready:
                    self._exchange(ports)
            while ports.on_the_air and ports.on_the_air[0][0] <= time.monotonic():
                with suppress(OSError):
                    ports.radio_socket.sendto(*ports.on_the_air.popleft()[1:])

    def _located(self, ports: _Ports) -> SimulatedField:
        assert self._field
        if position := ports.truth.position():
            self._field.move(ports.id, *position)
        return self._field

    def _on_stream(self, ports: _Ports, request: Message) -> Message | None:
        with self._lock:
            now_s = time.monotonic() * self._speedup
            answer = self._located(ports).exchange_on_stream(ports.id, now_s, request)
        if answer is None or self._ended.wait(answer[0] / self._speedup - time.monotonic()):
            return None
        return answer[1]

    def _exchange(self, ports: _Ports) -> None:
        field = self._located(ports)
        for datagram, sender in _arrived(ports.radio_socket):
            now_s = time.monotonic() * self._speedup
            if answer := field.exchange(ports.id, now_s, datagram):
                ports.on_the_air.append((answer[0] / self._speedup, answer[1], sender))

    def _save_counts(self) -> None:
        if self._field is None:
            return
        counts = {id_: asdict(each) for id_, each in self._field.counts.items()}
        text = json.dumps({"format_version": 1, "flight": self._flight, "uavs": counts})
        if text != self._saved_counts:
            with suppress(OSError):
                write_atomically(self._counts_path, text)
                self._saved_counts = text

    def _close(self) -> None:
        self._ended.set()
        for ports in self._ports.values():
            ports.streams.close()
            ports.truth_socket.close()
            ports.radio_socket.close()
        self._save_counts()
        if self._field:
            self._field.close()


def _members(plan: Plan) -> list[Member]:
    """The scenario's UAVs, then any that were added in flight."""
    fleet = plan.scenario.fleet
    members = [] if fleet.uavs == "auto" else roster(fleet)
    listed = {member.id for member in members}
    for uav in plan.uavs:
        if uav.id not in listed:
            members.append(Member(len(members), uav.id, UavSettings()))
    return members
