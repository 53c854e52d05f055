"""A page in each headless browser."""

import os

import pytest
from playwright.sync_api import expect

from benchmarks.browser import MISSING, chromium, find_chromium, find_firefox, firefox
from support.page import press
from support.web import wait_until

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, downloads):
    if request.param == "firefox" and find_firefox() is None:
        pytest.skip("Firefox is not on PATH")
    if request.param == "chromium" and find_chromium() is None:
        (pytest.fail if os.environ.get("COTERIE_REQUIRE_BROWSER") else pytest.skip)(MISSING)
    with chromium() if request.param == "chromium" else firefox(str(downloads)) as launched:
        yield launched


@pytest.fixture
def zone():
    return "Europe/Paris"


@pytest.fixture
def page(browser, zone):
    """Fails the test on a script's error, a breach of the policy, an alert, or a request to another host."""
    troubles = []
    own = ("http://127.0.0.1:", "blob:http://127.0.0.1:", "data:")
    with browser.new_context(timezone_id=zone) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Failed to load" in line.text or troubles.append(line.text))
        page.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
        yield page
    assert not troubles


@pytest.fixture
def downloaded(page, browser, downloads):
    """Presses a button, and returns the name and the text of the file that it saves."""

    def in_chromium(button):
        with page.expect_download() as download:
            press(page, button)
        return download.value.suggested_filename, download.value.path().read_text("utf-8")

    def in_firefox(button):
        """It tells Playwright of no download, so this watches the folder."""
        press(page, button)
        (file,) = wait_until(
            lambda: [f for f in downloads.iterdir() if f.suffix != ".part" and f.stat().st_size]
        )
        text = file.read_text("utf-8")
        file.unlink()
        return file.name, text

    return in_chromium if browser.browser_type.name == "chromium" else in_firefox
