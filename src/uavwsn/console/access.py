"""Who may use the console: an ASGI guard in front of every request and websocket."""

import hmac
import re
from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any
from urllib.parse import parse_qs

from uavwsn.security.console_token import is_loopback

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Receive, Send], Awaitable[None]]

_COOKIE = "uavwsn_console"
_MOST_FORM_BYTES = 4096
# In another site's frame, the operator could be led to click a command.
_HEADERS = [
    (b"x-frame-options", b"DENY"),
    (b"content-security-policy", b"frame-ancestors 'none'"),
    (b"referrer-policy", b"strict-origin"),
]
_SIGN_IN = """<!DOCTYPE html><html lang="en"><title>uavwsn console</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<form method="post" action="/sign-in" style="font:16px system-ui;width:20em;margin:20vh auto">
<h2>uavwsn console</h2><p>{message}</p>
<input name="token" type="password" aria-label="Token" autofocus style="font:inherit;height:44px">
<button style="font:inherit;height:44px">Sign in</button></form></html>"""


class AccessGuard:
    def __init__(self, app: App, token: str | None) -> None:
        self._app, self._token = app, token
        # The same after a restart, so that the operator stays signed in.
        self._session = hmac.digest((token or "").encode(), b"console session", "sha256").hex()

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *_HEADERS]
            await send(message)

        headers = {
            name.decode("latin-1"): text.decode("latin-1") for name, text in scope["headers"]
        }
        refusal = self._foreign(headers)
        if not refusal and self._signed_in(headers):
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        elif refusal:
            await _answer(send_with_headers, 403, refusal)
        elif scope["method"] == "POST" and scope["path"] == "/sign-in":
            await self._sign_in(receive, send_with_headers)
        else:
            await _answer(send_with_headers, 401, _SIGN_IN.format(message="Enter the token."))

    def _foreign(self, headers: dict[str, str]) -> str | None:
        """Why a request is not from the console's own page, if it is not."""
        host = headers.get("host", "").lower()
        # A site can point its own name at this machine, but it then has no session cookie.
        if not self._token and not is_loopback(re.sub(r":[0-9]+$", "", host).strip("[]")):
            return "Without a token, the console answers only to localhost and loopback addresses."
        origin = headers.get("origin", f"http://{host}").lower()
        site = headers.get("sec-fetch-site", "none")
        is_link = headers.get("sec-fetch-dest") == "document"
        if origin not in (f"http://{host}", f"https://{host}") or (
            site not in ("none", "same-origin") and not is_link
        ):
            return "The console does not answer pages from other origins."
        return None

    def _signed_in(self, headers: dict[str, str]) -> bool:
        cookies = re.findall(rf"(?:^|; *){_COOKIE}=([0-9a-f]+)", headers.get("cookie", ""))
        return not self._token or any(hmac.compare_digest(self._session, c) for c in cookies)

    async def _sign_in(self, receive: Receive, send: Send) -> None:
        body, more = b"", True
        while more and len(body) < _MOST_FORM_BYTES:
            message = await receive()
            body, more = body + message.get("body", b""), message.get("more_body", False)
        offered = parse_qs(body[:_MOST_FORM_BYTES].decode("latin-1")).get("token", [""])[0].strip()
        if not hmac.compare_digest(offered.encode(), (self._token or "").encode()):
            return await _answer(send, 401, _SIGN_IN.format(message="That is not the token."))
        cookie = f"{_COOKIE}={self._session}; HttpOnly; SameSite=Strict; Path=/"
        await _answer(send, 303, "", (b"location", b"/"), (b"set-cookie", cookie.encode()))


async def _answer(send: Send, status: int, page: str, *headers: tuple[bytes, bytes]) -> None:
    content_type = (b"content-type", b"text/html; charset=utf-8")
    await send(
        {"type": "http.response.start", "status": status, "headers": [content_type, *headers]}
    )
    await send({"type": "http.response.body", "body": page.encode()})
