"""Converts cells to typed values: ids, numbers, properties and times."""
