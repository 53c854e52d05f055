"""Steps that the page's browser tests share."""

from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose_host(page, text, name):
    page.get_by_label("Who invites").fill(text)
    page.get_by_role("option", name=name).click()


def expect_guests(page, *first_names):
    expect(page.locator("#members .name")).to_contain_text(first_names)
    expect(page.locator("#members li")).to_have_count(len(first_names))


def place_of(page, id):
    return page.evaluate("id => import('/static/planner.js').then(m => m.network.positionOf(id))", id)


def run_query(page, name, **texts):
    page.get_by_role("tab", name="Queries").click()
    page.get_by_label("Query", exact=True).select_option(name)
    for option, text in texts.items():
        page.locator(f"#option-{option}").fill(text)
    press(page, "Run")
