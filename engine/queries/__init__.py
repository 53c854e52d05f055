"""Every query, declared once. None of them touches the database."""

from typing import Any

from coterie.queries import (
    assign,
    complete,
    cores,
    degeneracy,
    dominate,
    group,
    links,
    partition,
    peers,
    seating,
    sparsify,
    temporal,
)
from coterie.queries.common.declaration import Query

QUERIES: tuple[Query[..., Any], ...] = (
    group.group,
    group.sweep,
    seating.seating,
    cores.cores,
    degeneracy.degeneracy_model,
    partition.partition,
    partition.score_partition,
    assign.assign,
    sparsify.sparsify,
    dominate.dominate,
    temporal.arrivals,
    temporal.reach,
    temporal.contain,
    temporal.temporal_betweenness,
    links.predict_links,
    complete.complete,
    peers.classify_peers,
)
