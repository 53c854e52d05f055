"""Tries the steps of a load or drop in transactions that are rolled back.

So a role that forbids one of them is found out before anything has changed.
"""

from collections.abc import Iterable

from coterie.errors import CypherError
from coterie.store.connection import Transaction, Transactions
from coterie.store.names import quote
from coterie.store.schema import create_constraint_text, drop_constraint_text


class _RollBackError(Exception):
    """Ends a trial that went well."""


def require_may_load(connection: Transactions, label: str, name: str, types: Iterable[str]) -> None:
    """`label` is where the nodes will be created, and has none yet."""
    links = "".join(f" CREATE (n)-[:{quote(type)}]->(n)" for type in list(types)[:10])
    _try(connection, "create constraints", create_constraint_text(label, "id"))
    _try(connection, "create its nodes and relationships", f"CREATE (n:{quote(label)} {{id: 0}}){links}")
    if label != name:
        _try(
            connection,
            "set and remove labels",
            f"CREATE (n:{quote(label)}) SET n:{quote(name)} REMOVE n:{quote(label)}",
        )


def require_may_delete(connection: Transactions, label: str) -> None:
    _try(connection, "drop constraints", drop_constraint_text(label))
    _try(connection, "delete its relationships", f"MATCH (:{quote(label)})-[r]->() WITH r LIMIT 1 DELETE r")
    _try(connection, "delete its nodes", f"MATCH (n:{quote(label)}) WITH n LIMIT 1 DELETE n")


def _try(connection: Transactions, step: str, text: str) -> None:
    def trial(tx: Transaction) -> None:
        tx.rows(text)
        raise _RollBackError

    if not connection.has_roles:
        return
    try:
        connection.write(trial)
    except _RollBackError:
        pass
    except CypherError as error:
        # Any other failure is for the real step to meet, or to allow for.
        if error.code.endswith("Security.Forbidden"):
            message = (
                f"this needs the right to {step}, which your role lacks, so nothing was changed: {error}"
            )
            raise CypherError(message, error.code) from None
