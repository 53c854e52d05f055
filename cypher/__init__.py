"""What runs inside Neo4j: Java, shipped as source and compiled on first use, and the Python worker."""
