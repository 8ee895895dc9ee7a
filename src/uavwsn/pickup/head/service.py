"""Runs a head: its CoAP server and its sources of readings, until a signal or its job's end."""

import asyncio
import fcntl
import ipaddress
import logging
import math
import os
import signal
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from threading import Lock

from aiocoap import Context, Message, resource

from uavwsn.errors import InputError
from uavwsn.files import make_folder
from uavwsn.pickup.head.schema import SCHEMA
from uavwsn.pickup.head.server import HeadServer
from uavwsn.pickup.head.source import Source, drain
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.protocol.stream import StreamServer
from uavwsn.pickup.storage.database import CannotStore, Database

log = logging.getLogger(__name__)

# The pause between two steps of a source: while it has work, when it has none, and when refused.
_BUSY_PAUSE_S = 0.001
_IDLE_PAUSE_S = 0.1
_REFUSED_PAUSE_S = 1.0
# The same news is logged no more often than this.
_LOG_PERIOD_S = 60


class _Site(resource.Resource):
    def __init__(self, server: HeadServer) -> None:
        super().__init__()
        self._server = server

    async def needs_blockwise_assembly(self, request: Message) -> bool:
        # Each block comes straight from the store, so a transfer outlives this process.
        return False

    async def render(self, request: Message) -> Message:
        return self._server.respond(request)


@contextmanager
def open_store(folder: Path, head_id: str, capacity_bytes: int | None) -> Iterator[HeadStore]:
    make_folder(folder)
    with (folder / "head.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another head is running on the store in {folder}") from None
        with closing(Database(folder / "head.sqlite", SCHEMA)) as database:
            other = database.value("SELECT queue FROM frames WHERE queue != ?", head_id)
            if other is not None:
                raise InputError(
                    f"{folder} holds readings of head {other!r}: run as that head until they are "
                    "collected, or give another --store"
                )
            yield HeadStore(database, head_id, capacity_bytes)


def is_loopback(host: str) -> bool:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise InputError(f"--bind {host!r} is not an address of this machine") from None
    return all(ipaddress.ip_address(address[0]).is_loopback for *_, address in found)


async def serve(
    server: HeadServer,
    sources: Sequence[Source],
    bind: tuple[str, int],
    why_ended: Callable[[], str | None],
) -> str | None:
    """Returns what `why_ended` gave, or None after a signal."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    # By default aiocoap shares its port, and two heads would each get half the requests.
    os.environ["AIOCOAP_REUSE_PORT"] = "0"
    try:
        context = await Context.create_server_context(_Site(server), bind, transports=["udp6"])
    except OSError as error:
        raise InputError(f"cannot listen on {bind[0]} port {bind[1]}: {error.strerror}") from None
    with ExitStack() as stack:
        try:
            stack.enter_context(closing(StreamServer(bind, server.respond_on_stream)))
            server.streams = True
        except OSError as error:
            log.error("large files will be slow: TCP port %d: %s", bind[1], error.strerror)
        log.info("serving on %s port %d", *bind)
        try:
            feeds = (_feed(source, server.lock, stop) for source in sources)
            reason, *_ = await asyncio.gather(_stop_when_ended(why_ended, stop), *feeds)
            return reason
        finally:
            await context.shutdown()


async def _stop_when_ended(why_ended: Callable[[], str | None], stop: asyncio.Event) -> str | None:
    while not stop.is_set():
        if reason := why_ended():
            log.info("stopping (%s): what is stored is served at the next start", reason)
            stop.set()
            return reason
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(stop.wait(), _IDLE_PAUSE_S)
    return None


async def _feed(source: Source, lock: Lock, stop: asyncio.Event) -> None:
    """Have a source store what it has, step by step, until `stop`."""
    clock = asyncio.get_running_loop().time
    refusal_logged_s = -math.inf
    success_logged_s = -math.inf
    while not stop.is_set():
        try:
            with lock:
                taken = source.take()
        except (CannotStore, OSError) as error:
            if clock() - refusal_logged_s >= _LOG_PERIOD_S:
                log.error("refusing new readings and keeping the old: %s", error)
                refusal_logged_s = clock()
            pause_s = _REFUSED_PAUSE_S
        else:
            if taken:
                refusal_logged_s = -math.inf
                if clock() - success_logged_s >= _LOG_PERIOD_S:
                    log.info("stored new readings")
                    success_logged_s = clock()
            pause_s = _BUSY_PAUSE_S if taken or source.is_busy else _IDLE_PAUSE_S
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(stop.wait(), pause_s)
    # What is in a pipe would go with this process.
    try:
        with lock:
            drain(source)
    except (CannotStore, OSError) as error:
        log.error("stopping with readings refused: %s", error)
