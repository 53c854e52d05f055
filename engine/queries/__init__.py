"""Every query, declared once. None of them touches the database."""

from typing import Any

from coterie.queries import assign, cores, dominate, group, partition, sparsify
from coterie.queries.declaration import Query

QUERIES: tuple[Query[..., Any], ...] = (
    group.group,
    cores.cores,
    partition.partition,
    assign.assign,
    sparsify.sparsify,
    dominate.dominate,
)
