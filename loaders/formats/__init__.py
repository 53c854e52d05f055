"""The readers, one module for each format. `registry` finds the one for a file."""
