"""`coterie browser`, in headless Chromium."""

import os
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks.browser import MISSING, chromium, find_chromium
from support.graphs import KITE


@pytest.mark.extended
def test_neo4j_browser_shows_a_graph_and_asks_no_other_host(db, server, file):
    if find_chromium() is None:
        (pytest.fail if os.environ.get("COTERIE_REQUIRE_BROWSER") else pytest.skip)(MISSING)
    db.load(file(KITE), "kite")
    elsewhere = []

    def block(route):
        elsewhere.append(route.request.url)
        route.abort()

    words = [sys.executable, "-m", "coterie", "browser", "--no-open"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as command, chromium() as browser:
        try:
            page = browser.new_page()
            page.route(lambda url: urlsplit(url).hostname != "127.0.0.1", block)
            page.goto(command.stdout.readline())
            page.get_by_test_id("password").fill(server.status().password, timeout=60_000)
            page.get_by_test_id("connect").click()
            page.get_by_test_id("navigationDBMS").click()
            page.get_by_test_id("sidebarMetaItem").filter(has_text="kite").click(timeout=60_000)
            expect(page.locator("svg g.node")).to_have_count(5, timeout=60_000)
        finally:
            command.terminate()
    assert elsewhere == []
