"""Group queries: the closest people who know each other, and are all free."""

from coterie.queries.group.planner import Planner
from coterie.queries.group.query import group
from coterie.queries.group.result import Group
from coterie.queries.group.sweep import Sweep, sweep
from coterie.queries.group.why_not import WhyNot

__all__ = ["Group", "Planner", "Sweep", "WhyNot", "group", "sweep"]
