"""The constraints that Coterie creates, and questions about the user's own schema."""

import hashlib

from coterie.errors import ConflictError, CypherError
from coterie.store.connection import Transaction, Transactions
from coterie.store.names import CATALOG_LABEL, quote


def _constraint_name(label: str) -> str:
    return "coterie_" + hashlib.sha256(label.encode()).hexdigest()[:16]


def create_constraint(connection: Transactions, label: str, key: str) -> None:
    text = (
        f"CREATE CONSTRAINT {_constraint_name(label)} IF NOT EXISTS "
        f"FOR (n:{quote(label)}) REQUIRE n.{quote(key)} IS UNIQUE"
    )
    try:
        connection.write(lambda tx: tx.rows(text))
    except CypherError as error:
        # Another process was quicker, or the user has an index there, which serves as well and must stay.
        if not error.code.endswith("AlreadyExists"):
            raise


def drop_constraint(connection: Transactions, label: str) -> None:
    """By our own name for it, so that a constraint of the user's stays."""
    connection.write(lambda tx: tx.rows(f"DROP CONSTRAINT {_constraint_name(label)} IF EXISTS"))
    # A server that is killed while it builds a constraint leaves the index without it.
    connection.write(lambda tx: tx.rows(f"DROP INDEX {_constraint_name(label)} IF EXISTS"))


def ensure_catalog(connection: Transactions) -> None:
    if not connection.read(lambda tx: has_index(tx, CATALOG_LABEL, "name")):
        create_constraint(connection, CATALOG_LABEL, "name")


def refuse_broken_constraints(tx: Transaction, label: str, future_label: str) -> None:
    """Refuses nodes that the user's own uniqueness constraints would not let have the other label."""
    text = (
        "SHOW CONSTRAINTS YIELD name, type, entityType, labelsOrTypes, properties WHERE entityType = 'NODE' "
        "AND labelsOrTypes = [$label] AND type =~ '.*(UNIQUENESS|KEY)' AND properties <> ['id'] "
        "RETURN name, properties"
    )
    for name, properties in tx.rows(text, label=future_label):
        repeated = tx.value(
            f"MATCH (n:{quote(label)}) WITH [key IN $properties | n[key]] AS values, count(*) AS n_nodes "
            "WHERE n_nodes > 1 AND none(value IN values WHERE value IS NULL) RETURN values LIMIT 1",
            properties=properties,
        )
        if repeated is not None:
            raise ConflictError(
                f"the new graph breaks your constraint {name!r}: several nodes have {repeated}"
            )


def has_index(tx: Transaction, label: str, key: str) -> bool:
    text = (
        "SHOW INDEXES YIELD entityType, type, state, labelsOrTypes, properties "
        "WHERE entityType = 'NODE' AND type = 'RANGE' AND state = 'ONLINE' "
        "AND labelsOrTypes = [$label] AND properties = [$key] RETURN count(*) > 0"
    )
    return bool(tx.value(text, label=label, key=key))
