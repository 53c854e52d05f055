import io
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pandas as pd
import psutil
import pytest

import coterie
from coterie.procedures import offered
from coterie.queries import QUERIES
from coterie.web import bodies
from coterie.web.kept_results import RESULTS_KEPT
from coterie.web.table import Table
from support.web import HOSTILE, friends, jobs, serving, wait_until

MATH = HOSTILE[1]
OPTIONS = {
    "group": dict(initiator=MATH, size="3"),
    "sweep": dict(initiator=MATH, size="2,3"),
    "degeneracy_model": dict(),
    "partition": dict(parts="2"),
    "sparsify": dict(keep="0.5"),
    "assign": dict(classes=json.dumps([dict(id=MATH, age=1), dict(id="b", age=5)]), costs="age"),
    "dominate": dict(size="2"),
    "arrivals": dict(source=MATH, backward="false"),
    "reach": dict(sources="x,y"),
    "contain": dict(source=MATH, budget="1"),
    "temporal_betweenness": dict(),
    "seating": dict(size="3"),
    "predict_links": dict(),
}


@pytest.fixture(scope="module")
def client():
    ids = [*HOSTILE, "x", "y"]
    rows = [(ids[u], ids[v], u + v) for u, v in [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (1, 3)]]
    graph = coterie.from_pandas(pd.DataFrame(rows, columns=["source", "target", "start"]))
    graph.load_nodes(pd.DataFrame({"id": ids, "age": range(6)}))
    with serving(graph) as served:
        yield served


def test_forms_follow_the_declarations(client):
    forms = {form["name"]: form["fields"] for form in client.ask("start")["queries"]}
    assert {name: [field["name"] for field in fields] for name, fields in forms.items()} == {
        query.name: list(offered(query)) for query in QUERIES if query.name != "classify_peers"
    }
    controls = {field["name"]: field["control"] for field in forms["arrivals"] + forms["assign"]}
    assert [controls[name] for name in ("backward", "goal", "classes", "alpha")] == [
        "flag",
        "choice",
        "json",
        "text",
    ]


def test_queries_run_and_plot_side_by_side(client):
    def run(name):
        result = client.ask("query", graph="g", query=name, options=OPTIONS[name])
        assert result["rows"]
        assert not result["is_writable"]
        page = client.ask("query/rows", result=result["result"])
        for column in page["columns"]:
            ordered = client.ask("query/rows", result=result["result"], sort=column, search=" ")
            assert sorted(ordered["rows"]) == sorted(page["rows"])
        for format in "csv", "json", "parquet":
            file = client.post("/api/query/download", json=dict(result=result["result"], format=format))
            assert len(getattr(pd, f"read_{format}")(io.BytesIO(file.content))) == page["n_rows"]
        return client.ask("query/plot", result=result["result"])["image"]

    with ThreadPoolExecutor(3) as pool:
        assert all(image.startswith("data:image/png") for image in pool.map(run, OPTIONS))


def test_no_option_opens_a_file(client, file):
    """If one did, it would matter whether the file is there."""

    def outcomes():
        for query in QUERIES:
            for name in offered(query):
                options = OPTIONS.get(query.name, {}) | {name: str(path)}
                response = client.post("/api/query", json=dict(graph="g", query=query.name, options=options))
                yield query.name, name, response.status_code, response.json().get("error")

    path = file("1,2\n3,4\n", ".csv")
    with_the_file = list(outcomes())
    path.unlink()
    assert list(outcomes()) == with_the_file
    classes, costs = str(file("id\na\nb\n", ".csv")), str(file("1,2\n" * 6, ".csv"))
    for options, reason in (dict(classes=classes), "list of maps"), (dict(costs=costs), "needs classes"):
        assert reason in client.ask("query", 400, graph="g", query="assign", options=options)["error"]


@pytest.mark.parametrize(
    "text", ["-1", "nan", "9" * 30, "[{", "[[]]", '{"a": {}}', '"\n', "a\nb", "\0", "1..0"]
)
def test_odd_text_never_fails_the_server(client, text):
    for query in QUERIES:
        for name in offered(query).keys() - {
            "effort",
            "samples",
            "walks",
            "length",
        }:  # these may just take long
            options = OPTIONS.get(query.name, {}) | {name: text}
            response = client.post("/api/query", json=dict(graph="g", query=query.name, options=options))
            assert response.status_code in (200, 400), (query.name, name)


def test_a_bad_run_gets_a_reason(client):
    def reason(query, **options):
        return client.ask("query", 400, graph="g", query=query, options=options)["error"]

    assert "no query" in reason("export")
    assert "no option 'progress'" in reason("cores", progress="true")
    assert reason("partition") == "parts is required"
    assert "whole number" in reason("partition", parts="two")


def test_only_recent_results_are_kept(client):
    first, *_ = (client.ask("query", graph="g", query="cores")["result"] for _ in range(RESULTS_KEPT + 1))
    assert "run the query again" in client.ask("query/plot", 409, result=first)["error"]


def test_a_filter_chooses_a_part_and_warns_if_it_cannot_match(client):
    def run(**where):
        return client.ask("query", graph="g", query="cores", where=where)

    assert len(run(nodes="age>=2\nage<5")["rows"]) == 3
    assert "cannot match" in run(nodes="age=old")["warnings"][0]


def test_rows_are_searched_and_sorted_by_value():
    graph = coterie.from_pandas(pd.DataFrame({"source": range(1, 120), "target": range(2, 121)}))
    graph.load_nodes(pd.DataFrame({"id": [7, 8], "name": ["Søren Berg", "=1+1"]}))
    with serving(graph) as client:
        key = client.ask("query", graph="g", query="cores")["result"]

        def ids(**selection):
            return [int(row[0]) for row in client.ask("query/rows", result=key, **selection)["rows"]]

        assert ids(search="berg soren") == [7]
        assert ids(search="11") == [11, *range(110, 120)]
        assert ids(search="id=11") == [11]
        assert ids(search="nobody") == []
        assert ids(sort="id", descending=True, offset=20, limit=3) == [100, 99, 98]
        file = client.post("/api/query/download", json=dict(result=key, search="id=8"))
    assert file.text.splitlines() == ["id,name,core", "8,'=1+1,1"]
    assert "no spreadsheet runs it" in file.headers["coterie-warnings"]


def test_pasted_classes_and_the_warning_about_them():
    graph = friends()
    graph.load_nodes(pd.DataFrame({"id": range(1, 8), "latitude": [0.0] * 5 + [48.0] * 2}))
    graph.load_nodes(pd.DataFrame({"id": range(1, 8), "longitude": [0.0] * 5 + [2.0] * 2}))
    with serving(graph) as client:
        form = next(form for form in client.ask("start")["queries"] if form["name"] == "assign")
        for classes in form["fields"][0]["example"], "id\tlatitude\tlongitude\r\na\t1\t2\r\nb\t3\t4":
            result = client.ask("query", graph="g", query="assign", options=dict(classes=classes))
            assert "5 nodes are at exactly (0, 0)" in result["warnings"][0]
            assert client.ask("query/rows", result=result["result"])["columns"] == [
                "id",
                "name",
                "class",
                "cost",
            ]


def test_an_error_names_its_field_and_no_field_that_the_form_lacks(client):
    def refusal(query, **body):
        return client.ask("query", 400, graph="g", query=query, **body)

    assert refusal("sweep", options=dict(initiator="x", size="2-3"))["field"] == "size"
    assert refusal("cores", where=dict(between="soon"))["field"] == "where.between"
    assert refusal("cores", where=dict(edges="start"))["field"] == "where.edges"
    advised = refusal("dominate", options=dict(size="1", objective="?"))["error"]
    example = advised[advised.index("{") : advised.index("}") + 1]
    assert client.ask("query", graph="g", query="dominate", options=dict(size="1", objective=example))["rows"]


def test_dates_and_large_numbers_are_written_out(file):
    graph = coterie.read(file("source,target,weight,start\n1,2,86038400.5,2004-05-01\n", ".csv"))
    with serving(graph) as client:
        arrivals = client.ask(
            "query", graph="g", query="arrivals", options=dict(source="1", start="2004-05-01")
        )
        assert arrivals["summary"]["start"] == "2004-05-01 00:00:00Z"
        assert client.ask("query/rows", result=arrivals["result"])["rows"][1][1] == "2004-05-01 00:00:00Z"
        options = dict(source="1", start="03/04/2025")
        refusal = client.ask("query", 400, graph="g", query="arrivals", options=options)
        assert (refusal["field"], refusal["error"].endswith("year-month-day")) == ("start", True)
        cut = client.ask("query", graph="g", query="partition", options=dict(parts="2"))["summary"]["cut"]
        assert cut == "86,038,400"


def test_a_plot_stops_when_its_client_goes(client):
    key = client.ask("query", graph="g", query="cores")["result"]
    before = set(psutil.Process().children())
    with pytest.raises(httpx.ReadTimeout):
        client.post("/api/query/plot", json=dict(result=key), timeout=0.1)
    stopping = jobs()
    wait_until(lambda: not jobs(), 3)
    assert all(job.is_cancelled for job in stopping)
    assert set(psutil.Process().children()) <= before


def test_a_column_is_searched_by_its_heading():
    table = Table(pd.DataFrame({"id": [1, 2], "first_rank": [2, 3]}))
    for search in "first_rank=2", "first rank = 2":
        assert table.page(bodies.Page(result="", search=search))["rows"] == [["1", "2"]]


def test_each_filter_is_blamed_for_its_own_text(client):
    for name in "nodes", "edges", "between":
        refusal = client.ask("query", 400, graph="g", query="cores", where={name: "soon"})
        assert refusal["field"] == f"where.{name}"


def test_a_result_that_is_shown_again_has_its_warnings(client):
    result = client.ask("query", graph="g", query="cores", where=dict(nodes="age=old"))
    assert client.ask("query/result", result=result["result"])["warnings"] == result["warnings"] != []
