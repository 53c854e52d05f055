"""A pull of the nodes alone, whose rows are read later, a piece at a time, and never held."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from coterie.errors import BusyError, DataWarning
from coterie.loaders import Column
from coterie.model.ids import find_all
from coterie.model.snapshot import Needs, Rows, StreamedGraph
from coterie.model.text_values import converted_numbers
from coterie.runtime.progress import ProgressCallback
from coterie.store.catalog import EntryReader
from coterie.store.connection import Transaction, Transactions
from coterie.store.pull import Pull, pull
from coterie.store.transport import Transport


def pull_for_streaming(
    connection: Transactions,
    transport: Transport,
    read_entry: EntryReader,
    needs: Needs,
    report: ProgressCallback,
) -> StreamedGraph | None:
    """None if a row depends on others, as in a reciprocal view or one with a pattern or a query."""
    token = transport.token()
    entry = connection.read(read_entry)
    name = entry.name
    if entry.layout.reciprocal or not entry.layout.is_direct:
        return None
    without_edges = replace(entry, layout=replace(entry.layout, types=()))
    pulled: Pull = connection.read(lambda tx: pull(tx, transport, without_edges, needs, None, report))
    snapshot = pulled.snapshot(keep_rows=False)
    request = replace(pulled.request, layout=entry.layout, node_properties=(), free=False)

    def stream(take: Callable[[Rows], None]) -> None:
        def consumer_for(keys: Column) -> Callable[[Rows], None]:
            position = find_all(snapshot.ids, keys).astype(np.int32)

            def take_known(rows: Rows) -> None:
                columns = {name: converted_numbers(column) for name, column in rows.columns.items()}
                rows = Rows(position[rows.source], position[rows.target], columns)
                take(rows.take((rows.source >= 0) & (rows.target >= 0)))

            return take_known

        def read(tx: Transaction) -> None:
            transport.scan(tx, request, lambda count: None, consumer_for)
            if not read_entry(tx).has_same_data(entry):
                raise BusyError(f"the graph {name!r} was replaced while it was read; try again")

        connection.read(read)
        if transport.token() != token:
            message = f"the database changed while {name!r} was read; a change may show only in part"
            warnings.warn(message, DataWarning, stacklevel=2)

    return StreamedGraph(**vars(snapshot), scan=stream)
