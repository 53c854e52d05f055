"""A quick look at what a database holds, from samples, so that a front end can offer choices."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

from neo4j.time import Date, DateTime

from coterie.store.catalog import Entry, all_entries, readable_entry
from coterie.store.connection import Transaction, Transactions
from coterie.store.matches import property_names
from coterie.store.names import CATALOG_LABEL, PRIVATE_PREFIX, quote
from coterie.store.pattern import Pattern, Step
from coterie.store.schema import has_index

SAMPLE_SIZE = 200
MOST_TYPES = 100
MOST_PATTERNS = 200

Records = list[dict[str, Any]]


class Suggestion(NamedTuple):
    """A pattern that a view could have, and the properties that could take its roles."""

    pattern: str
    n_relationships: int  # of its first type, between any labels
    keys: list[str]  # as they are typed, the likeliest first
    numbers: list[str]
    times: list[str]


class _Link(NamedTuple):
    source: str
    type: str
    target: str


class Survey:
    def __init__(self, connection: Transactions) -> None:
        self._connection = connection

    def versions(self) -> dict[str, str]:
        """For each whole graph and view, text that changes when it is loaded, appended to or redefined."""
        entries = [entry for entry in self._connection.read(all_entries).values() if entry]
        by_name = {entry.name: (entry.generation, entry.layout, entry.report) for entry in entries}

        def version(entry: Entry) -> str:
            names = [entry.name, *(entry.layout.named_labels or ())]  # a view may lie on loaded graphs
            return hashlib.sha256(repr([by_name.get(name) for name in names]).encode()).hexdigest()[:16]

        return {entry.name: version(entry) for entry in entries if entry.is_readable}

    def node_properties(self, graph: str) -> list[str]:
        """Those that some of a graph's nodes have, other than its key and its free time."""

        def find(tx: Transaction) -> set[str]:
            entry = readable_entry(tx, graph)
            return property_names(tx, entry.layout, "nodes", is_sample=True) - entry.reserved_properties

        return sorted(self._connection.read(find))

    def patterns(self) -> list[Suggestion]:
        """Those of the user's own labels and types, with the commonest type first."""
        found = self._connection.read(lambda tx: list(_suggestions(tx)))
        return sorted(found, key=lambda suggestion: -suggestion.n_relationships)[:MOST_PATTERNS]


def _suggestions(tx: Transaction) -> Iterator[Suggestion]:
    links = _sample_links(tx)
    types, labels = {link.type for link in links}, {end for link in links for end in link[::2]}
    counts = {name: tx.value(f"MATCH ()-[r:{quote(name)}]->() RETURN count(r)") for name in types}
    nodes: dict[str, Records] = {
        label: tx.value(f"MATCH (n:{quote(label)}) WITH n LIMIT {SAMPLE_SIZE} RETURN collect(properties(n))")
        for label in labels
    }
    keys = {label: _keys(tx, label, records) for label, records in nodes.items()}

    def suggestion(path: list[str], steps: list[Step], records: Records) -> Suggestion:
        first, last = path[0], path[-1]
        by_label = ",".join(f"{end}={next(iter(keys[end]), '')}" for end in (first, last))
        return Suggestion(
            str(Pattern(tuple(((label,),) for label in path), tuple(steps))),
            counts[steps[0].types[0]],
            keys[first] if first == last else [by_label],
            _properties(records, lambda value: type(value) in (int, float)),
            _properties(records, lambda value: type(value) in (DateTime, Date, int)),
        )

    for link, records in links.items():
        step = Step((link.type,), "out")
        if link.source != link.target:
            shared = [link.source, link.target, link.source]
            yield suggestion(shared, [step, step.reversed()], nodes[link.target] + records)
        yield suggestion([link.source, link.target], [step], records)
    for there, back in product(links, repeat=2):
        if there.source == back.target != there.target == back.source:
            steps = [Step((link.type,), "out") for link in (there, back)]
            records = nodes[there.target] + links[there] + links[back]
            yield suggestion([there.source, there.target, there.source], steps, records)


def _sample_links(tx: Transaction) -> dict[_Link, Records]:
    """Which labels each type joins, with the properties of some such relationships."""
    loaded = {name for name, entry in all_entries(tx).items() if entry and entry.kind == "graph"}

    def own(labels: list[str]) -> list[str]:
        return [
            label
            for label in labels
            if label not in (CATALOG_LABEL, *loaded) and not label.startswith(PRIVATE_PREFIX)
        ]

    links: dict[_Link, Records] = defaultdict(list)
    for (name,) in sorted(tx.rows("CALL db.relationshipTypes()"))[:MOST_TYPES]:
        text = (
            f"MATCH (a)-[r:{quote(name)}]->(b) RETURN labels(a), labels(b), properties(r) LIMIT {SAMPLE_SIZE}"
        )
        for sources, targets, properties in tx.rows(text):
            for source, target in product(own(sources), own(targets)):
                links[_Link(source, name, target)].append(properties)
    return links


def _keys(tx: Transaction, label: str, records: Records) -> list[str]:
    """The properties that tell all of these nodes apart. One with an index is most likely the key."""
    values = {
        (name, value) for record in records for name, value in record.items() if type(value) in (int, str)
    }
    counts = Counter(name for name, _ in values)
    unique = [name for name, count in counts.items() if count == len(records)]
    return sorted(unique, key=lambda name: (not has_index(tx, label, name), name != "id", name))


def _properties(records: Records, suits: Callable[[Any], bool]) -> list[str]:
    return sorted({name for record in records for name, value in record.items() if suits(value)})
