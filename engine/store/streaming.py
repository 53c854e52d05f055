"""A pull of the nodes alone, whose rows are read later, a piece at a time, and never held."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from coterie.errors import BusyError, UnavailableError
from coterie.loaders import Column
from coterie.model.ids import find_all
from coterie.model.snapshot import Fetch, Needs, Rows, StreamedGraph
from coterie.model.text_values import converted_numbers
from coterie.runtime.data_warnings import warn
from coterie.runtime.progress import ProgressCallback
from coterie.store.catalog import EntryReader
from coterie.store.connection import Transaction, Transactions
from coterie.store.journal import JournalGapError
from coterie.store.pull import plan_request, pull
from coterie.store.transport import Transport


def pull_for_streaming(
    connection: Transactions,
    transport: Transport,
    read_entry: EntryReader,
    needs: Needs,
    report: ProgressCallback,
) -> StreamedGraph | None:
    """None if the rows cannot be taken one by one, as in a reciprocal view or one with a pattern."""
    token = transport.token()
    if position := transport.journal and connection.ask(transport.journal.position):
        transport = transport.as_of(position)
    entry = connection.read(read_entry)
    name = entry.name
    if entry.layout.reciprocal or not entry.layout.is_direct or entry.layout.hidden_mark:
        return None
    without_edges = replace(entry, layout=replace(entry.layout, types=()))
    try:
        pulled = connection.read(
            lambda tx: pull(
                tx, transport, without_edges, plan_request(tx, without_edges, needs, None), report
            )
        )
    except JournalGapError:
        return None
    snapshot = pulled.snapshot(keep_rows=False)
    request = replace(pulled.request, layout=entry.layout, node_properties=(), free=False)

    def stream(take: Callable[[Rows], None]) -> None:
        has_begun = False

        def consumer_for(keys: Column) -> Callable[[Rows], None]:
            nonlocal has_begun
            if has_begun:  # the rows that were taken cannot be taken back
                raise UnavailableError(f"the connection broke while {name!r} was streamed; try again")
            has_begun = True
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

        try:
            connection.read(read)
        except JournalGapError:
            raise BusyError(f"too much was committed while {name!r} was read; try again") from None
        if position is None and transport.token() != token:
            message = f"the database changed while {name!r} was read; a change may show only in part"
            warn(message)

    return StreamedGraph(**vars(replace(snapshot, fetch=Fetch("full", perf_counter()))), scan=stream)
