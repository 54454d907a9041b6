"""Chromium for the browser tests. Pages may reach loopback and local files, and nothing else."""

import os
import re
import shutil

import pytest

BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
ELSEWHERE = re.compile(r"^https?://(?!(127\.0\.0\.1|localhost|\[::1\])[:/])")


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI may not skip the browser tests: {reason}")
    pytest.skip(reason)


@pytest.fixture(scope="module")
def browser():
    # Not for the session: Playwright's event loop would be in the way of later tests that run kernels.
    chosen = os.environ.get("TROPHIC_CHROMIUM")
    executable = next(filter(None, map(shutil.which, [chosen] if chosen else BROWSERS)), None)
    if executable is None:
        unavailable("no Chromium was found; install it, or set TROPHIC_CHROMIUM to its path")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("playwright is not installed")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=executable, args=["--disable-gpu", "--disable-quic"]
        )
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A page at desktop size, which reaches no other machine."""
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.route(ELSEWHERE, lambda route: route.abort())
    yield context.new_page()
    context.close()


@pytest.fixture
def offline(page):
    """The same on a small laptop with no network. It may ask for nothing but files, and raise no error."""
    faults = []
    page.set_viewport_size({"width": 1366, "height": 768})
    page.context.set_offline(True)
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request", lambda sent: None if sent.url.startswith(("file:", "data:")) else faults.append(sent.url)
    )
    yield page
    assert faults == []
