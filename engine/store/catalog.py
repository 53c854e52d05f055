"""The catalog: one `CoterieGraph` node for each graph or view. docs/storage.md describes the format."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

from coterie.errors import FormatError, UnknownGraphError
from coterie.loaders import Report
from coterie.model.snapshot import EDGE_ROLES
from coterie.store.connection import Transaction
from coterie.store.layout import Layout, one_label
from coterie.store.names import CATALOG_LABEL, PRIVATE_PREFIX, did_you_mean

FORMAT = 2  # the newest that this version reads

# Marks a relationship property in `results` and `incomplete`, where the others are properties of nodes.
ON_EDGES = PRIVATE_PREFIX + "_edges."
# Marks there the type of the relationships that a result proposed.
AS_TYPE = PRIVATE_PREFIX + "_proposals."

# Gives a graph's entry as it is now, or raises UnknownGraphError.
EntryReader: TypeAlias = Callable[[Transaction], "Entry"]

READABLE = ("ready", "tidying", "appending", "appended")  # the states in which a graph is whole

ENTRY = f"MATCH (c:{CATALOG_LABEL} {{name: $name}})"


@dataclass(frozen=True)
class Entry:
    """What the catalog says about one name."""

    name: str
    state: Literal["new", "loading", "ready", "tidying", "appending", "appended", "dropping"]
    kind: Literal["graph", "view", "projection"]  # a projection is never stored
    generation: str | None  # changes with each load
    layout: Layout
    report: Report
    results: tuple[str, ...] = ()  # properties that results wrote
    incomplete: tuple[str, ...] = ()  # properties whose write has not finished
    provenance: Mapping[str, Any] = field(default_factory=dict)  # what wrote each of the results
    contents: tuple[str, ...] = ()  # the digests of the files that it was loaded from
    # What an unfinished replace or drop has left to do.
    staging: str | None = None
    retired_types: tuple[str, ...] | None = None
    spare: str | None = None
    forced: bool = False
    base_graphs: tuple["Entry", ...] = ()  # the loaded graphs whose nodes a view lies on

    @property
    def is_readable(self) -> bool:
        return self.state in READABLE

    @property
    def reserved_properties(self) -> set[str]:
        """The node properties that have a role."""
        own = {*self.layout.key_properties, *filter(None, [self.layout.free])}
        return own.union(*(graph.reserved_properties for graph in self.base_graphs))

    @property
    def reserved_edge_properties(self) -> set[str]:
        own = {*self.layout.roles.values(), *(EDGE_ROLES if self.kind == "graph" else ())}
        return own.union(*(graph.reserved_edge_properties for graph in self.base_graphs))

    @property
    def own_types(self) -> tuple[str, ...]:
        """The relationship types that Coterie loaded or proposed: in mid-replace, those of both graphs."""
        proposed = (name.removeprefix(AS_TYPE) for name in self.results if name.startswith(AS_TYPE))
        return (*self.layout.types, *proposed, *(self.retired_types or ()))

    @property
    def is_settled(self) -> bool:
        return self.state in ("new", "ready") and self.staging is None

    def has_same_data(self, other: "Entry") -> bool:
        """Whether no load, new definition or unfinished write lies between the two entries."""
        return (self.generation, self.layout, self.incomplete) == (
            other.generation,
            other.layout,
            other.incomplete,
        )

    @classmethod
    def from_properties(cls, stored: Mapping[str, Any]) -> Self:
        name, version = stored.get("name"), stored.get("format")
        if isinstance(version, int) and version > FORMAT:
            raise FormatError(
                f"the graph {name!r} is stored in format {version}, and this Coterie reads up to format "
                f"{FORMAT}; upgrade Coterie"
            )
        try:
            return cls(
                name=stored["name"],
                state=stored["state"],
                kind=stored.get("kind", "graph"),
                generation=stored.get("generation"),
                layout=Layout(one_label(stored["name"]))
                if stored["state"] == "new"
                else Layout.from_properties(stored),
                report=_read_report(stored["report"])
                if "report" in stored
                else Report(stored["name"], "", 0),
                results=tuple(stored.get("results", ())),
                incomplete=tuple(stored.get("incomplete", ())),
                provenance=dict(json.loads(stored.get("provenance", "{}"))),
                contents=tuple(stored.get("contents", ())),
                staging=stored.get("staging"),
                retired_types=tuple(stored["retired_types"]) if "retired_types" in stored else None,
                spare=stored.get("spare"),
                forced=stored.get("forced", False),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise FormatError(
                f"the {CATALOG_LABEL} node of {name!r} is damaged ({error!r}); delete that node, and then "
                "view or load the graph again"
            ) from None


def write_report(report: Report) -> str:
    return json.dumps(asdict(report))


def _read_report(text: str) -> Report:
    fields = json.loads(text)
    return Report(**{**fields, "columns": tuple(fields["columns"]), "notes": tuple(fields["notes"])})


def find_entry(tx: Transaction, name: str) -> Entry | None:
    stored = tx.value(f"{ENTRY} RETURN properties(c)", name=name)
    return None if stored is None else resolve(tx, Entry.from_properties(stored))


def resolve(tx: Transaction, entry: Entry) -> Entry:
    """Adds to a view the loaded graphs that it lies on, and the labels and types that "*" stands for."""
    if entry.kind == "graph":
        return entry
    layout = entry.layout
    found = tx.value(
        f"MATCH (c:{CATALOG_LABEL}) WHERE c.kind = 'graph' AND ($labels IS NULL OR c.name IN $labels) "
        "WITH c ORDER BY c.name RETURN collect(properties(c))",
        labels=layout.named_labels,
    )
    graphs = tuple(map(Entry.from_properties, found))
    if layout.named_labels is None:
        staging = [graph.staging for graph in graphs if graph.staging is not None]
        layout = replace(layout, hidden_labels=(CATALOG_LABEL, *staging))
    if layout.is_any_type:
        layout = layout.with_types(_users_types(tx))
    # To replace one of those graphs is to replace the view's data.
    generation = " ".join(str(each.generation) for each in (entry, *graphs))
    return replace(entry, layout=layout, generation=generation, base_graphs=graphs)


def _users_types(tx: Transaction) -> tuple[str, ...]:
    """All relationship types but those of stored predictions."""
    results = set(tx.value(f"MATCH (c:{CATALOG_LABEL}) UNWIND c.results AS name RETURN collect(name)"))
    return tuple(
        sorted(name for (name,) in tx.rows("CALL db.relationshipTypes()") if AS_TYPE + name not in results)
    )


def require_base_graphs(entry: Entry) -> Entry:
    for graph in entry.base_graphs:
        if graph.state != "ready":
            raise UnknownGraphError(
                f"the view {entry.name!r} lies on the graph {graph.name!r}, whose state is {graph.state}; "
                "wait for that change, or run it again"
            )
    return entry


def readable_entry(tx: Transaction, name: str) -> Entry:
    entry = find_entry(tx, name)
    if entry is not None and entry.is_readable:
        return require_base_graphs(entry)
    if entry is not None and entry.state != "new":
        action = "load" if entry.state == "loading" else "drop"
        raise UnknownGraphError(
            f"the graph {name!r} is not whole: a {action} of it is running, "
            "or was cut short and can be run again"
        )
    raise unknown_graph(tx, name)


def unknown_graph(tx: Transaction, name: str) -> UnknownGraphError:
    names = readable_names(tx)
    if hint := did_you_mean(name, names):
        return UnknownGraphError(f"there is no graph {name!r}{hint}")
    known = f"the graphs are {', '.join(map(repr, names[:10]))}" if names else "none is loaded yet"
    return UnknownGraphError(f"there is no graph {name!r}; {known}")


def readable_names(tx: Transaction) -> list[str]:
    names: list[str] = tx.value(
        f"MATCH (c:{CATALOG_LABEL}) WHERE c.state IN $states RETURN collect(c.name)", states=list(READABLE)
    )
    return sorted(names)


def all_entries(tx: Transaction) -> dict[str, Entry | None]:
    """By name. None is one that this version cannot read, which must not hide the others."""
    entries: dict[str, Entry | None] = {}
    text = f"MATCH (c:{CATALOG_LABEL}) WHERE c.state <> 'new' RETURN c.name, properties(c) ORDER BY c.name"
    for name, stored in tx.rows(text):
        entries[name] = None
        with suppress(FormatError):
            entries[name] = Entry.from_properties(stored)
    return entries


def update_entry(tx: Transaction, name: str, /, **changes: Any) -> None:
    tx.rows(f"{ENTRY} SET c += $changes", name=name, changes=changes)


def disown_results(tx: Transaction, labels: list[str] | None, properties: list[str] | None) -> None:
    """Notes that these properties, or all, no longer hold what a result wrote.

    That goes for every graph and view on one of these labels. None stands for any label.
    """
    tx.rows(
        f"MATCH (c:{CATALOG_LABEL}) WHERE c.format <= {FORMAT} "
        "AND any(name IN c.results WHERE $properties IS NULL OR name IN $properties) "
        "WITH c, CASE WHEN c.shape IS NULL THEN [c.label] ELSE c.labels END AS labels "
        "WHERE $labels IS NULL OR labels IS NULL OR any(label IN labels WHERE label IN $labels) "
        "SET c.results = [name IN c.results WHERE $properties IS NOT NULL AND NOT name IN $properties]",
        labels=labels,
        properties=properties,
    )


def blank_entry(tx: Transaction, name: str) -> None:
    """Leaves only the lease, whose release then deletes the node."""
    tx.rows(
        f"{ENTRY} SET c = c {{.name, .lease_holder, .lease_until, .lease_beats, .lease_receipts, "
        "format: 1, state: 'new'}",
        name=name,
    )
