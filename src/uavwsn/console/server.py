"""Serving the page, on a thread of its own."""

import socket
import threading
import time
from pathlib import Path

import uvicorn
from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse
from nicegui import app, ui

from uavwsn.console.access import AccessGuard
from uavwsn.console.audience import Audience
from uavwsn.console.feed import REPORT_URL, Feed
from uavwsn.console.field_map import LEAFLET_CSS
from uavwsn.console.page import Page
from uavwsn.errors import InputError
from uavwsn.model.process import FAREWELL_PATIENCE_S

_STOP_TIMEOUT_S = 3
_LOOK_EVERY_S = 0.05


class Server:
    """The web server. NiceGUI keeps its state in globals, so a process has only one."""

    def __init__(self, feed: Feed, host: str, port: int, token: str | None, tiles: str) -> None:
        listener = _listen(host, port)
        name = f"[{host}]" if ":" in host else host
        self.url = f"http://{name}:{listener.getsockname()[1]}"
        self.audience = Audience()
        config = uvicorn.Config(
            AccessGuard(_application(feed, self.audience, tiles), token),
            log_level="error",
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """First each open page gets what the feed has now, since it is left with that."""
        asked_s = time.monotonic()
        deadline_s = asked_s + FAREWELL_PATIENCE_S
        while self.audience.lags_behind(asked_s) and time.monotonic() < deadline_s:
            time.sleep(_LOOK_EVERY_S)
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


def _application(feed: Feed, audience: Audience, tiles: str) -> FastAPI:
    leaflet_css = app.add_static_file(local_file=LEAFLET_CSS)
    page_css = Path(__file__).with_name("page.css").read_text(encoding="utf-8")

    @ui.page("/", response_timeout=30)
    def index() -> None:
        ui.add_head_html(f'<link rel="stylesheet" href="{leaflet_css}"><style>{page_css}</style>')
        Page(feed, audience, tiles)

    @app.get(REPORT_URL)
    def report() -> FileResponse:
        closing = feed.closing
        if closing is None or closing.report is None or not closing.report.is_file():
            raise HTTPException(404, "The report is written when the ground station stops.")
        return FileResponse(closing.report)

    application = FastAPI(openapi_url=None)
    ui.run_with(
        application,
        title="uavwsn console",
        language="en-US",
        binding_refresh_interval=None,
        reconnect_timeout=10,
        tailwind=False,
        show_welcome_message=False,
    )
    return application
