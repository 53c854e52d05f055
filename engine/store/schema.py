"""The constraints that Coterie creates, and questions about the user's own schema."""

import hashlib
from typing import Any

from coterie.errors import ConflictError, CypherError
from coterie.store.connection import Transaction, Transactions
from coterie.store.names import CATALOG_LABEL, quote


def _constraint_name(label: str) -> str:
    return "coterie_" + hashlib.sha256(label.encode()).hexdigest()[:16]


def create_constraint_text(label: str, key: str) -> str:
    return (
        f"CREATE CONSTRAINT {_constraint_name(label)} IF NOT EXISTS "
        f"FOR (n:{quote(label)}) REQUIRE n.{quote(key)} IS UNIQUE"
    )


def drop_constraint_text(label: str) -> str:
    return f"DROP CONSTRAINT {_constraint_name(label)} IF EXISTS"


def create_constraint(connection: Transactions, label: str, key: str) -> None:
    try:
        connection.write(lambda tx: tx.rows(create_constraint_text(label, key)))
    except CypherError as error:
        # Another process was quicker, or the user has an index there, which serves as well and must stay.
        if not error.code.endswith("AlreadyExists"):
            raise


def drop_constraint(connection: Transactions, label: str) -> None:
    """By our own name for it, so that a constraint of the user's stays."""
    connection.write(lambda tx: tx.rows(drop_constraint_text(label)))
    # A server that is killed while it builds a constraint leaves the index without it.
    connection.write(lambda tx: tx.rows(f"DROP INDEX {_constraint_name(label)} IF EXISTS"))


def ensure_catalog(connection: Transactions) -> None:
    if not connection.read(lambda tx: has_index(tx, CATALOG_LABEL, "name")):
        create_constraint(connection, CATALOG_LABEL, "name")


def node_constraints(tx: Transaction, label: str) -> list[tuple[Any, ...]]:
    """The name, type, properties and any property type of each."""
    text = (
        "SHOW CONSTRAINTS YIELD name, type, entityType, labelsOrTypes, properties, propertyType "
        "WHERE entityType = 'NODE' AND labelsOrTypes = [$label] AND properties IS NOT NULL "
        "RETURN name, type, properties, propertyType"
    )
    return tx.rows(text, label=label)


def refuse_broken_constraints(tx: Transaction, label: str, future_label: str) -> None:
    """Refuses nodes that the user's own constraints would not let have the other label."""
    for name, kind, properties, property_type in node_constraints(tx, future_label):
        checks = {}
        if kind.endswith(("UNIQUENESS", "KEY")) and properties != ["id"]:
            checks["several nodes have {}"] = (
                "WITH [key IN $properties | n[key]] AS values, count(*) AS n_nodes "
                "WHERE n_nodes > 1 AND none(value IN values WHERE value IS NULL) RETURN values"
            )
        if kind.endswith(("EXISTENCE", "KEY")):
            checks["a node has no {!r}"] = (
                "UNWIND $properties AS key WITH n, key WHERE n[key] IS NULL RETURN key"
            )
        if property_type is not None:
            checks[f"the value {{!r}} is no {property_type}"] = (
                f"WITH n[$properties[0]] AS value WHERE value IS NOT :: {property_type} RETURN value"
            )
        for finding, clauses in checks.items():
            found = tx.value(f"MATCH (n:{quote(label)}) {clauses} LIMIT 1", properties=properties)
            if found is not None:
                raise ConflictError(f"the new graph breaks your constraint {name!r}: {finding.format(found)}")


def has_index(tx: Transaction, label: str, key: str) -> bool:
    text = (
        "SHOW INDEXES YIELD entityType, type, state, labelsOrTypes, properties "
        "WHERE entityType = 'NODE' AND type = 'RANGE' AND state = 'ONLINE' "
        "AND labelsOrTypes = [$label] AND properties = [$key] RETURN count(*) > 0"
    )
    return bool(tx.value(text, label=label, key=key))
