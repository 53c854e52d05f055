"""The marks of a large append, which hide its new rows, and after one commit its expired ones."""

from functools import partial
from operator import methodcaller

import numpy as np

from coterie.model.availability.intervals import Int64s
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.catalog import Entry
from coterie.store.connection import Transaction
from coterie.store.layout import MARK
from coterie.store.lease import Lease
from coterie.store.matches import EACH_NODE, EACH_RELATIONSHIP
from coterie.store.names import quote
from coterie.store.transport import batches

IN_BATCH = 10_000


def settle_marks(lease: Lease, entry: Entry, report: ProgressCallback) -> None:
    """Deletes what is hidden and unmarks the rest.

    That undoes an append before the swap, and ends it after.
    """
    label, hidden = quote(entry.layout.label), entry.layout.hidden_mark
    counter = ProgressCounter(report, "tidying up", None)
    for match, each in (f"(:{label})-[x]->()", EACH_RELATIONSHIP), (f"(x:{label})", EACH_NODE):
        for test, action in ("=", "DETACH DELETE x"), ("<>", f"REMOVE x.{MARK}"):
            is_due = f"x.{MARK} {test} $hidden"
            text = f"MATCH {match} WHERE {is_due} RETURN collect(id(x))"
            handles = np.array(lease.connection.read(methodcaller("value", text, hidden=hidden)), np.int64)
            settle = partial(_run_on, text=f"{each} WITH x WHERE {is_due} {action}", hidden=hidden)
            for part in batches(len(handles), IN_BATCH):
                lease.commit_each(settle, handles[part])
                counter.advance(len(part))
    lease.update(state="ready", format=1)


def _run_on(tx: Transaction, handles: Int64s, text: str, hidden: int | None) -> None:
    tx.rows(text, handles=handles.tolist(), hidden=hidden)
