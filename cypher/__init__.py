"""The Java that runs inside Neo4j, shipped as source and compiled on first use."""
