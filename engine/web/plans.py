"""The planner's controls as the options of `group`, and its advice as changes of those controls."""

from collections.abc import Mapping
from typing import Any

from coterie.errors import ArgumentError
from coterie.loaders import TimeUnit, option
from coterie.model.ids import locate, locate_all
from coterie.model.snapshot import Snapshot
from coterie.model.times import span_text
from coterie.queries.common.options import parse_intervals
from coterie.queries.group.make_up import each_count
from coterie.web import bodies, week
from coterie.web.forms import blaming

MOST_DAYS = 3660


def options_of(plan: bodies.Plan, snapshot: Snapshot) -> dict[str, Any]:
    """The arguments of `group`, with ids as the graph spells them."""
    ids = snapshot.ids
    host = {} if plan.initiator is None else {"initiator": ids.item(locate(ids, plan.initiator, "initiator"))}
    options = host | plan.model_dump(include={"size", "radius", "strangers", "duration"}, exclude_none=True)
    if plan.within is not None:
        options["within"] = _hours(plan.within)
    elif plan.duration is not None and (window := week.planning_window(snapshot)):
        options["within"] = window
    for name, given in ("include", plan.include), ("exclude", plan.exclude):
        if given:
            options[name] = ids[locate_all(ids, given, name)].tolist()
    for rule in plan.rules:
        rules = options.setdefault(rule.bound, {})
        earlier = rules.get(rule.property, {})
        if not isinstance(earlier, dict) or rule.value in earlier or (earlier and rule.value is None):
            raise ArgumentError(option(rule.bound) + f" has two rules on {rule.property!r} that overlap")
        rules[rule.property] = rule.count if rule.value is None else {**earlier, rule.value: rule.count}
    return options


def _hours(text: str) -> list[Any]:
    with blaming("within"):
        intervals = parse_intervals([text])
        if len(intervals) > MOST_DAYS:
            raise ArgumentError(f"the planner takes at most {MOST_DAYS:,} days; check the years")
        if any(getattr(start, "year", 1000) < 1000 for start, _ in intervals):
            raise ArgumentError("write the year with four digits")
    return intervals


def offers_of(changes: Mapping[str, Any], plan: bodies.Plan, unit: TimeUnit | None) -> list[dict[str, Any]]:
    """Each change that `relax` found, as the part of the plan that it replaces."""

    def offer(name: str, value: Any) -> dict[str, Any]:
        if name not in ("at_least", "at_most"):
            return {name: span_text(value, unit) if name == "duration" and value else value}
        counts = {(key, None if held is ... else held): count for key, held, count in each_count(value)}
        rules = [
            rule.model_dump() | ({"count": counts[rule.property, rule.value]} if rule.bound == name else {})
            for rule in plan.rules
            if rule.bound != name or value is not None
        ]
        return {"rules": rules}

    return [offer(name, value) for name, value in changes.items()]
