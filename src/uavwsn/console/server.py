"""Serving the page, on a thread of its own."""

import socket
import threading
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui

from uavwsn.console.access import AccessGuard
from uavwsn.console.feed import Feed
from uavwsn.console.field_map import LEAFLET_CSS
from uavwsn.console.page import Page
from uavwsn.errors import InputError

_STOP_TIMEOUT_S = 3


class Server:
    """The web server. NiceGUI keeps its state in globals, so a process has only one."""

    def __init__(self, feed: Feed, host: str, port: int, token: str | None, tiles: str) -> None:
        listener = _listen(host, port)
        name = f"[{host}]" if ":" in host else host
        self.url = f"http://{name}:{listener.getsockname()[1]}"
        config = uvicorn.Config(
            AccessGuard(_application(feed, tiles), token),
            log_level="error",
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.join(_STOP_TIMEOUT_S)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(
            f"the console cannot listen on {host}:{port} ({reason}): give it another port or "
            "address. The flight does not depend on it"
        ) from None


def _application(feed: Feed, tiles: str) -> FastAPI:
    leaflet_css = app.add_static_file(local_file=LEAFLET_CSS)
    page_css = Path(__file__).with_name("page.css").read_text(encoding="utf-8")

    @ui.page("/", response_timeout=30)
    def index() -> None:
        ui.add_head_html(f'<link rel="stylesheet" href="{leaflet_css}"><style>{page_css}</style>')
        ui.colors(primary="#33415a", positive="#1b7f4b", negative="#c62828")
        Page(feed, tiles)

    application = FastAPI(openapi_url=None)
    ui.run_with(
        application,
        title="uavwsn console",
        binding_refresh_interval=None,
        reconnect_timeout=10,
        tailwind=False,
        show_welcome_message=False,
    )
    return application
