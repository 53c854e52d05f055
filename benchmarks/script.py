"""The peer for moving data: a competent script on the official driver."""

from pathlib import Path
from typing import Any

import neo4j
import numpy as np

BATCH = 10_000


def _in_batches(driver: neo4j.Driver, text: str, rows: list[Any]) -> None:
    for start in range(0, len(rows), BATCH):
        driver.execute_query(text, rows=rows[start : start + BATCH], database_="neo4j")


def load(driver: neo4j.Driver, file: Path, label: str) -> None:
    edges = np.loadtxt(file, np.int64)
    driver.execute_query(f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.id IS UNIQUE", database_="neo4j")
    _in_batches(driver, f"UNWIND $rows AS id CREATE (:{label} {{id: id}})", np.unique(edges).tolist())
    link = f"MATCH (a:{label} {{id: row[0]}}), (b:{label} {{id: row[1]}}) CREATE (a)-[:LINK]->(b)"
    _in_batches(driver, f"UNWIND $rows AS row {link}", edges.tolist())


def pull(driver: neo4j.Driver, label: str) -> list[tuple[int, int]]:
    with driver.session(database="neo4j", fetch_size=BATCH) as session:
        return [(a, b) for a, b in session.run(f"MATCH (a:{label})-[:LINK]->(b) RETURN a.id, b.id")]


def write(driver: neo4j.Driver, label: str, property: str, values: dict[int, int]) -> None:
    text = f"UNWIND $rows AS row MATCH (n:{label} {{id: row[0]}}) SET n.{property} = row[1]"
    _in_batches(driver, text, list(values.items()))
