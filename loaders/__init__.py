"""Files to columns. Nothing here knows about the database."""
