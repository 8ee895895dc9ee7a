"""Real Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

LAPTOP = {"width": 1366, "height": 768}
TABLET = {"width": 820, "height": 1180}
TABLET_ON_ITS_SIDE = {"width": 1024, "height": 700}
PHONE = {"width": 390, "height": 760}
# Generous, for a loaded machine. Nothing waits this long when all is well.
TIMEOUT_MS = 90_000
# The first draws no window round the page, and so takes less processor time.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")
_OFFLINE = [
    "--disable-gpu",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if not program:
        pytest.skip("chromium is not on PATH")
    playwright.expect.set_options(timeout=TIMEOUT_MS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=_OFFLINE)


@contextmanager
def offline_page(browser, url, size=LAPTOP):
    """A page that must raise no script error and ask nothing of any other machine.

    All but the laptop have a touch screen.
    """
    faults = []

    def check(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            faults.append(request.url)

    with browser.new_context(viewport=size, has_touch=size != LAPTOP) as context:
        context.set_default_timeout(TIMEOUT_MS)
        context.on("request", check)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(url)
        yield page
    assert not faults


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def press(within, name):
    """With a finger, if the page has a touch screen."""
    found = button(within, name)
    if found.page.evaluate("navigator.maxTouchPoints"):
        found.tap()
    else:
        found.click()


def open_report(page):
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open the report").click()
    opened.value.wait_for_load_state()
    return opened.value


def wcag_faults(page):
    """What axe-core finds against levels A and AA of WCAG 2.2, contrast included."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    levels = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
    found = axe.run(page, options={"runOnly": levels}).response
    assert "color-contrast" in [rule["id"] for rule in found["passes"] + found["violations"]]
    return [
        node["failureSummary"] + node["html"] for v in found["violations"] for node in v["nodes"]
    ]


def fits_its_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
