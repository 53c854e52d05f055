"""Answers each call of a procedure, with rows or with an error."""

import sys
import traceback
import warnings
from functools import partial
from typing import Any

from coterie.cypher.worker.answers import pack_rows
from coterie.cypher.worker.arguments import as_keys, read_config, read_where, with_ids
from coterie.errors import BusyError, DatabaseError, DataWarning, MissingExtraError
from coterie.graph import Graph
from coterie.model.columns import as_plain
from coterie.model.results import Result
from coterie.model.subgraph import part_of
from coterie.procedures import PROCEDURES, WRITE_KEYS, Procedure, camel_case, offered
from coterie.store.in_transaction import Caller, InTransactionStore
from coterie.store.source import check_max_age
from coterie.store.views.arguments import view_layout

MOST_SCOPES = 4  # each has pulls of its own


class Calls:
    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._stores: dict[str, InTransactionStore] = {}
        self._warnings: list[str] = []
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = self._note_warning

    def answer(self, name: str, arguments: list[Any], scope: str) -> list[Any]:
        procedure, self._warnings = PROCEDURES[name], []
        try:
            rows = self._rows(procedure, self._store(scope), *arguments)
            return [*rows, [as_keys(each, procedure) for each in self._warnings]]
        except ValueError as error:
            return ["refused", as_keys(error, procedure)]
        except BusyError as error:
            return ["busy", str(error)]
        except (DatabaseError, MissingExtraError) as error:
            return ["failed", as_keys(error, procedure)]
        except MemoryError:
            self._stores.clear()
            return ["failed", f"{name} ran out of memory"]
        except Exception as error:
            traceback.print_exc()
            return ["failed", f"{name} met a fault of Coterie's own ({error}); Neo4j's log has the details"]

    def _store(self, scope: str) -> InTransactionStore:
        if scope not in self._stores:
            self._stores[scope] = InTransactionStore(self._caller)
        if len(self._stores) > MOST_SCOPES:
            del self._stores[next(iter(self._stores))]
        return self._stores[scope]

    def _rows(
        self,
        procedure: Procedure,
        store: InTransactionStore,
        name: str = "",
        config: dict[str, Any] | None = None,
    ) -> list[Any]:
        options = read_config(procedure, config)
        match procedure.name:
            case "coterie.graphs":
                return _pack_records(procedure, store.describe())
            case "coterie.results":
                records = [
                    row | {"settings": _camel_keys(row["settings"] or {})} for row in store.results(name)
                ]
                return _pack_records(procedure, records)
            case "coterie.view":
                store.define_view(name, view_layout(**options))
                (row,) = store.describe(name)
                return _pack_records(
                    procedure, [row | {"warnings": [as_keys(each, procedure) for each in self._warnings]}]
                )
            case "coterie.view.drop":
                store.drop_view(name)
                return _pack_records(procedure, [{"name": name}])
        writing = {key: options.pop(key) for key in WRITE_KEYS if key in options and procedure.writes}
        dates = options.pop("dates", False)
        result = _ask(procedure, store, name, options)
        if not procedure.writes:
            fields = result.with_dates(result.yielded()) if dates else result.yielded()
            return pack_rows(procedure, fields, store.entry(name).layout, partial(store.handles_of, name))
        written = result.write(**writing, dates=dates)
        summary = result.with_dates(result.summary()) if dates else result.summary()
        shown = [as_keys(message, procedure) for message in self._warnings]
        stats = _camel_keys({**summary, **result.stats, "warnings": shown})
        stats["settings"] = _camel_keys(stats["settings"])
        return _pack_records(procedure, [{"written": written, "stats": as_plain(stats)}])

    def _note_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        """Cypher has no way for a procedure to warn, so it goes to the server's log as well."""
        self._warnings.append(str(message))
        print(message, file=sys.stderr)


def _ask(procedure: Procedure, store: InTransactionStore, name: str, options: dict[str, Any]) -> Result:
    query = procedure.query
    assert query is not None
    check_max_age(max_age := options.pop("max_age", 0))
    where = read_where(options.pop("where", {}))
    if "nodes" in where:
        where["nodes"] = with_ids(where["nodes"], partial(store.keys_of, name, argument="where"))
    # A reading procedure has no column for a warning, and this one must not be missed.
    graph = Graph(part_of(store.source(name, max_age), **where, is_strict=not procedure.writes))
    for key, parameter in offered(query).items():
        if key in options and (convert := parameter.option.kind.from_cypher):
            options[key] = convert(with_ids(options[key], partial(store.keys_of, name, argument=key)), key)
    result: Result = getattr(graph, query.name)(**options)
    return result


def _pack_records(procedure: Procedure, records: list[dict[str, Any]]) -> list[Any]:
    return pack_rows(procedure, {name: [record[name] for record in records] for name in procedure.yields})


def _camel_keys(values: dict[str, Any]) -> dict[str, Any]:
    return {camel_case(key): value for key, value in values.items()}
