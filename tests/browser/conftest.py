"""Chromium for the browser tests. Pages may reach loopback and local files, and nothing else."""

import os
import re
import shutil
from pathlib import Path

import pytest

from trophic.presentation.site.pages import MATHJAX

LOCAL_MATHJAX = Path(__file__).parents[2] / "build/mathjax/node_modules/mathjax"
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
def mathjax():
    """For tests that need maths typeset."""
    if not LOCAL_MATHJAX.is_dir():
        unavailable("there is no local MathJax; `make mathjax` installs it with npm")


@pytest.fixture
def page(browser):
    """A page at desktop size, whose requests for MathJax are served from the local copy."""

    def answer(route):
        url = route.request.url.partition("?")[0]
        file = LOCAL_MATHJAX / url.removeprefix(MATHJAX)
        if url.startswith(MATHJAX) and file.is_file():
            route.fulfill(path=file, headers={"Access-Control-Allow-Origin": "*"})
        else:
            route.abort()

    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.route(ELSEWHERE, answer)
    yield context.new_page()
    context.close()
