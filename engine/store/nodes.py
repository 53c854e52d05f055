"""Which nodes a stored graph has, and adding to them."""

from coterie.loaders import Ids
from coterie.store.catalog import Entry, Layout
from coterie.store.connection import Transaction
from coterie.store.keys import sorted_keys
from coterie.store.names import quote
from coterie.store.transport import Transport


def existing_keys(tx: Transaction, transport: Transport, entry: Entry) -> Ids:
    return sorted_keys(transport.keys_having(tx, entry.layout, entry.layout.key), entry)[0]


def add_nodes(tx: Transaction, layout: Layout, keys: Ids) -> None:
    tx.rows(
        f"UNWIND $keys AS key MERGE (:{quote(layout.label)} {{{quote(layout.key)}: key}})", keys=keys.tolist()
    )
