"""Seats people at tables that are k-plexes, by ruin and recreate.

Every table is valid at all times. A step builds a table around one person, by a short depth-first search that
may take people from a few other tables. Those tables are broken up, and their people are seated again if they
can be. The step is undone if less weight is seated than before. Whoever is chosen and left standing gains
weight, so in time the people who are hard to seat displace those who are easy to.

Once that seats no more, steps and swaps of two people raise the number of friendships within the tables.
"""

include "seating_parts/table.pxi"
include "seating_parts/table_search.pxi"
include "seating_parts/ruin_and_recreate.pxi"
