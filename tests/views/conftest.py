import functools
import os
import shutil

import pytest

import rangectl
from tests.views.kinds import make_run


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    """Each kind of run is made once, so tests must leave it as it is."""
    return functools.cache(functools.partial(make_run, folder=tmp_path_factory.mktemp("kinds")))


@pytest.fixture(scope="session")
def report_of(run_of):
    return functools.cache(lambda kind: rangectl.write_report(run_of(kind)))


@pytest.fixture(scope="session")
def tab():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        if os.environ.get("RANGECTL_REQUIRE_BROWSER"):
            pytest.fail("RANGECTL_REQUIRE_BROWSER is set, and Chromium is not installed")
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-3d-apis"])
        yield browser.new_page(viewport={"width": 1240, "height": 900})
        browser.close()


@pytest.fixture
def page(tab):
    """Fails its test if a script raises, or asks for anything but the page's own address."""
    problems = []

    def on_request(request):
        if not request.url.startswith(("file:", "data:", "blob:", "http://127.0.0.1:")):
            problems.append(request.url)

    def on_console(message):
        if message.type == "error" and "ERR_CONNECTION" not in message.text:
            problems.append(message.text)

    listeners = {
        "pageerror": lambda error: problems.append(error.stack),
        "request": on_request,
        "console": on_console,
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not problems
