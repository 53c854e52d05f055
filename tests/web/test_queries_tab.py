import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import coterie
from coterie.procedures import offered
from coterie.queries import QUERIES
from coterie.web.kept_results import RESULTS_KEPT
from support.web import HOSTILE, serving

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
