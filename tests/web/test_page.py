"""The page in headless Chromium."""

import os

import pytest
from playwright.sync_api import expect

from benchmarks.browser import MISSING, chromium, find_chromium
from coterie.web.graph_providers import DatabaseGraphProvider
from support.web import HOSTILE, clique, friends, hard, jobs, serving, wait_until

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        (pytest.fail if os.environ.get("COTERIE_REQUIRE_BROWSER") else pytest.skip)(MISSING)
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """Fails the test on a script's error, a breach of the policy, an alert, or a request to another host."""
    troubles = []
    permissions = ["clipboard-read", "clipboard-write"]
    with browser.new_context(timezone_id="Europe/Paris", permissions=permissions) as context:
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Failed to load" in line.text or troubles.append(line.text))
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or troubles.append(r.url))
        yield page
    assert not troubles


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_guests(page, *first_names):
    expect(page.locator("#members .name")).to_contain_text(first_names)
    expect(page.locator("#members li")).to_have_count(len(first_names))


def place_of(page, id):
    return page.evaluate("id => import('/static/planner.js').then(m => m.network.positionOf(id))", id)


def test_the_main_path(page, db):
    with serving(DatabaseGraphProvider(db)) as client:
        page.goto(client.url)
        expect(page.locator("#welcome")).to_contain_text("coterie load")
        db.load(friends(), "friends")
        press(page, "Look again")

        expect(page.locator("#proof")).not_to_be_empty()
        page.get_by_label("Who invites").fill("ann")
        page.get_by_role("option", name="Ann Lee").click()
        page.get_by_label("Size", exact=True).fill("6")
        expect(page.locator("#proof")).to_have_text("Proved impossible")
        press(page, "Make it 5 people")
        expect_guests(page, "Ann", "Bob", "Cy", "Dee", "Éva")
        seat = place_of(page, "4")
        page.get_by_label("Size", exact=True).fill("3")
        expect_guests(page, "Ann", "Bob", "Cy")
        expect(page.locator("#proof")).to_have_text("Proved best")
        expect(page.locator("#subline")).to_contain_text("Friday 14 Mar 2025, 19:00 to 21:00 CET")
        expect(page.locator("#week .name")).to_have_text(
            ["", "Ann Lee", "Bob Stone", "Cy Twombly", "Everyone"]
        )
        assert place_of(page, "4") == seat

        page.locator("#network").click(position=seat)
        press(page, "Pin")
        expect_guests(page, "Ann", "Bob", "Dee")
        press(page, "Exclude Bob Stone")
        expect_guests(page, "Ann", "Cy", "Dee")
        press(page, "Unpin Dee Dee")
        page.get_by_label("Only at certain hours").check()
        page.get_by_label("First day").fill("2025-03-15")
        expect(page.locator("#subline")).to_contain_text("Saturday 15 Mar 2025, 18:00 to 23:00 CET")
        page.reload()
        page.get_by_role("button", name="Second").click()
        expect_guests(page, "Ann", "Cy", "Éva")

        with page.expect_download() as download:
            press(page, "Download invitation")
        assert download.value.suggested_filename == "invitation.ics"
        assert "DTSTART:20250315T170000Z" in download.value.path().read_text("utf-8")
        press(page, "Copy as code")
        press(page, "Copy Python")
        expect(page.locator("#copied")).to_have_text("Copied the Python.")
        exec(page.evaluate("navigator.clipboard.readText()"), names := {})
        names["db"].close()
        assert names["group"].members == [1, 3, 5]
        press(page, "Close")

        db.cypher("MATCH (n:friends {id: 7}) SET n.invited = true")
        press(page, "Save to Neo4j")
        press(page, "Save")
        expect(page.locator("#save-problem")).to_contain_text("no result wrote")
        press(page, "Overwrite it")
        expect(page.locator("#toast")).to_have_text("Saved “invited” on 3 nodes.")
        assert [
            row["id"] for row in db.cypher("MATCH (n {invited: true}) RETURN n.id AS id ORDER BY id")
        ] == [1, 3, 5]

        page.get_by_role("tab", name="Queries").click()
        page.get_by_label("Query", exact=True).select_option("partition")
        page.get_by_label("parts").fill("none")
        press(page, "Run")
        expect(page.locator("#query-problem")).to_contain_text("whole number")
        page.get_by_label("parts").fill("2")
        press(page, "Run")
        expect(page.locator("#table tbody tr")).to_have_count(2)
        expect(page.locator("#plot img")).to_be_visible()
        press(page, "Save to Neo4j")
        press(page, "Save")
        expect(page.locator("#toast")).to_have_text("Saved “partition” on 7 nodes.")


def test_hostile_names_by_keyboard_in_a_narrow_window(page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.emulate_media(color_scheme="dark")
    keys = page.keyboard
    with serving(clique([*HOSTILE, "__proto__", "W" * 300, "z"])) as client:
        page.goto(client.url)
        expect(page.locator("#members li")).to_have_count(6)
        for _ in range(3):  # the tabs, the graph, the host
            keys.press("Tab")
        keys.type("<img")
        keys.press("Enter")
        expect(page.locator("#members .name").first).to_have_text(HOSTILE[0])
        keys.press("Tab")
        keys.press("ArrowRight")
        expect(page.locator("#members li")).to_have_count(7)
        assert set(HOSTILE) <= set(page.locator("#members .name").all_text_contents())

        page.locator("#network").focus()
        for key in "ArrowRight", "Enter", "Tab", "Enter":
            keys.press(key)
        expect(page.locator("#chips .exclude .name")).to_have_text(HOSTILE[1])
        expect(page.locator("#network")).to_be_focused()
        page.get_by_role("button", name="Exclude nobody").press("Enter")
        expect(page.locator("#members li")).to_have_count(7)
        assert page.evaluate("document.documentElement.scrollWidth") == 375

        page.get_by_role("tab", name="Planner").press("ArrowRight")
        page.get_by_role("button", name="Run").press("Enter")
        expect(page.locator("#table")).to_contain_text(HOSTILE[0])
        assert page.locator("main b, main script, main img[src=x]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_superseded_search_is_cancelled(page):
    def is_long(request):
        return request.url.endswith("/api/group") and request.post_data_json["seconds"] >= 0.5

    with serving(hard()) as client:
        page.goto(client.url)
        expect(page.locator("#proof")).to_have_text("Proved best")
        expect(page.get_by_label("Duration")).to_be_hidden()
        page.get_by_label("Strangers").fill("12")
        with page.expect_request(is_long):
            page.get_by_label("Size", exact=True).fill("40")
        expect(page.locator("#proof")).to_have_text("Searching…")
        page.get_by_label("Size", exact=True).fill("3")
        expect(page.locator("#proof")).to_have_text("Proved best")
        wait_until(lambda: not jobs(), 3)

        page.get_by_role("tab", name="Queries").click()
        page.get_by_label("Query", exact=True).select_option("group")
        for name, text in dict(initiator="1", size="40", strangers="12", time_limit="60").items():
            page.locator(f"#option-{name}").fill(text)
        press(page, "Run")
        (job,) = wait_until(jobs)
        press(page, "Cancel")
        wait_until(lambda: not job.is_alive(), 3)
        assert job.is_cancelled
