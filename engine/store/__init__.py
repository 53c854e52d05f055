"""Everything that speaks to Neo4j. All Cypher text is in this package."""
