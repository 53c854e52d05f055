"""The Python process behind `CALL coterie.*`. The plugin starts it, and talks to it over pipes."""
