"""The marks of a large append, which hide its new rows, and after one commit its expired ones."""

from operator import methodcaller

from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.store.catalog import Entry
from coterie.store.layout import MARK
from coterie.store.lease import Lease
from coterie.store.matches import EACH_NODE, EACH_RELATIONSHIP
from coterie.store.names import quote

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
            handles = lease.connection.read(methodcaller("value", text, hidden=hidden))
            for first in range(0, len(handles), IN_BATCH):
                batch = handles[first : first + IN_BATCH]
                lease.execute(f"{each} WITH x WHERE {is_due} {action}", handles=batch, hidden=hidden)
                counter.advance(len(batch))
    lease.update(state="ready", format=1)
