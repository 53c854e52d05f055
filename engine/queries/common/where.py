"""Reads the arguments of `Graph.where` from what is typed on the command line or the page."""

from typing import Any

from coterie.model.filters import parse_filters
from coterie.queries.common.options import parse_intervals


def parse_where(nodes: list[str], edges: list[str], between: list[str], isolated: bool) -> dict[str, Any]:
    return {
        "nodes": parse_filters(nodes, "where.nodes"),
        "edges": parse_filters(edges, "where.edges"),
        "between": parse_intervals(between) if between else None,
        "isolated": isolated,
    }
