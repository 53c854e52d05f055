"""The group query: whom to invite, and when."""

from coterie.queries.group.query import group
from coterie.queries.group.result import Group

__all__ = ["Group", "group"]
