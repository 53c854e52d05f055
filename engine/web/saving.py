"""Writes a result to Neo4j, unless the page should first ask or refuse."""

from datetime import datetime
from typing import Any

from coterie.errors import ArgumentError, ConflictError
from coterie.graph import Graph
from coterie.loaders import option
from coterie.model.results import NEW_RELATIONSHIPS, Result
from coterie.store.catalog import AS_TYPE, ON_EDGES
from coterie.store.provenance import shown_result
from coterie.web import bodies
from coterie.web.graph_providers import GraphProvider
from coterie.web.jobs import job_progress
from coterie.web.people import NAME_PROPERTIES


def save(
    provider: GraphProvider, graph: Graph, result: Result, writing: bodies.Writing, dates: bool = False
) -> dict[str, Any]:
    name, to = writing.property, result.WRITES_TO
    if to == "nodes" and name in NAME_PROPERTIES:
        raise ArgumentError(
            "the page takes people's names from the " + option("property") + f" {name!r}; choose another"
        )
    if provider.database and graph.name and not (writing.replace or writing.overwrite):
        listed = shown_result({"nodes": "", NEW_RELATIONSHIPS: AS_TYPE}.get(to, ON_EDGES) + name)
        for earlier in provider.database.results(graph.name):
            if earlier["name"] == listed:
                raise ConflictError(
                    f"{name!r} holds {_described(earlier)}; pass " + option("replace", "True")
                )
    written = result.write(name, overwrite=writing.overwrite, dates=dates, progress=job_progress())
    return {"written": written, "to": to}


def _described(record: dict[str, Any]) -> str:
    if record["query"] is None:
        return "an earlier result"
    saved = datetime.fromisoformat(record["time"])
    return f"a result of {record['query']}, saved on {saved.day} {saved:%b %Y at %H:%M} UTC"
