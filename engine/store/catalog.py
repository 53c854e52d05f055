"""The catalog: one `CoterieGraph` node for each graph or view. docs/storage.md describes the format."""

import difflib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self

from coterie.errors import FormatError, UnknownGraphError
from coterie.loaders import Report, TimeUnit
from coterie.model.snapshot import EDGE_ROLES
from coterie.store.connection import Transaction
from coterie.store.names import CATALOG_LABEL, PRIVATE_PREFIX

FORMAT = 1
LINK = "LINK"
# Stands where the name of a relationship property would, and means the relationship's type.
TYPE_OF_RELATIONSHIP = PRIVATE_PREFIX + "_type"

# Marks a relationship property in `results` and `incomplete`, where the others are properties of nodes.
ON_EDGES = PRIVATE_PREFIX + "_edges."
# Marks there the type of the relationships that a result proposed.
AS_TYPE = PRIVATE_PREFIX + "_proposals."

ENTRY = f"MATCH (c:{CATALOG_LABEL} {{name: $name}})"


@dataclass(frozen=True)
class Layout:
    """Where a graph's data is, and what it means."""

    label: str
    key: str = "id"
    types: tuple[str, ...] = (LINK,)
    directed: bool = False
    reciprocal: bool = False
    roles: dict[str, str] = field(default_factory=dict)  # the relationship property that plays each role
    free: str | None = "free"
    time_unit: TimeUnit | None = None
    native_times: bool = False  # times are Neo4j's temporal values, and not integers

    def properties(self) -> dict[str, Any]:
        """As the catalog node holds it. None removes a property."""
        flat = {
            **asdict(self),
            "types": list(self.types),
            **{role: self.roles.get(role) for role in EDGE_ROLES},
        }
        del flat["roles"]
        return flat

    @classmethod
    def from_properties(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            label=stored["label"],
            key=stored["key"],
            types=tuple(stored["types"]),
            directed=stored["directed"],
            reciprocal=stored["reciprocal"],
            roles={role: stored[role] for role in EDGE_ROLES if role in stored},
            free=stored.get("free"),
            time_unit=stored.get("time_unit"),
            native_times=stored["native_times"],
        )


@dataclass(frozen=True)
class Entry:
    """What the catalog says about one name."""

    name: str
    state: Literal["new", "loading", "ready", "tidying", "dropping"]
    kind: Literal["graph", "view"]
    generation: str | None  # changes with each load
    layout: Layout
    report: Report
    results: tuple[str, ...]  # properties that results wrote
    incomplete: tuple[str, ...]  # properties whose write has not finished
    # What an unfinished replace or drop has left to do.
    staging: str | None
    retired_types: tuple[str, ...] | None
    spare: str | None
    forced: bool
    base_graph: "Entry | None" = None  # the loaded graph whose nodes a view lies on

    @property
    def is_readable(self) -> bool:
        return self.state in ("ready", "tidying")

    @property
    def reserved_properties(self) -> set[str]:
        """The node properties that have a role."""
        own = {self.layout.key, *filter(None, [self.layout.free])}
        return own | self.base_graph.reserved_properties if self.base_graph else own

    @property
    def reserved_edge_properties(self) -> set[str]:
        own = {*self.layout.roles.values(), *(EDGE_ROLES if self.kind == "graph" else ())}
        return own | self.base_graph.reserved_edge_properties if self.base_graph else own

    @property
    def own_types(self) -> tuple[str, ...]:
        """The relationship types that Coterie loaded or proposed: in mid-replace, those of both graphs."""
        proposed = (name.removeprefix(AS_TYPE) for name in self.results if name.startswith(AS_TYPE))
        return (*self.layout.types, *proposed, *(self.retired_types or ()))

    @property
    def is_settled(self) -> bool:
        return self.state in ("new", "ready") and self.staging is None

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
                layout=Layout(stored["name"]) if stored["state"] == "new" else Layout.from_properties(stored),
                report=_read_report(stored["report"])
                if "report" in stored
                else Report(stored["name"], "", 0),
                results=tuple(stored.get("results", ())),
                incomplete=tuple(stored.get("incomplete", ())),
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
    entry = None if stored is None else Entry.from_properties(stored)
    if entry is None or entry.kind != "view" or entry.layout.label == name:
        return entry
    base_graph = tx.value(f"{ENTRY} WHERE c.kind = 'graph' RETURN properties(c)", name=entry.layout.label)
    if base_graph is None:
        return entry
    # To replace that graph is to replace the view's data.
    generation = f"{entry.generation} {base_graph.get('generation')}"
    return replace(entry, generation=generation, base_graph=Entry.from_properties(base_graph))


def readable_entry(tx: Transaction, name: str) -> Entry:
    entry = find_entry(tx, name)
    if entry is not None and entry.base_graph is not None and entry.base_graph.state != "ready":
        raise UnknownGraphError(
            f"the view {name!r} lies on the graph {entry.base_graph.name!r}, whose state is "
            f"{entry.base_graph.state}; wait for that change, or run it again"
        )
    if entry is not None and entry.is_readable:
        return entry
    if entry is not None and entry.state != "new":
        action = "load" if entry.state == "loading" else "drop"
        raise UnknownGraphError(
            f"the graph {name!r} is not whole: a {action} of it is running, "
            "or was cut short and can be run again"
        )
    raise unknown_graph(tx, name)


def unknown_graph(tx: Transaction, name: str) -> UnknownGraphError:
    names = readable_names(tx)
    if close := difflib.get_close_matches(name, names, 1):
        return UnknownGraphError(f"there is no graph {name!r}; did you mean {close[0]!r}?")
    known = f"the graphs are {', '.join(map(repr, names[:10]))}" if names else "none is loaded yet"
    return UnknownGraphError(f"there is no graph {name!r}; {known}")


def readable_names(tx: Transaction) -> list[str]:
    names: list[str] = tx.value(
        f"MATCH (c:{CATALOG_LABEL}) WHERE c.state IN ['ready', 'tidying'] RETURN collect(c.name)"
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


def disown_results(tx: Transaction, label: str, properties: list[str] | None) -> None:
    """For every graph and view on a label: these properties, or all, no longer hold what a result wrote."""
    tx.rows(
        f"MATCH (c:{CATALOG_LABEL} {{label: $label}}) WHERE c.format = {FORMAT} "
        "SET c.results = [name IN c.results WHERE $properties IS NOT NULL AND NOT name IN $properties]",
        label=label,
        properties=properties,
    )


def blank_entry(tx: Transaction, name: str) -> None:
    """Leaves only the lease, whose release then deletes the node."""
    tx.rows(
        f"{ENTRY} SET c = c {{.name, .format, .lease_holder, .lease_until, .lease_beats, state: 'new'}}",
        name=name,
    )
