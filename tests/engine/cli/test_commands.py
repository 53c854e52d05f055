import json
import subprocess
import sys

import pandas as pd
import pytest

from coterie.queries import QUERIES
from support.graphs import KITE


@pytest.fixture
def run(command):
    """Returns stdout, or stderr if the command must fail."""

    def printed(*words, code=0):
        out, err = command(*words, code=code)
        return err if code else out

    return printed


def test_a_dry_run_reports_and_starts_no_database(run, tmp_path):
    (file := tmp_path / "20240101.as-rel.txt").write_text("1|2|-1\n2|3|0\n")
    printed = run("--home", tmp_path / "home", "load", file, "--dry-run")
    assert "as-rel, 2 rows" in printed
    assert "3 nodes, 2 edges, 2 directed events from 2024-01-01" in printed
    assert not (tmp_path / "home").exists()
    assert "reserved" in run("load", file, "--dry-run", "--name", "CoterieGraph", code=2)
    assert "--name" in run("load", file, code=2)


def test_from_a_file_to_cypher(run, db, file):
    assert "5 nodes, 6 edges" in run("load", file(KITE), "--name", "friends")
    run("load-availability", "friends", file("id,start,end\n1,0,9\n2,2,7\n3,3,20\n"))
    run("load-nodes", "friends", file("id,adult\n2,true\n3,true\n"))
    options = "--initiator 1 --size 3 --duration 2 --within 0..6 --eligible adult --write dinner --json"
    found = json.loads(run("group", "friends", *options.split()))
    assert [found[key] for key in ("members", "start", "end", "status")] == [[1, 2, 3], 3, 6, "optimal"]
    run("cores", "friends", "--write", "core")
    text = "MATCH (n:friends) WHERE n.dinner AND n.id > $least RETURN n.id AS id, n.core AS core ORDER BY id"
    assert json.loads(run("cypher", text, "-p", "least=2", "--json")) == [{"id": 3, "core": 2}]
    assert " ".join(run("graphs").split()).endswith("friends graph ready 5 6 False 0 core, dinner")
    assert "pass --replace to" in run("load", file(KITE), "--name", "friends", code=2)
    assert "no file nope.txt, and there is no graph" in run("cores", "nope.txt", code=2)
    assert "Invalid input" in run("cypher", "RETRUN 1", code=2)
    run("drop", "friends")
    assert run("graphs", "--json") == "[]\n"


def test_a_query_on_a_file_saves_its_table_and_plot(run, file, tmp_path):
    table, plot = tmp_path / "out.csv", tmp_path / "out.png"
    printed = run(
        "group", file(KITE), "--initiator", 2, "--size", 3, "--top", 2, "--output", table, "--plot", plot
    )
    assert printed.startswith("Group of 3 at distance 0.833333 (optimal): 2, 3, ")
    assert pd.read_csv(table)["rank"].tolist() == [1, 1, 1, 2, 2, 2]
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_daily_hours_and_lists_of_ids(run, file):
    free = file("id,start,end\n" + "".join(f"{person},2025-03-14,2025-03-16\n" for person in range(1, 6)))
    printed = run(
        *(
            "group",
            file(KITE),
            "--free",
            free,
            "--initiator",
            2,
            "--size",
            2,
            "--exclude",
            "1,3",
            "--exclude",
            5,
        ),
        *("--duration", "90min", "--within", "18:00..22:00 2025-03-15..2025-03-20 Europe/Paris"),
    )
    assert "free Sat 2025-03-15 18:00 to 22:00 CET: 2, 4" in printed


def test_no_group_is_an_answer_with_advice(run, file):
    words = "group", file(KITE), "--initiator", 1, "--size", 4, "--strangers", 0
    assert run(*words) == "No group of 4 exists\nAny one of these would work: strangers 1; size 3.\n"
    assert json.loads(run(*words, "--json"))["bound"] is None


def test_a_long_table_is_cut_short_with_the_largest_values_first(run, file):
    lines = run("cores", file("".join(f"0 {i}\n" for i in range(1, 99)) + "97 98\n")).splitlines()
    assert [line.split() for line in lines[4:7]] == [["0", "2"], ["97", "2"], ["98", "2"]]
    assert lines[-1] == "... and 79 more rows; --output saves the whole answer"


def test_ids_stay_text_on_the_terminal_and_in_spreadsheets(run, file, tmp_path):
    printed = run(
        "cores", file("source,target\n=1+1,[red]x[/red]\n-5,@a\n"), "--output", tmp_path / "out.csv"
    )
    assert "[red]x[/red]" in printed
    assert pd.read_csv(tmp_path / "out.csv")["id"].tolist() == ["-5", "'=1+1", "'@a", "[red]x[/red]"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--initiator 9 --size 3", "initiator: the graph has no node with id '9'"),
        ("--initiator 1 --size 0", "size must be a whole number, 1 or more, not 0"),
        ("--initiator 1 --size many", "size must be a whole number, 1 or more, not 'many'"),
        ("--initiator 1 --size 3 --duration 1 --within 5", "START..END"),
        ("--initiator 1 --size 3 --duration 2h", "or with --time-unit"),
        ("--initiator 1 --size 3 --write dinner", "--write needs a stored graph"),
        ("--initiator 9 --size 3 --write _coterie", "--write '_coterie' is reserved"),
        ("--initiator 1 --size 3 --output table.xyz", "end its name with one of .csv"),
        ("--initiator 1 --size 3 --plot nowhere/plot.png", "there is no folder nowhere"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(run, file, options, message):
    (line,) = run("group", file(KITE), *options.split(), code=2).splitlines()
    assert message in line


def test_a_range_with_a_dash_gets_a_hint(run, file):
    assert "write a range as 2..4" in run("sweep", file(KITE), "--initiator", 1, "--size", "2-4", code=2)


def test_an_output_never_takes_the_place_of_an_input(run, file):
    edges = file("source,target\n1,2\n", ".csv")
    assert "is also an input" in run("cores", edges, "--output", edges, code=2)
    venues = edges.with_name("venues.csv")
    venues.write_text("id,x,y\n1,0,0\n")
    assert "is also an input" in run("assign", edges, "--classes", venues, "--output", venues, code=2)
    assert "is also an input" in run("export", edges, edges, code=2)
    assert edges.read_text() == "source,target\n1,2\n"


def test_a_missing_file_starts_no_server(run, tmp_path):
    assert "nope.txt" in run("--home", tmp_path / "home", "cores", "nope.txt", code=2)
    assert json.loads(run("--home", tmp_path / "home", "server", "status", "--json"))["running"] is False
    assert not (tmp_path / "home").exists()


def test_server_status_says_how_to_log_in(run, server):
    status, local = json.loads(run("server", "status", "--json")), server.status()
    expected = [local.uri, "neo4j", str(local.password_file), local.pid]
    assert [status[key] for key in ("uri", "user", "password_file", "pid")] == expected


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query.name)
def test_help_follows_the_declaration(run, query, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    printed = run(query.name.replace("_", "-"), "--help")
    typed = query.parameters.keys() - {"progress", "classifier"}  # these take Python objects
    assert all(f"--{name.replace('_', '-')}" in printed for name in typed)


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "coterie", "group", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "coterie.cli.app" in modules
    assert not modules & {"pandas", "neo4j", "scipy", "matplotlib", "pyarrow", "pooch"}


def test_the_demo_can_be_run_again_and_on_any_edge_list(run, db, file):
    assert "Group of 6" in run("demo")
    assert db.cypher("MATCH (n:coterie_demo) RETURN count(n.dinner) AS invited, count(n.core) AS all") == [
        {"invited": 6, "all": 3000}
    ]
    assert "Trying again" in run("demo", file(KITE))
    assert db.graph("coterie_demo").n_nodes == 5
