"""A property on the relationships between pairs of nodes, which are named by their keys."""

import numpy as np

from coterie.columns import as_column, as_values, is_missing
from coterie.errors import ConflictError
from coterie.ids import find_all
from coterie.loaders.tables import Column, Ids
from coterie.store.catalog import Layout
from coterie.store.connection import Transaction
from coterie.store.names import any_of, quote
from coterie.store.transport import Request, Transport


def pairs_having(tx: Transaction, transport: Transport, layout: Layout, property: str) -> tuple[Ids, Ids]:
    """The keys at the two ends of each relationship that has the property."""
    scan = transport.scan(tx, Request(layout, edge_properties=(property,)), lambda count: None)
    has_key = ~is_missing(scan.keys)
    rows = scan.rows.take(
        ~is_missing(scan.rows.columns[property]) & has_key[scan.rows.source] & has_key[scan.rows.target]
    )
    return _narrowed(scan.keys[rows.source]), _narrowed(scan.keys[rows.target])


def other_pairs(pairs: tuple[Ids, Ids], chosen: tuple[Ids, Ids]) -> tuple[Ids, Ids]:
    """Those of `pairs` that are not chosen, whichever way round."""
    if not len(pairs[0]) or not len(chosen[0]):
        return pairs
    known = np.unique(np.concatenate(chosen))

    def codes(ends: tuple[Ids, Ids]) -> Column:
        low, high = np.sort([find_all(known, keys) for keys in ends], axis=0)
        numbers: Column = low * len(known) + high  # negative if an end is not known
        return numbers

    is_other = ~np.isin(codes(pairs), codes(chosen))
    return pairs[0][is_other], pairs[1][is_other]


def set_between(
    tx: Transaction, layout: Layout, keys: Ids, partners: Ids, property: str, values: Column | None
) -> int:
    """Sets or removes it on every relationship of each pair, either way round. Returns their number."""
    key, ends = f"n.{quote(layout.key)}", [keys.tolist(), partners.tolist()]
    # Neo4j's own ids hold within the transaction. With no index, finding them all at once is one pass.
    found, handles = tx.rows(
        f"MATCH (n:{quote(layout.label)}) WHERE {key} IN $keys RETURN collect({key}), collect(id(n))",
        keys=list({*ends[0], *ends[1]}),
    )[0]
    handle_of = dict(zip(found, handles, strict=True))
    if len(handle_of) < len(found):
        raise ConflictError(f"the key {layout.key!r} is not unique, so this is not written")
    sources, targets = ([handle_of.get(each, -1) for each in end] for end in ends)
    count: int = tx.value(
        "UNWIND range(0, size($sources) - 1) AS i "
        "MATCH (a) WHERE id(a) = $sources[i] MATCH (b) WHERE id(b) = $targets[i] WITH a, b, i SKIP 0 "
        f"MATCH (a)-[r:{any_of(layout.types)}]-(b) SET r.{quote(property)} = $values[i] RETURN count(r)",
        sources=sources,
        targets=targets,
        values=[] if values is None else as_values(values),
    )
    return count


def _narrowed(keys: Column) -> Ids:
    """Beside a missing key, integers were floats or objects."""
    if keys.dtype.kind == "f":
        return keys.astype(np.int64)
    return keys if keys.dtype.kind == "i" else as_column(keys.tolist())
