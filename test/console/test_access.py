"""Each refusal, from the real node on a loopback address."""

import http.client
import socket
from urllib.parse import urlencode, urlsplit

import pytest
from support.browser import offline_page
from support.ports import free_port
from support.runs import free_domain

from uavwsn.errors import InputError
from uavwsn.security.console_token import load_token

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("console access")]

TOKEN = "a1 b2+c3&" * 4
POLLING = "/_nicegui_ws/socket.io/?EIO=4&transport=polling"
WEBSOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def secret_file(path, text=TOKEN, mode=0o600):
    path.write_text(text + "\n")
    path.chmod(mode)
    return path


@pytest.fixture(scope="module")
def env():
    with free_domain() as variables:
        yield variables


@pytest.fixture(scope="module")
def plain(start_console, env):
    return start_console(env)


@pytest.fixture(scope="module")
def locked(start_console, env, tmp_path_factory):
    return start_console(env, token_file=secret_file(tmp_path_factory.mktemp("token") / "token"))


def ask(console, path="/", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(console.url).port, timeout=90)
    try:
        headers |= UPGRADE if path == WEBSOCKET else {}
        connection.request("POST" if body else "GET", path, body, headers)
        return connection.getresponse()
    finally:
        connection.close()


def statuses(console, **headers):
    """For the websocket, and for the polling that the page falls back on."""
    return [ask(console, path, **headers).status for path in (WEBSOCKET, POLLING)]


def sign_in(console, token=TOKEN, **headers):
    return ask(console, "/sign-in", urlencode({"token": token}), **headers)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_any_address_but_loopback_needs_a_token(host, tmp_path):
    with pytest.raises(InputError, match="needs a token"):
        load_token(host, None)
    assert load_token(host, secret_file(tmp_path / "token")) == TOKEN


def test_a_weak_or_public_token_is_refused(tmp_path):
    with pytest.raises(InputError, match="16 characters"):
        load_token("127.0.0.1", secret_file(tmp_path / "short", "secret"))
    with pytest.raises(InputError, match="chmod 600"):
        load_token("127.0.0.1", secret_file(tmp_path / "public", mode=0o644))


def test_by_default_it_is_on_loopback_and_serves_its_own_page(plain):
    assert plain.url.startswith("http://127.0.0.1:")
    assert statuses(plain, Origin=plain.url) == [101, 200]
    assert ask(plain).getheader("X-Frame-Options") == "DENY"


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:1", "null"])
def test_other_origins_are_refused(plain, origin):
    assert statuses(plain, Origin=origin) == [403, 403]


def test_a_request_that_another_site_embeds_is_refused(plain):
    assert ask(plain, POLLING, **{"Sec-Fetch-Site": "cross-site"}).status == 403
    assert (
        ask(plain, **{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}).status == 200
    )


@pytest.mark.parametrize("host", ["rebound.example:8080", "127.0.0.1.rebound.example"])
def test_a_rebound_name_is_refused(plain, host):
    assert statuses(plain, Host=host, Origin=f"http://{host}") == [403, 403]
    assert ask(plain, Host=host).status == 403


def test_with_a_token_nothing_is_served_without_it(locked):
    assert ask(locked).status == 401
    assert statuses(locked) == [403, 401]
    assert statuses(locked, Cookie="uavwsn_console=" + "0" * 64) == [403, 401]
    wrong = sign_in(locked, "wröng")
    assert (wrong.status, wrong.getheader("Set-Cookie")) == (401, None)


def test_a_session_does_not_help_another_origin(locked):
    cookie = sign_in(locked).getheader("Set-Cookie").partition(";")[0]
    assert statuses(locked, Cookie=cookie, Origin=locked.url) == [101, 200]
    assert statuses(locked, Cookie=cookie, Origin="http://127.0.0.1:1") == [403, 403]
    assert sign_in(locked, Origin="http://127.0.0.1:1").status == 403
    assert TOKEN not in cookie + locked.output


def test_a_browser_signs_in_and_keeps_other_origins_out(browser, locked, plain):
    opens = """url => new Promise(done => {
        const socket = new WebSocket(url);
        socket.onopen = () => done(true);
        socket.onerror = () => done(false);
    })"""
    with offline_page(browser, locked.url) as page:
        page.get_by_label("Token").fill(TOKEN)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_text("Waiting for the fleet manager").wait_for()
        sockets = [console.url.replace("http", "ws") + WEBSOCKET for console in (locked, plain)]
        assert [page.evaluate(opens, url) for url in sockets] == [True, False]


def test_the_fleet_key_is_not_a_token(start_console, env, tmp_path):
    key = secret_file(tmp_path / "fleet.key", "ab" * 32)
    console = start_console(env, wait=False, key_file=key, token_file=key)
    assert console.wait() == 2
    assert "do not use the fleet key" in console.output


def test_a_taken_port_gets_one_message(start_console, env):
    with socket.create_server(("127.0.0.1", free_port())) as taken:
        console = start_console(env, wait=False, port=taken.getsockname()[1])
        assert console.wait() == 2
    assert "cannot listen on 127.0.0.1" in console.output
