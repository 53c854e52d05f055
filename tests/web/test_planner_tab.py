import json
import socket
from datetime import UTC, datetime
from itertools import combinations
from urllib.parse import unquote, urlsplit

import httpx
import pytest
from icalendar import Calendar

import coterie
from coterie.errors import UnavailableError
from coterie.server import LocalServer
from coterie.web.graph_providers import DatabaseGraphProvider
from coterie.web.neighbourhood import MOST_BYSTANDERS
from support.web import HOSTILE, clique, friends, hard, jobs, serving, wait_until

PLAN = dict(graph="g", initiator="1", size=3)
EVENINGS = "19:00..23:00 2025-03-14..2025-03-16 Europe/Paris"


@pytest.fixture(scope="module")
def client():
    with serving(friends()) as served:
        yield served


def members(group):
    return [member["id"] for member in group["members"]]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("ANN", "1"),
        ("eva", "5"),
        ("stone, bo", "2"),
        ("7", "7"),
        ("ee", "14"),
        ("g", "75"),
        (".*", ""),
        ("", "5123467"),
    ],
)
def test_people_are_found_by_name_or_id(client, text, ids):
    assert [person["id"] for person in client.ask("people", graph="g", text=text)] == list(ids)


def test_the_answer_has_alternatives_a_picture_and_a_week(client):
    answer = client.ask("group", plan=PLAN | dict(duration="3h"), zone="Europe/Paris")
    best = answer["groups"][0]
    assert (answer["status"], members(best), best["distance"]) == ("optimal", ["1", "3", "4"], 7)
    assert [group["distance"] for group in answer["groups"]] == [7, 8, 9, 11]
    assert best["meeting"]["text"] == "Saturday 15 Mar 2025, 18:00 to Sun 16 Mar, 00:00 CET"
    assert best["week"]["columns"][:2] == ["Fri 14", "Sat 15"]
    assert best["week"]["rows"][-1] == [pytest.approx([1 / 7, 2 / 7], abs=1e-4)]
    assert [person["id"] for person in answer["people"]] == list("123456")
    assert answer["friends"][-1] == [4]


def test_each_offer_gives_a_group(client):
    plan = PLAN | dict(size=5, strangers=0, duration="3h", within=EVENINGS)
    offers = client.ask("group/relax", plan=plan)
    assert {"size": 4} in offers
    assert {"duration": "2h"} in offers
    for offer in offers:
        assert client.ask("group", plan=plan | offer)["status"] == "optimal"


@pytest.mark.parametrize(
    ("change", "status", "reason"),
    [
        (dict(graph="pyproject.toml"), 404, "no graph"),
        (dict(initiator="9" * 30), 400, "no node"),
        (dict(initiator=1), 422, "plan.initiator"),
        (dict(size=10**30), 422, "plan.size"),
        (dict(size=True), 422, "plan.size"),
        (dict(strangers=-1), 422, "plan.strangers"),
        (dict(duration="soon"), 400, "duration"),
        (dict(duration="9" * 40), 400, "duration"),
        (dict(duration="1h", within="x"), 400, "interval"),
        (dict(duration="1h", within="18:00..17:00 9999-12-31..9999-12-31 UTC"), 400, "range"),
        (dict(duration="1h", within="18:00..19:00 2025-03-14..2025-03-14 /x"), 400, "zone"),
        (dict(duration="1h", within="18:00..19:00 0026-03-14..0026-03-15 UTC"), 400, "four digits"),
        (dict(duration="1h", within="18:00..19:00 1926-03-14..2026-03-15 UTC"), 400, "check the years"),
        (dict(within=EVENINGS), 400, "needs a duration"),
        (dict(exclude=["1"]), 400, "initiator"),
        (dict(include=["2", "3", "4"]), 400, "more than size"),
        (dict(cypher="RETURN 1"), 422, "plan.cypher"),
    ],
)
def test_a_bad_plan_gets_a_reason(client, change, status, reason):
    assert reason in client.ask("group", status, plan=PLAN | change)["error"]


def test_what_cannot_be_done_is_explained(client):
    chosen = dict(plan=PLAN, members=["1", "2", "3"])
    assert "zone" in client.ask("group", 400, plan=PLAN, zone="Mars")["error"]
    assert "infeasible" in client.ask("group/relax", 400, plan=PLAN)["error"]
    assert "needs a duration" in client.ask("group/invitation", 400, **chosen)["error"]
    assert "only in memory" in client.ask("group/save", 400, **chosen, property="x")["error"]
    assert "no longer" in client.ask("group/invitation", 409, plan=PLAN, members=["1", "2", "7"])["error"]
    assert client.ask("group/code", plan=PLAN)["cypher"] is None


@pytest.mark.parametrize("unit", ["ns", "s", None])
def test_large_ids_and_times_are_text(file, unit):
    ids, start = [2**63 - 1, 2**53 + 1, -(2**63)], 1741975200123456789
    graph = coterie.read(file("".join(f"{u} {v}\n" for u, v in combinations(ids, 2))))
    graph.load_availability({id: [(start, start + 10**13)] for id in ids}, time_unit=unit)
    with serving(graph) as client:
        duration = client.ask("graph", graph="g")["free_time"]["durations"][0]
        (group,) = client.ask("group", plan=PLAN | dict(initiator=str(ids[0]), duration=duration))["groups"]
        table = client.ask("query", graph="g", query="cores")["rows"]
    assert set(members(group)) == {row[0] for row in table} == set(map(str, ids))
    assert group["meeting"]["start"] == str(start)
    assert all(0 <= low < high <= 1 for ((low, high),) in group["week"]["rows"])


def test_names_stay_text_in_the_invitation():
    ids = [*HOSTILE, "ann@example.org"]
    with serving(clique(ids)) as client:
        plan = PLAN | dict(initiator=HOSTILE[3], size=5, duration="90min")
        response = client.post("/api/group/invitation", json=dict(plan=plan, members=ids))
    assert response.headers["content-disposition"] == 'attachment; filename="invitation.ics"'
    lines = response.content.split(b"\r\n")
    assert max(map(len, lines)) <= 75
    assert lines.count(b"END:VEVENT") == 1
    (event,) = Calendar.from_ical(response.content).walk("VEVENT")
    assert (event.start, event.end) == tuple(datetime(2025, 3, 14, *t, tzinfo=UTC) for t in [(18,), (19, 30)])
    _, host, *guests = event["description"].split("\n")
    assert host.replace("\u2060", "") == HOSTILE[3].replace("\r\n", " ")
    assert set(guests) == {*HOSTILE[:3], "ann@example.org"}
    assert event["attendee"] == "mailto:ann@example.org"


def test_any_mail_address_is_invited():
    ids = [
        "ann@example.org",
        "sean.o'brien@example.org",
        "zoë@example.org",
        "a?cc=b@example.org",
        "a b@c.org",
    ]
    with serving(clique(ids)) as client:
        plan = PLAN | dict(initiator=ids[0], size=5, duration="1h")
        response = client.post("/api/group/invitation", json=dict(plan=plan, members=ids))
    (event,) = Calendar.from_ical(response.content).walk("VEVENT")
    assert event["organizer"] == "mailto:ann@example.org"
    assert {urlsplit(each).query for each in event["attendee"]} == {""}
    assert {unquote(urlsplit(each).path) for each in event["attendee"]} == set(ids[1:4])


def test_a_chosen_group_is_shown_even_if_other_ties_come_first():
    with serving(clique(list("abcdefgh"))) as client:
        plan = PLAN | dict(initiator="a")
        for chosen in combinations("bcdefgh", 2):
            groups = client.ask("group", plan=plan, members=["a", *chosen])["groups"]
            assert {"a", *chosen} in [set(members(group)) for group in groups]
            assert len(groups) == 4


@pytest.mark.extended
def test_a_result_is_saved_after_neo4j_has_restarted(tmp_path):
    local = LocalServer(tmp_path)
    try:
        with coterie.connect(home=tmp_path) as db, serving(DatabaseGraphProvider(db)) as client:
            db.load(friends(), "g")
            key = client.ask("query", graph="g", query="cores")["result"]
            local.stop()
            local.start()
            assert client.ask("query/save", result=key, property="core", replace=False)["written"] == 7
            local.stop()
            assert client.ask("group/save", plan=PLAN, members=list("123"), property="in")["written"] == 3
    finally:
        local.stop()


def test_a_search_stops_when_its_client_goes():
    plan = PLAN | dict(size=40, strangers=12)
    with serving(hard()) as client:
        answer = client.ask("group", plan=plan, seconds=0.05)
        assert answer["status"] == "timeout"
        assert answer["n_closest"] == 1 + MOST_BYSTANDERS < answer["n_within_radius"]
        options = dict(initiator="1", size="40", strangers="12", time_limit="60")
        for route, body in [
            ("group", dict(plan=plan, seconds=60)),
            ("query", dict(graph="g", query="group", options=options)),
        ]:
            with pytest.raises(httpx.ReadTimeout):
                client.post(f"/api/{route}", json=body, timeout=0.3)
            wait_until(lambda: not jobs(), 3)


def test_a_search_stops_with_the_server():
    body = json.dumps(dict(plan=PLAN | dict(size=40, strangers=12), seconds=60))
    with socket.socket() as waiting:
        with serving(hard()) as client:
            waiting.connect(("127.0.0.1", client.base_url.port))
            waiting.sendall(
                f"POST /api/group HTTP/1.1\r\nHost: {client.base_url.netloc.decode()}\r\n"
                f"Authorization: Bearer {client.token}\r\nContent-Type: application/json\r\n"
                f"Content-Length: {len(body)}\r\n\r\n{body}".encode()
            )
            wait_until(jobs)
        assert b" 409 " in waiting.recv(100)
        wait_until(lambda: not jobs(), 3)


def test_the_copied_code_gives_the_same_groups(db):
    name = "it's <b>`odd`</b>"
    db.load(clique([*HOSTILE, "x", "y", "z"]), name)
    plan = dict(graph=name, initiator=HOSTILE[2], size=3, duration="2h", within=EVENINGS)
    plan |= dict(include=[HOSTILE[3]], exclude=HOSTILE[:2])
    db.cypher("MATCH (n) WHERE n.id IN ['x', 'y'] SET n.`the role` = 'o`dd'")
    plan |= dict(rules=[dict(bound="at_least", count=1, property="the role", value="o`dd")])
    with serving(DatabaseGraphProvider(db)) as client:
        groups = client.ask("group", plan=plan)["groups"]
        for rank in 1, 2:
            code, names = client.ask("group/code", plan=plan, rank=rank), {}
            exec(code["python"], names)
            names["db"].close()
            (row,) = db.cypher(code["cypher"])
            assert names["group"].distance == row["distance"] == groups[rank - 1]["distance"]
            assert set(row["members"]) & set(HOSTILE) == set(HOSTILE[2:])
        db.cypher("MATCH (n {id: 'x'}) SET n.name = 'Xavier'")
        assert client.ask("people", graph=name, text="xav")[0]["id"] == "x"
        assert "no graph" in client.ask("graph", 404, graph="other")["error"]


def test_a_lost_database_is_reported_and_asked_again():
    class Database:
        names = iter([None, ["a", "b"]])

        def graphs(self):
            if (names := next(self.names)) is None:
                raise UnavailableError("gone")
            return names

    with serving(DatabaseGraphProvider(Database(), first="b")) as client:
        assert client.ask("start", 503)["error"] == "gone"
        assert client.ask("start")["graphs"] == ["b", "a"]
