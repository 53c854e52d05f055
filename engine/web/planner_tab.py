"""Answers the requests of the planner tab, where a group is planned with sliders."""

import math
from datetime import timedelta, tzinfo
from typing import Any

from coterie.errors import ArgumentError, ConflictError
from coterie.graph import Graph
from coterie.loaders import find_zone, to_datetime
from coterie.model.ids import find_all, locate, locate_all
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.times import as_duration, span_text
from coterie.queries.common.options import parse_intervals
from coterie.queries.group import Group, Planner
from coterie.web import bodies, snippets, week
from coterie.web.graph_providers import GraphProvider
from coterie.web.invitation import invitation
from coterie.web.lru_cache import LruCache
from coterie.web.neighbourhood import circle_of, friends_among
from coterie.web.people import NAME_PROPERTIES, People

N_GROUPS = 4  # the best, and its alternatives
N_PLANNERS = 8
MOST_EXCLUDED_DRAWN = 20
RELAX_SECONDS = 3

# One pull serves the names, the picture and the search.
_NEEDS = Needs(frozenset(NAME_PROPERTIES), roles=frozenset({"distance", "weight"}), free=True)


class PlannerTab:
    def __init__(self, provider: GraphProvider) -> None:
        self._provider, self._planners = provider, LruCache[Planner](N_PLANNERS)

    def describe(self, body: bodies.Describe) -> dict[str, Any]:
        graph, snapshot = self._open(body.graph)
        return {
            "n_nodes": snapshot.n_nodes,
            "n_edges": snapshot.n_edges,
            "is_stored": graph.name is not None,
            "free_time": week.describe_free_time(snapshot, _zone(body.zone)),
        }

    def find(self, body: bodies.Lookup) -> list[dict[str, Any]]:
        people = People.of(self._open(body.graph)[1])
        return [people.card(person) for person in people.matching(body.text)]

    def ask(self, body: bodies.Ask) -> dict[str, Any]:
        plan, zone = body.plan, _zone(body.zone)
        graph, snapshot = self._open(plan.graph)
        best = self._search(graph, _options(plan, snapshot), body.seconds)
        groups = [best, *best.alternatives] if best.members else []
        initiator = locate(snapshot.ids, plan.initiator, "initiator")
        circle = circle_of(snapshot, initiator, plan.radius)
        named = [id for group in groups for id in group.members]
        named += plan.include + plan.exclude[-MOST_EXCLUDED_DRAWN:]
        positions = locate_all(snapshot.ids, named, "members").tolist()
        drawn = list(dict.fromkeys([initiator, *circle.closest, *positions]))
        people = People.of(snapshot)
        return {
            "status": best.status,
            "bound": best.bound if math.isfinite(best.bound) else None,
            "no_availability": best.no_availability,
            "groups": [_shown(group, snapshot, zone) for group in groups],
            "people": [people.card(person) for person in drawn],
            "friends": friends_among(snapshot, drawn),
            "n_closest": 1 + len(circle.closest),
            "n_within_radius": circle.n_people,
        }

    def relax(self, body: bodies.Ask) -> list[dict[str, Any]]:
        """Changes of the plan, each of which is proved to give a group."""
        graph, snapshot = self._open(body.plan.graph)
        options = _options(body.plan, snapshot)
        changes = self._search(graph, options, body.seconds).relax(RELAX_SECONDS)
        if changes.get("duration"):
            changes["duration"] = span_text(changes["duration"], snapshot.time_unit)
        offers = [{name: value} for name, value in changes.items()]
        if "within" in options and "duration" not in changes:
            timeless = {"duration": None, "within": None}
            offers += [timeless] if self._search(graph, options | timeless, 1).members else []
        return offers

    def code(self, body: bodies.Copy) -> dict[str, str | None]:
        graph, snapshot = self._open(body.plan.graph)
        query = _options(body.plan, snapshot), body.plan.within, body.rank
        return {
            "python": snippets.as_python(self._provider.python(body.plan.graph), *query),
            "cypher": graph.name and snippets.as_cypher(graph.name, *query),
        }

    def save(self, body: bodies.SaveGroup) -> dict[str, Any]:
        group = _confirmed(*self._open(body.plan.graph), body)
        return {"written": group.write(body.property, overwrite=body.overwrite), "to": group.WRITES_TO}

    def invite(self, body: bodies.Chosen) -> bytes:
        graph, snapshot = self._open(body.plan.graph)
        group, unit, people = _confirmed(graph, snapshot, body), snapshot.time_unit, People.of(snapshot)
        if group.start is None or body.plan.duration is None or unit is None:
            raise ArgumentError("an invitation needs a duration, and a graph whose free time is dates")
        start = to_datetime(group.start, unit)
        end = to_datetime(group.start + as_duration(body.plan.duration, unit, "duration"), unit)
        guests = [(str(id), people.name(locate(snapshot.ids, id, "members"))) for id in group.members]
        return invitation(guests, start, max(end, start + timedelta(seconds=1)))

    def _open(self, name: str) -> tuple[Graph, Snapshot]:
        graph = self._provider.graph(name)
        return graph, graph.snapshot(_NEEDS)

    def _search(self, graph: Graph, options: dict[str, Any], seconds: float) -> Group:
        rest = dict(options)
        initiator = rest.pop("initiator")
        planner = self._planners.get((graph, initiator), lambda: graph.planner(initiator))
        return planner.group(**rest, top=N_GROUPS, time_limit=seconds)


def _options(plan: bodies.Plan, snapshot: Snapshot) -> dict[str, Any]:
    """The arguments of `group`, with ids as the graph spells them."""
    ids = snapshot.ids
    options: dict[str, Any] = {
        "initiator": ids.item(locate(ids, plan.initiator, "initiator")),
        **plan.model_dump(include={"size", "radius", "strangers", "duration"}, exclude_none=True),
    }
    if plan.within is not None:
        options["within"] = parse_intervals([plan.within])
    elif plan.duration is not None and (window := week.planning_window(snapshot)):
        options["within"] = window
    for name, given in ("include", plan.include), ("exclude", plan.exclude):
        if given:
            options[name] = ids[locate_all(ids, given, name)].tolist()
    return options


def _confirmed(graph: Graph, snapshot: Snapshot, chosen: bodies.Chosen) -> Group:
    """The group on the screen, found again in the graph as it is now."""
    options = _options(chosen.plan, snapshot)
    options["include"] = chosen.members
    group = graph.group(**options)
    if sorted(map(str, group.members)) != sorted(chosen.members):
        raise ConflictError("these people are no longer such a group; the graph may have changed")
    return group


def _shown(group: Group, snapshot: Snapshot, zone: tzinfo) -> dict[str, Any]:
    free, unit = week.shown_free_time(snapshot), snapshot.time_unit
    meeting = None if group.start is None or group.end is None else (group.start, group.end)
    _, rows, _ = group.preview(len(group.members))
    return {
        "members": [{"id": str(id), "distance": far, "strangers": n} for _, id, far, n, *_ in rows],
        "distance": group.distance,
        "meeting": meeting
        and {
            "start": str(meeting[0]),
            "end": str(meeting[1]),
            "text": week.when_text(*meeting, unit, zone),
        },
        "week": free
        and week.chart(free, find_all(snapshot.ids, group.members).tolist(), meeting, unit, zone),
    }


def _zone(name: str) -> tzinfo:
    if (zone := find_zone(name)) is None:
        raise ArgumentError(f'zone must be a time zone such as "Europe/Paris", not {name!r:.80}')
    return zone
