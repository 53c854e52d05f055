"""Small graphs, and a way to see all that a database holds."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pandas as pd

import coterie
from coterie.model.sources import MemorySource

# Two triangles that share the edge 2-3, and a tail:  1 < 2|3 > 4 - 5
KITE = "1 2\n1 3\n2 3\n2 4\n3 4\n4 5\n"
KITE_CORES = {1: 2, 2: 2, 3: 2, 4: 2, 5: 1}


def graph_of(edges, nodes=None, **columns):
    frame = pd.DataFrame(list(edges), columns=["source", "target"], dtype=object).assign(**columns)
    return coterie.read(frame, nodes=None if nodes is None else pd.DataFrame({"id": list(nodes)}))


def graph_of_case(case):
    has_lengths = not isinstance(case.lengths, str) and case.edges
    graph = graph_of(case.edges, range(case.n), **({"distance": case.lengths} if has_lengths else {}))
    if case.properties:
        graph = with_properties(graph, case.properties)
    if case.free:
        graph.load_availability(case.free)
    return graph


def with_properties(graph, properties):
    """The loaders keep lists as text, and only Neo4j gives them as lists; so this goes past the loaders."""
    columns = {name: np.fromiter(values, object) for name, values in properties.items()}
    return coterie.Graph(MemorySource(replace(graph.snapshot(), node_columns=columns), graph.report))


def ask(graph, case, **more):
    return graph.group(
        case.initiator,
        case.size,
        case.radius,
        case.strangers,
        duration=case.duration,
        within=case.within,
        distance="hops" if case.lengths == "hops" else None,
        include=case.include,
        exclude=case.exclude,
        eligible=case.eligible,
        at_least=case.at_least,
        at_most=case.at_most,
        top=case.top,
        **more,
    )


def random_edges(n, density, seed):
    rng = random.Random(seed)
    return [pair for pair in itertools.combinations(range(n), 2) if rng.random() < density]


def dump(db):
    """Every node, relationship and constraint, less the count of lease renewals."""
    nodes = db.cypher("MATCH (n) RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS properties")
    for node in nodes:
        node["properties"].pop("lease_beats", None)
    links = db.cypher(
        "MATCH (a)-[r]->(b) RETURN elementId(a) AS a, type(r) AS type, properties(r) AS p, elementId(b) AS b"
    )
    schema = db.cypher("SHOW INDEXES YIELD name, labelsOrTypes WHERE labelsOrTypes <> ['CoterieGraph']")
    return [sorted(map(repr, rows)) for rows in (nodes, links, schema)]
