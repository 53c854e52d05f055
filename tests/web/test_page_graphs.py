"""In a browser: adding graphs, taking results away, and a database that changes meanwhile."""

import csv
import io
import threading

import networkx as nx
import pandas as pd
import pytest
from playwright.sync_api import expect

import coterie
from coterie.model.results import Result
from coterie.web.graph_providers import DatabaseGraphProvider
from support.page import press, run_query
from support.web import friends, hard, serving


@pytest.fixture
def client(db):
    with serving(DatabaseGraphProvider(db)) as served:
        yield served


@pytest.mark.parametrize("zone", ["America/Los_Angeles"])
def test_the_demo_has_evenings_in_the_users_zone(page, client):
    page.goto(client.url)
    press(page, "Try the demo")
    expect(page.locator("#graph-size")).to_contain_text("3,000 nodes", timeout=60_000)
    page.get_by_label("Only at certain hours").check()
    expect(page.locator("#invite")).to_be_enabled()
    expect(page.locator("#proof")).to_have_text("Proved best")


def test_a_file_is_reported_before_it_is_stored(page, client, db, file):
    page.goto(client.url)
    press(page, "Load a file")
    page.get_by_label("File", exact=True).set_input_files(file("from,to,start\n<b>,y,03/04/2025\n", ".csv"))
    expect(page.locator(".field:has(#read-date_order) #add-problem")).to_contain_text(
        "day or the month first"
    )
    expect(page.locator("#add")).to_be_disabled()
    page.get_by_label("date order").press_sequentially("dmy")
    page.keyboard.press("Tab")
    expect(page.locator("#report-rows td")).to_have_text(["<b>", "y", "2025-04-03 00:00:00Z"])
    assert db.graphs() == []
    page.get_by_label("Name", exact=True).fill("calls")
    press(page, "Store it")
    expect(page.locator("#graph-size")).to_have_text("2 nodes · 1 edge")
    assert db.graph("calls").n_events == 1

    drop = """() => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File(["1 2\\n2 3\\n"], "calls.txt"));
        const event = new Event("drop", { bubbles: true, cancelable: true });
        document.body.dispatchEvent(Object.assign(event, { dataTransfer }));
    }"""
    page.evaluate(drop)
    press(page, "Store it")
    expect(page.locator("#add-problem")).to_contain_text("'calls' exists")
    press(page, "Replace it")
    expect(page.locator("#graph-size")).to_have_text("3 nodes · 2 edges")


def test_a_view_is_defined_from_what_the_database_has(page, client, db):
    db.cypher(
        "CREATE (e:Event) FOREACH (name IN ['a', 'b', 'c'] | CREATE (:Person {mail: name})-[:WENT]->(e))"
    )
    page.goto(client.url)
    press(page, "Use what is in the database")
    pattern = "(:Person)-[:WENT]->(:Event)<-[:WENT]-(:Person)"
    page.get_by_label("What the database has").select_option(label=f"{pattern} · 3 relationships")
    page.get_by_label("Name", exact=True).fill("met")
    press(page, "Define the view")
    expect(page.locator("#graph-size")).to_have_text("3 nodes · 3 edges")
    expect(page.locator("#notice")).to_contain_text("has no index")
    assert db.graph("met").ids.tolist() == ["a", "b", "c"]


def test_a_table_is_searched_sorted_paged_and_downloaded(page, downloaded):
    with serving(coterie.from_networkx(nx.path_graph(120))) as client:
        page.goto(client.url)
        run_query(page, "partition", parts="2", imbalance="0")
        first_cell = page.locator("#table td").first
        expect(page.locator("#n-rows")).to_have_text("1 to 50 of 120 rows")
        press(page, "id")
        press(page, "id")
        expect(first_cell).to_have_text("119")
        press(page, "Last")
        expect(first_cell).to_have_text("19")
        page.reload()
        expect(page.locator("#n-rows")).to_have_text("101 to 120 of 120 rows")
        expect(page.locator("#option-parts")).to_have_value("2")

        press(page, "Enlarge the table")
        page.get_by_label("Search the rows").fill("part=1")
        name, text = downloaded("Download 60 rows")
        assert name == "partition.csv"
        assert [row["part"] for row in csv.DictReader(io.StringIO(text))] == ["1"] * 60
        press(page, "Close")
        press(page, "Enlarge the plot")
        expect(page.locator("#large-dialog img")).to_be_visible()


def test_work_is_kept_across_graphs_and_the_chooser_follows_the_database(page, client, db):
    db.load(friends(), "a")
    page.goto(client.url)
    expect(page.locator("#proof")).not_to_be_empty()
    page.get_by_label("Size", exact=True).fill("4")
    run_query(page, "partition", parts="3")
    expect(page.locator("#overview tbody tr")).to_have_count(3)
    page.get_by_label("Query", exact=True).select_option("cores")
    db.load(coterie.from_networkx(nx.path_graph(3)), "b")
    page.get_by_label("Graph", exact=True).select_option("b")
    expect(page.locator("#graph-size")).to_have_text("3 nodes · 2 edges")
    db.load(coterie.from_networkx(nx.path_graph(5)), "b", replace=True)
    expect(page.locator("#graph-size")).to_have_text("5 nodes · 4 edges")
    db.drop("b")
    expect(page.locator("#graph option")).to_have_text(["a"])

    page.get_by_label("Query", exact=True).select_option("partition")
    expect(page.locator("#option-parts")).to_have_value("3")
    expect(page.locator("#overview tbody tr")).to_have_count(3)
    expect(page.locator("#size")).to_have_value("4")


def test_a_save_asks_first_and_cannot_be_left(page, client, db, monkeypatch):
    db.load(friends(), "g").cores().write("core")
    page.goto(client.url)
    run_query(page, "partition", parts="2")
    press(page, "Save to Neo4j")
    for name, message in ("name", "people's names"), ("core", "holds a result of cores"):
        page.get_by_label("Property").fill(name)
        press(page, "Save")
        expect(page.locator("#save-problem")).to_contain_text(message)

    may_write, write = threading.Event(), Result.write
    monkeypatch.setattr(Result, "write", lambda *args, **more: may_write.wait(30) and write(*args, **more))
    press(page, "Overwrite it")
    expect(page.locator("#save-dialog .cancel")).to_be_disabled()
    for _ in range(3):
        page.keyboard.press("Escape")
    expect(page.locator("#save-dialog")).to_be_visible()
    may_write.set()
    expect(page.locator("#toast")).to_contain_text("Saved “core”")
    assert db.results("g")[0]["query"] == "partition"


def test_a_run_outlasts_a_change_to_another_graph(page, client, db):
    db.load(hard(), "a")
    page.goto(client.url)
    run_query(page, "group", initiator="1", size="3")
    expect(page.locator("#result")).to_be_visible()
    run_query(page, "group", size="40", strangers="12", time_limit="60")
    expect(page.locator("#run-status")).to_contain_text("Searching: best")
    db.load(friends(), "b")
    expect(page.locator("#graph option")).to_have_text(["a", "b"])
    expect(page.locator("#run-status")).to_contain_text("Searching: best")
    press(page, "Cancel")
    page.reload()
    expect(page.locator("#option-size")).to_have_value("40")
    expect(page.locator("#run-status")).to_be_empty()


def test_no_answer_passes_for_that_of_another_graph(page, client, db, file):
    db.load(friends(), "a")
    db.load(friends(), "b")
    db.load(file("source,target\n", ".csv"), "empty")
    page.goto(client.url + '#graph=b&plan={"initiator":"1","size":2,"include":["2","3"]}')
    expect(page.locator("#headline")).to_have_text("No answer")
    chooser = page.get_by_label("Graph", exact=True)
    chooser.select_option("a")
    expect(page.locator("#drawn")).to_contain_text("within 2 steps")
    chooser.select_option("b")
    expect(page.locator("#headline")).to_have_text("No answer")
    expect(page.locator("#drawn")).to_be_empty()
    chooser.select_option("empty")
    expect(page.locator("#problem")).to_have_text("This graph has no nodes.")
    expect(page.locator("#planner")).to_be_hidden()

    chooser.select_option("a")
    page.get_by_label("Size", exact=True).fill("3")
    press(page, "Seat at tables of 3")
    expect(page.locator("#seating")).to_be_visible()
    run_query(page, "cores")
    expect(page.locator("#result")).to_be_visible()
    page.get_by_role("tab", name="Planner").click()
    db.load(friends(), "a", replace=True)
    expect(page.locator("#warnings")).to_contain_text("'a' has changed since this result")
    expect(page.locator("#seating")).to_be_hidden()
    run_query(page, "cores")
    expect(page.locator("#result")).to_be_visible()
    expect(page.locator("#warnings")).to_be_hidden()


def test_a_rule_that_is_being_checked_stays_out_of_another_graphs_plan(page, client, db):
    for name in "a", "b":
        db.load(friends(), name)
    page.goto(client.url)
    page.get_by_text("Add a rule on who comes").click()
    page.get_by_label("Whose").fill("name")
    page.get_by_label("Is", exact=True).fill("Gus")
    hold_the_rule_and_leave = """() => new Promise((resolve) => {
        const send = fetch;
        window.fetch = async (route, request) => {
            await new Promise((go) => (window.release = go));
            return send(route, request);
        };
        document.getElementById("rule-form").requestSubmit();
        window.fetch = send;
        document.addEventListener("coterie:drawn", ({ detail }) => detail.graph === "b" && resolve());
        Object.assign(document.getElementById("graph"), { value: "b" }).dispatchEvent(new Event("change"));
    })"""
    page.evaluate(hold_the_rule_and_leave)
    page.evaluate("release()")
    page.wait_for_timeout(1000)  # the time in which the rule would have been added
    expect(page.locator("#rule-chips li")).to_have_count(0)


def test_the_planner_shows_the_warnings_of_the_pull(page, client, db):
    db.cypher("CREATE (:Person {mail: 'a'})-[:KNOWS]->(:Person {mail: 'b'})-[:KNOWS]->(:Person)")
    with pytest.warns(coterie.DataWarning):
        db.view("people", pattern="(:Person)-[:KNOWS]->(:Person)", key="mail")
    page.goto(client.url)
    expect(page.locator("#proof")).to_have_text("Proved impossible")
    expect(page.locator("#planner-warnings")).to_contain_text("has no 'mail', and is left out")


def test_a_mended_file_can_be_chosen_again(page, client, file, browser):
    if browser.browser_type.name != "chromium":
        pytest.skip("Playwright does not see Firefox's file chooser")
    page.goto(client.url)
    press(page, "Load a file")
    path, chosen = file("source,target,weight\n1,2,heavy\n", ".csv"), page.get_by_label("File", exact=True)
    chosen.set_input_files(path)
    assert page.locator("#add-problem:visible").inner_text().startswith(path.name)
    path.write_text("source,target,weight\n1,2,3\n")
    with page.expect_file_chooser() as choosing:
        chosen.click()
    expect(chosen).to_have_value("")
    choosing.value.set_files(path)
    expect(page.locator("#report-size")).to_have_text("2 nodes and 1 edge")


def test_an_error_is_shown_at_the_between_that_caused_it(page):
    events = pd.DataFrame({"source": [1], "target": [2], "start": [5]})
    with serving(coterie.from_pandas(events)) as client:
        page.goto(client.url)
        page.get_by_role("tab", name="Queries").click()
        page.get_by_text("Filter the graph").click()
        for at_fault, own, of_filter in ("where", "", "a..b"), ("option", "a..b", "1..9"):
            page.locator("#where-between").fill(of_filter)
            run_query(page, "arrivals", source="1", between=own)
            expect(page.locator(f"#{at_fault}-between")).to_have_attribute("aria-invalid", "true")
