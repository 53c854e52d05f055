"""The page's main paths, in a browser."""

from playwright.sync_api import expect

from coterie.web.graph_providers import DatabaseGraphProvider
from support.page import expect_guests, place_of, press, run_query
from support.web import HOSTILE, clique, friends, hard, jobs, serving, wait_until


def test_the_main_path(page, db, downloaded):
    with serving(DatabaseGraphProvider(db)) as client:
        page.goto(client.url)
        expect(page.locator("#welcome")).to_be_visible()
        db.load(friends(), "friends")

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

        name, text = downloaded("Download invitation")
        assert name == "invitation.ics"
        assert "DTSTART:20250315T170000Z" in text
        press(page, "Copy as code")
        press(page, "Copy Python")
        expect(page.locator("#copied")).to_have_text("Copied the Python.")
        exec(page.locator("#python").text_content(), names := {})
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

        run_query(page, "partition", parts="abc")
        expect(page.locator(".field:has(#option-parts) #query-problem")).to_contain_text("whole number")
        assert page.evaluate("document.activeElement.name") == "parts"
        page.get_by_label("parts").fill("2")
        press(page, "Run")
        expect(page.locator("#overview tbody tr")).to_have_count(2)
        expect(page.locator("#table th")).to_have_text(["id", "name", "part", "rank"])
        expect(page.locator("#table tbody tr")).to_have_count(7)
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
        for _ in range(2):  # any host, and the size
            keys.press("Tab")
        keys.press("ArrowRight")
        expect(page.locator("#members li")).to_have_count(7)
        assert set(HOSTILE) <= set(page.locator("#members .name").all_text_contents())

        page.locator("#network").focus()
        for key in "ArrowRight", "Enter", "Tab", "Enter":
            keys.press(key)
        expect(page.locator("#chips .exclude .name")).to_have_text(HOSTILE[1])
        assert page.evaluate("document.activeElement.id") == "network"
        page.get_by_role("button", name="Exclude nobody").press("Enter")
        expect(page.locator("#members li")).to_have_count(7)
        assert page.evaluate("document.documentElement.scrollWidth") <= 375

        page.get_by_role("tab", name="Planner").press("ArrowRight")
        page.get_by_role("button", name="Run").press("Enter")
        expect(page.locator("#table")).to_contain_text(HOSTILE[0])
        assert page.locator("main b, main script, main img[src=x]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_superseded_search_is_cancelled(page):
    with serving(hard()) as client:
        page.goto(client.url)
        expect(page.locator("#proof")).to_have_text("Proved best")
        expect(page.get_by_label("Duration")).to_be_hidden()
        page.get_by_label("Strangers").fill("12")
        page.get_by_label("Size", exact=True).fill("40")
        expect(page.locator("#proof")).to_have_text("Searching…")
        page.wait_for_timeout(1000)  # by now a round of a second or more is running
        page.get_by_label("Size", exact=True).fill("3")
        expect(page.locator("#proof")).to_have_text("Proved best")
        wait_until(lambda: not jobs(), 3)

        run_query(page, "group", initiator="1", size="40", strangers="12", time_limit="60")
        expect(page.locator("#run-status")).to_contain_text("Searching: best")
        (job,) = [job for job in jobs() if job.progress]
        press(page, "Cancel")
        wait_until(lambda: not job.is_alive(), 3)
        assert job.is_cancelled


def test_the_run_button_never_covers_the_focused_field(page):
    is_uncovered = """() => {
        const { x, y, height } = document.activeElement.getBoundingClientRect();
        return document.elementFromPoint(x + 5, y + height / 2) === document.activeElement;
    }"""
    with serving(friends()) as client:
        page.goto(client.url + "#graph=g&tab=queries&query=group")
        expect(page.locator("#option-size")).to_be_visible()
        page.locator("#query").focus()
        for _ in page.locator("#query-fields [name]").all():
            page.keyboard.press("Tab")
            assert page.evaluate(is_uncovered)
