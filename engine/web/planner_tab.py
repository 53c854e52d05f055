"""Answers the requests of the planner tab, where a group is planned with sliders."""

import math
from datetime import timedelta, tzinfo
from typing import Any

import numpy as np
from fastapi import Response

from coterie.errors import ArgumentError, ConflictError
from coterie.graph import Graph
from coterie.loaders import to_datetime
from coterie.model.ids import find_all, locate, locate_all
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.times import as_duration
from coterie.queries.group import Group, Planner
from coterie.queries.group.make_up import values_of
from coterie.web import bodies, snippets, week
from coterie.web.graph_providers import GraphProvider
from coterie.web.invitation import invitation
from coterie.web.jobs import job_progress
from coterie.web.kept_results import KeptResult, KeptResults
from coterie.web.lru_cache import LruCache
from coterie.web.neighbourhood import Circle, circle_of, friends_among
from coterie.web.people import NAME_PROPERTIES, People
from coterie.web.plans import offers_of, options_of
from coterie.web.replies import attachment
from coterie.web.saving import save

N_GROUPS = 4  # the best, and its alternatives
N_PLANNERS = 8
MOST_EXCLUDED_DRAWN = 20
MOST_TABLES_SHOWN = 48
MOST_VALUES_OFFERED = 100
RELAX_SECONDS = 3

# One pull serves the names, the picture and the search.
_NEEDS = Needs(frozenset(NAME_PROPERTIES), roles=frozenset({"distance", "weight"}), free=True)


class PlannerTab:
    def __init__(self, provider: GraphProvider, results: KeptResults) -> None:
        self._provider, self._results, self._planners = provider, results, LruCache[Planner](N_PLANNERS)

    def describe(self, body: bodies.Describe) -> dict[str, Any]:
        graph, snapshot = self._open(body.graph)
        return {
            "n_nodes": snapshot.n_nodes,
            "n_edges": snapshot.n_edges,
            "is_stored": graph.name is not None,
            "free_time": week.describe_free_time(snapshot, week.zone_named(body.zone)),
        }

    def find(self, body: bodies.Lookup) -> list[dict[str, Any]]:
        snapshot = self._open(body.graph)[1]
        people = People.of(snapshot)
        found = people.matching(body.text) if body.ids is None else find_all(snapshot.ids, body.ids).tolist()
        return [people.card(person) for person in found if person >= 0]

    def suggest(self, body: bodies.OnProperty) -> list[str]:
        """For a rule: the node properties, or the values of one."""
        graph, database = self._provider.graph(body.graph), self._provider.database
        if body.property is not None:
            snapshot = graph.snapshot(Needs(frozenset({body.property})))
            return values_of(snapshot, body.property)[:MOST_VALUES_OFFERED]
        if database is None:
            return sorted(graph.snapshot(Needs(everything=True)).node_columns)
        return database.survey.node_properties(body.graph)

    def ask(self, body: bodies.Ask) -> dict[str, Any]:
        plan, zone = body.plan, week.zone_named(body.zone)
        graph, snapshot = self._open(plan.graph)
        best = self._search(graph, options_of(plan, snapshot), body.seconds)
        groups = [best, *best.alternatives] if best.members else []
        # Among tied groups, this search may have found others than the one that the user chose from.
        if (
            groups
            and body.members
            and not any(_has_members(group, body.members) for group in groups)
            and (chosen := _found_again(graph, snapshot, plan, body.members)) is not None
        ):
            groups = sorted([*groups[: N_GROUPS - 1], chosen], key=lambda group: group.distance or 0)
        hosts = [] if best.initiator is None else [locate(snapshot.ids, best.initiator, "initiator")]
        circle = circle_of(snapshot, hosts[0], plan.radius) if hosts else Circle([], 0)
        named = [id for group in groups for id in group.members]
        named += plan.include + plan.exclude[-MOST_EXCLUDED_DRAWN:]
        positions = locate_all(snapshot.ids, named, "members").tolist()
        drawn = list(dict.fromkeys([*hosts, *circle.closest, *positions]))
        people = People.of(snapshot)
        return {
            "status": best.status,
            "bound": best.bound if math.isfinite(best.bound) else None,
            "no_availability": best.no_availability,
            "groups": [_shown(group, snapshot, zone) for group in groups],
            "people": [people.card(person) for person in drawn],
            "friends": friends_among(snapshot, drawn),
            "n_closest": len(hosts) + len(circle.closest),
            "n_within_radius": circle.n_people,
            "n_nodes": snapshot.n_nodes,
            "n_edges": snapshot.n_edges,
        }

    def relax(self, body: bodies.Ask) -> list[dict[str, Any]]:
        """Changes of the plan, each of which is proved to give a group."""
        graph, snapshot = self._open(body.plan.graph)
        options = options_of(body.plan, snapshot)
        changes = self._search(graph, options, body.seconds).relax(RELAX_SECONDS)
        offers = offers_of(changes, body.plan, snapshot.time_unit)
        if "within" in options and "duration" not in changes:
            timeless = {"duration": None, "within": None}
            offers += [timeless] if self._search(graph, options | timeless, 1).members else []
        return offers

    def why_not(self, body: bodies.AskWhyNot) -> dict[str, Any]:
        graph, snapshot = self._open(body.plan.graph)
        best = self._search(graph, options_of(body.plan, snapshot), RELAX_SECONDS)
        answer = best.why_not(body.person, RELAX_SECONDS).fields()
        members, people = locate_all(snapshot.ids, answer["members"] or [], "members"), People.of(snapshot)
        return {
            "reason": answer["reason"],
            "extra": answer["extra"],
            "members": [people.card(person) for person in members.tolist()],
            "offers": offers_of(answer["relax"] or {}, body.plan, snapshot.time_unit),
        }

    def seat(self, body: bodies.Seat) -> dict[str, Any]:
        """Everyone at tables that each meet the plan. Pins have no meaning there."""
        plan, zone = body.plan, week.zone_named(body.zone)
        graph, snapshot = self._open(plan.graph)
        ids, people = snapshot.ids, People.of(snapshot)
        is_invited = np.ones(len(ids), bool)
        if plan.initiator is not None and not body.everyone:
            is_invited &= snapshot.ball(locate(ids, plan.initiator, "initiator"), plan.radius)
        is_invited[locate_all(ids, plan.exclude, "exclude")] = False
        options = options_of(plan, snapshot)
        for name in "initiator", "radius", "include", "exclude":
            options.pop(name, None)
        seating = graph.seating(**options, people=ids[is_invited], progress=job_progress())
        self._results.add(kept := KeptResult(seating, "seating", graph))
        tables = [
            {
                "names": [people.name(person) for person in find_all(ids, table).tolist()],
                "when": seating.meetings
                and week.when_text(*seating.meetings[number], snapshot.time_unit, zone),
            }
            for number, table in enumerate(seating.tables[:MOST_TABLES_SHOWN])
        ]
        return {**kept.description, "tables": tables, "n_tables": len(seating.tables)}

    def code(self, body: bodies.Copy) -> dict[str, str | None]:
        graph, snapshot = self._open(body.plan.graph)
        query = options_of(body.plan, snapshot), body.plan.within, body.rank
        return {
            "python": snippets.as_python(self._provider.python(body.plan.graph), *query),
            "cypher": graph.name and snippets.as_cypher(graph.name, *query),
        }

    def save(self, body: bodies.SaveGroup) -> dict[str, Any]:
        graph, snapshot = self._open(body.plan.graph)
        return save(self._provider, graph, _confirmed(graph, snapshot, body), body)

    def invite(self, body: bodies.Chosen) -> Response:
        graph, snapshot = self._open(body.plan.graph)
        group, unit, people = _confirmed(graph, snapshot, body), snapshot.time_unit, People.of(snapshot)
        if group.start is None or body.plan.duration is None or unit is None:
            raise ArgumentError("an invitation needs a duration, and a graph whose free time is dates")
        start = to_datetime(group.start, unit)
        end = to_datetime(group.start + as_duration(body.plan.duration, unit, "duration"), unit)
        guests = [(str(id), people.name(locate(snapshot.ids, id, "members"))) for id in group.members]
        event = invitation(guests, start, max(end, start + timedelta(seconds=1)))
        return attachment(event, "invitation.ics", "text/calendar")

    def _open(self, name: str) -> tuple[Graph, Snapshot]:
        graph = self._provider.graph(name)
        return graph, graph.snapshot(_NEEDS, job_progress())

    def _search(self, graph: Graph, options: dict[str, Any], seconds: float) -> Group:
        rest = dict(options)
        initiator = rest.pop("initiator", None)
        planner = self._planners.get((graph, initiator), lambda: graph.planner(initiator))
        return planner.group(**rest, top=N_GROUPS, time_limit=seconds)


def _has_members(group: Group, members: list[str]) -> bool:
    return sorted(map(str, group.members)) == sorted(members)


def _found_again(graph: Graph, snapshot: Snapshot, plan: bodies.Plan, members: list[str]) -> Group | None:
    """The group of these people, the host first, if it meets the plan in the graph as it is now."""
    host = members[0] if plan.initiator is None else plan.initiator
    if len(members) != plan.size or not {host, *plan.include} <= set(members):
        return None
    if set(members) & set(plan.exclude) or (find_all(snapshot.ids, members) < 0).any():
        return None
    options = options_of(plan, snapshot)
    options.update(initiator=host, include=members)
    group = graph.group(**options)
    return group if _has_members(group, members) else None


def _confirmed(graph: Graph, snapshot: Snapshot, chosen: bodies.Chosen) -> Group:
    if (group := _found_again(graph, snapshot, chosen.plan, chosen.members)) is None:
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
