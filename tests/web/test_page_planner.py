"""The planner in a browser: its state, its rules and its explanations."""

import csv
import io
from itertools import combinations

import pandas as pd
import pytest
from playwright.sync_api import expect

from support.page import choose_host, expect_guests, place_of, press
from support.web import clique, friends, serving


@pytest.fixture(scope="module")
def client():
    graph = friends()
    graph.load_nodes(pd.DataFrame({"id": range(1, 8), "role": ["cook"] * 4 + ["DJ"] * 3}))
    with serving(graph) as served:
        yield served


@pytest.fixture
def trio(page, client):
    page.goto(client.url)
    expect(page.locator("#proof")).not_to_be_empty()
    choose_host(page, "lee ann", "Ann Lee")
    page.get_by_label("Size", exact=True).fill("3")
    expect_guests(page, "Ann", "Bob", "Cy")
    return page


def test_the_address_holds_the_plan_and_the_chosen_group(trio):
    page = trio
    page.get_by_role("button", name="Third, tied").first.click()
    expect(page.locator("#proof")).to_have_text("Third best, tied")
    chosen = page.locator("#members .name").all_text_contents()
    page.evaluate("sessionStorage.clear()")
    page.reload()
    expect_guests(page, *chosen)
    page.evaluate("history.back()")
    expect_guests(page, "Ann", "Bob", "Cy")

    press(page, "Exclude Bob Stone")
    expect_guests(page, "Ann", "Cy", "Dee")
    press(page, "Pin Dee Dee")
    choose_host(page, "ann", "Ann Lee")
    expect(page.locator("#chips li")).to_have_count(2)
    for n_chips in 1, 0:
        page.evaluate("history.back()")
        expect(page.locator("#chips li")).to_have_count(n_chips)
    expect_guests(page, "Ann", "Bob", "Cy")


def test_a_double_click_excludes_one_person(trio, browser):
    if browser.browser_type.name != "chromium":
        pytest.skip("Playwright sends Firefox a double click as two single ones")
    trio.get_by_role("button", name="Exclude Bob Stone").dblclick(delay=150)
    expect_guests(trio, "Ann", "Cy", "Dee")
    expect(trio.locator("#chips li")).to_have_count(1)


def test_the_buttons_wait_for_the_answer_to_this_plan(trio, downloaded):
    exclude_and_look = """() => {
        document.querySelector("[aria-label='Exclude Bob Stone']").click();
        return [...document.querySelectorAll(".actions button")].map((button) => button.disabled);
    }"""
    assert trio.evaluate(exclude_and_look) == [True] * 3
    assert "Bob" not in downloaded("Download invitation")[1]


@pytest.mark.parametrize(("day", "message"), [("", "Give a date"), ("0026-03-15", "four digits")])
def test_a_bad_day_is_marked_and_gives_no_group(trio, day, message):
    page = trio
    page.get_by_label("Only at certain hours").check()
    page.get_by_label("First day").fill(day)
    expect(page.locator("#hours-problem")).to_contain_text(message)
    expect(page.get_by_label("First day")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Size", exact=True).fill("2")
    expect(page.locator("#headline")).to_have_text("No answer")
    expect(page.locator("#invite")).to_be_disabled()
    page.get_by_label("First day").fill("2025-03-15")
    expect_guests(page, "Ann", "Cy")
    expect(page.locator("#hours-problem")).to_be_hidden()


def test_rules_why_not_any_host_and_seating(trio, downloaded):
    page = trio
    page.locator("#network").click(position=place_of(page, "4"))
    press(page, "Why not?")
    expect(page.locator("#why-not")).to_contain_text("with Dee Dee is 1 further in total")
    page.locator("#network").click(position=place_of(page, "6"))
    press(page, "Why not?")
    expect(page.locator("#why-not")).to_contain_text("Finn")
    press(page, "Close")

    page.get_by_text("Add a rule on who comes").click()
    page.get_by_label("Whose").fill("role")
    page.get_by_label("Is", exact=True).fill("dj")
    press(page, "Add the rule")
    expect(page.locator("#rule-problem")).to_contain_text("there are 'DJ', 'cook'")
    page.get_by_label("Is", exact=True).fill("DJ")
    page.get_by_label("How many").fill("3")
    press(page, "Add the rule")
    press(page, "At least 2 with role DJ")
    expect_guests(page, "Ann", "Éva", "Finn")

    page.get_by_label("Find the best host").check()
    expect_guests(page, "Finn", "Éva", "Gus")
    press(page, "Drop: At least 2 with role DJ")
    press(page, "Seat at tables of 3")
    expect(page.locator("#seating-tables li")).to_have_count(2)
    rows = list(csv.DictReader(io.StringIO(downloaded("Download the tables")[1])))
    assert [row["table"] for row in rows] == list("000111")


@pytest.mark.parametrize("width", [1280, 375])
def test_no_name_covers_another(page, width):
    page.set_viewport_size({"width": width, "height": 720})
    with serving(clique([f"{letter}annelore Juniperberry" for letter in "ABCDEFGHIJKLMNOPQRST"])) as client:
        page.goto(client.url)
        expect(page.locator("#members li")).to_have_count(6)
        for size in 12, 20:
            page.get_by_label("Size", exact=True).fill(str(size))
            expect(page.locator("#members li")).to_have_count(size)
            boxes = page.evaluate("import('/static/planner.js').then(m => m.network.labelBoxes())")
            assert len(boxes) == size
            for one, other in combinations(boxes, 2):
                shared = [min(one[f"{a}2"], other[f"{a}2"]) - max(one[f"{a}1"], other[f"{a}1"]) for a in "xy"]
                assert min(shared) <= 6  # Cytoscape pads each box by three pixels
