"""Converts times, one at a time or by the column, to whole ticks of a unit."""
