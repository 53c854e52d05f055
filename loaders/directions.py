"""The direction that a table states in a column, as Gephi's do."""

from dataclasses import replace

from coterie.loaders.cells import Cells, RawTable, as_texts, head


def with_stated_direction(table: RawTable) -> RawTable:
    name = next((name for name in table.names if name.casefold() == "type"), None)
    if name is None or table.directed is not None:
        return table
    if not (kinds := _directions(head(table[name], 100)) and _directions(table[name])):
        return table
    table = replace(table, directed="directed" in kinds)
    if len(kinds) == 1:
        return table.noting(f"the column {name!r} says that edges are {min(kinds)}; directed= says otherwise")
    return table.warning(
        f"{table.source}: only some edges are directed; all are kept from source to target unless "
        f"directed=False is given, and the property {name!r} tells them apart"
    )


def _directions(cells: Cells) -> set[str]:
    """Empty if the column holds anything else."""
    words = {word.casefold() for word in set(as_texts(cells).strings())}
    return words if words <= {"directed", "undirected"} else set()
