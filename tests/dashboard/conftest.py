from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from livecal.testing import simulated_daemon
from tests.checkout import program
from tests.daemon.harness import PATIENCE_S
from tests.dashboard.bench import CHANNELS

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def bench():
    with simulated_daemon(CHANNELS, sample_rate_hz=20_000, dashboard=True) as daemon:
        yield daemon


# Not for the session: Playwright keeps an event loop running, which would upset asyncio tests.
@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def new_tab(browser):
    with browser.new_context(viewport={"width": 1500, "height": 800}) as context:
        page, crashes = context.new_page(), []
        page.on("pageerror", lambda error: crashes.append(error))
        yield page
    assert crashes == []


@pytest.fixture
def tab(browser):
    with new_tab(browser) as page:
        yield page


@pytest.fixture(scope="module")
def bench_tab(browser, bench):
    """Shared, because loading the chart library takes longer than most tests."""
    asked = []
    with new_tab(browser) as page:
        page.on("request", lambda request: asked.append(request.url))
        page.goto(bench.dashboard)
        yield page
    assert all(url.startswith(bench.dashboard) for url in asked), "it must work offline"
