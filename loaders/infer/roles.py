"""Gives each column its role or name: from `columns=`, from the header, or from its place and content."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coterie.loaders.cells import Cells, RawTable, Texts, as_texts, head, join_tables
from coterie.loaders.errors import LoadError, hint, literal, option
from coterie.loaders.infer import samples
from coterie.loaders.infer.doubts import doubt_copies, doubt_ends
from coterie.loaders.infer.headers import EDGES, NODES, ROW_NAMES, Schema, normalised
from coterie.loaders.infer.known_tables import recognise
from coterie.loaders.infer.lookalikes import checked_for_lookalikes
from coterie.loaders.options import Options
from coterie.loaders.values.times.columns import are_clock_times, join_dates, looks_like_times

SKIPPED = "_"
RESERVED_PREFIX = "_coterie"

_SUPERIORS = ("parentid", "managerid")
_TRIPLE_HEADERS = (
    ("head", "relation", "tail"),
    ("subject", "relation", "object"),
    ("subject", "property", "object"),
)


def name_columns(
    tables: Sequence[RawTable],
    source: str,
    schema: Schema,
    options: Options,
    given: tuple[str, ...] | None = None,
) -> RawTable:
    named = [
        _name_by_header(table, schema) if given is None else _name_as_given(table, given) for table in tables
    ]
    named = list(map(_with_implied, named))
    table = join_tables(named, source).noting(*(doubt_copies(named) if schema is EDGES else ()))
    if not table.n_rows:
        if not set(schema.keys) <= set(table.names):
            table = replace(table, names=schema.keys, columns=(np.empty(0, np.int64),) * len(schema.keys))
        table = table.noting("there are nodes, but no edges" if table.nodes else "there are no rows")
    table = _name_the_rest(_find_keys(recognise(table, schema, options), schema), schema)
    if schema is not NODES:
        table = _with_dates(table)
    if schema is EDGES:
        table = _with_stated_direction(table)
        table = table.noting(
            *(doubt_ends(table, any(any(each.names) for each in named), options) if given is None else ())
        )
    for name in table.names:
        if name.startswith(RESERVED_PREFIX):
            raise LoadError(
                f"{table.source}: the column {name!r} has a name that Coterie reserves; rename it, or skip "
                "it with _ in " + option("columns", ...)
            )
    return table


def _with_implied(table: RawTable) -> RawTable:
    added = {name: cells for name, cells in table.implied.items() if name not in table.names}
    return replace(table, names=(*table.names, *added), columns=(*table.columns, *added.values()), implied={})


def checked_columns(columns: Sequence[str] | None, schema: Schema) -> tuple[str, ...] | None:
    if columns is None:
        return None
    names = columns.split(",") if isinstance(columns, str) else columns
    if not np.iterable(names) or not all(isinstance(name, str) and name.strip() for name in names):
        raise LoadError(
            option("columns", ...)
            + " takes a name for each column, or _ to skip one, not "
            + literal(columns)
        )
    names = [name.strip() for name in names]
    if (repeated := _repeated([name for name in names if name != SKIPPED])) is not None:
        raise LoadError(option("columns", ...) + f" has {repeated!r} twice")
    if not set(schema.keys) <= set(names):
        raise LoadError(
            option("columns", ...) + f" must name {' and '.join(schema.keys)}, but has {', '.join(names)}"
        )
    return tuple(names)


def _repeated(names: Sequence[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if name and count > 1), None)


def _is_blank(name: str, cells: Cells) -> bool:
    """A column that only a stray separator made."""
    return not name and (len(cells) == 0 or (isinstance(cells, Texts) and len(cells.data) == 0))


def _keep(table: RawTable, names: Sequence[str], kept: Sequence[int]) -> RawTable:
    return replace(table, names=tuple(names[i] for i in kept), columns=tuple(table.columns[i] for i in kept))


def _name_as_given(table: RawTable, names: tuple[str, ...]) -> RawTable:
    if not table.n_rows:
        table = replace(table, names=names, columns=(np.empty(0, np.int64),) * len(names))
    beyond = list(zip(table.names, table.columns, strict=True))[len(names) :]
    if len(names) > len(table.names) or not all(_is_blank(*column) for column in beyond):
        raise LoadError(
            f"{table.source}: there are {len(table.names)} columns, but "
            + option("columns", ...)
            + f" names {len(names)}; name each in order, with _ for one to skip"
        )
    notes = tuple(note for note in table.notes if not note.endswith(hint("columns", "says otherwise")))
    return _keep(replace(table, notes=notes), names, [i for i, name in enumerate(names) if name != SKIPPED])


def _name_by_header(table: RawTable, schema: Schema) -> RawTable:
    if table.has_exact_names:
        return table
    # pandas saves its index under no name, and reads that back as "Unnamed: 0".
    names = ["" if name.startswith("Unnamed: ") else name for name in table.names]
    roles = schema.match(names)
    if (
        schema is EDGES
        and not roles.keys() & set(schema.keys)
        and (roles.get("start"), roles.get("end")) == (0, 1)
    ):
        roles["source"], roles["target"] = roles.pop("start"), roles.pop("end")
    if schema is EDGES and tuple(map(normalised, names[:3])) in _TRIPLE_HEADERS:
        roles |= {"source": 0, "predicate": 1, "target": 2}
    if "id" in roles and normalised(names[roles["id"]]) == "name" and any(names[: roles["id"]]):
        del roles["id"]  # in "badge, name" the id is the badge
    notes = []
    for role, column in roles.items():
        if [name.casefold() for name in names].count(names[column].casefold()) > 1:
            raise _two_columns(table, names[column])
        if names[column].casefold() != role:
            notes.append(f"the column {names[column]!r} is the {role}")
        names[column] = role
    if (repeated := _repeated(names)) is not None:
        raise _two_columns(table, repeated)
    kept = [i for i, name in enumerate(names) if not _is_blank(name, table.columns[i])]
    return _keep(table, names, kept).noting(*(["; ".join(notes)] if notes else []))


def _two_columns(table: RawTable, name: str) -> LoadError:
    return LoadError(
        f"{table.source}: the header has {name!r} twice; rename one, or name every column with "
        + option("columns", ...)
    )


def _find_keys(table: RawTable, schema: Schema) -> RawTable:
    """Gives the keys that no name claimed to the first columns that have no role."""
    lacking = [key for key in schema.keys if key not in table.names]
    if not lacking:
        return table
    free = [i for i, name in enumerate(table.names) if name not in schema.synonyms]
    if schema is EDGES and len(free) >= len(lacking) == 2 and not _starts_with_times(table):
        table = checked_for_lookalikes(table)
    if any(table.names) and len(free) > len(lacking) and _is_row_key(table, free[: len(lacking) + 1], schema):
        free.pop(0)
    if len(free) < len(lacking):
        raise table.error(
            0,
            f"found no {' and no '.join(lacking[len(free) :])} in {len(table.names)} column(s); pass "
            + option("separator", ...)
            + " if the fields were not split, or name them with "
            + option("columns", ...),
        )
    if schema is EDGES:
        free = _likely_ends(table, lacking, free)
    names = list(table.names)
    for key, column in zip(lacking, free, strict=False):
        if names[column]:
            table = replace(table, guessed_keys={**table.guessed_keys, key: names[column]}).noting(
                f"the column {names[column]!r} was taken for the {key}" + hint("columns", "says otherwise")
            )
        names[column] = key
    return replace(table, names=tuple(names))


def _likely_ends(table: RawTable, lacking: list[str], free: list[int]) -> list[int]:
    """The columns to take for the source and target that are lacking, unless the guess is evidently wrong."""
    if not any(table.names):
        return free[1:] if _starts_with_times(table) else free
    if len(lacking) == 1 and free[0] > 1:
        raise LoadError(
            f"{table.source}: the header names no {lacking[0]}; say which it is with "
            + option("columns", ...)
        )
    if len(lacking) == 2 and _names_a_node(table.names[free[0]], table.names[free[1]]):
        raise LoadError(
            f"{table.source}: this looks like a node table; pass it as "
            + option("nodes", ...)
            + ", or name its columns with "
            + option("columns", ...)
        )
    return free


def _name_the_rest(table: RawTable, schema: Schema) -> RawTable:
    names = list(table.names)
    for i, cells in enumerate(table.columns):
        if names[i]:
            continue
        if schema is EDGES and "start" not in names and looks_like_times(cells):
            names[i] = "start"
            table = table.noting(
                f"column {i + 1} looks like times and is the start" + hint("columns", "says otherwise")
            )
            continue
        name = f"column{i + 1}"
        while name in names:
            name += "_"
        names[i] = name
        table = replace(table, unnamed=(*table.unnamed, i)).noting(
            f"column {i + 1} has no name and is kept as {name}, with no role" + hint("columns", "names it")
        )
    return replace(table, names=tuple(names))


def _names_a_node(first: str, second: str) -> bool:
    """Whether a header starts as "id, name" does, and not as "id, friend_id"."""
    return normalised(first) in ("id", "nodeid") and not normalised(second).endswith("id")


def _is_row_key(table: RawTable, columns: list[int], schema: Schema) -> bool:
    """Whether the first of these columns only tells the rows apart."""
    name, *others = (normalised(table.names[i]) for i in columns)
    cells = table.columns[columns[0]]
    if name == "id" and schema is EDGES:
        # In "id, parent_id, team_id" the id is a node.
        are_ends = all(other.endswith("id") for other in others) and others[0] not in _SUPERIORS
        return are_ends and samples.are_distinct(cells)
    is_counter = name in ("", "index", "row", "edgeid") and samples.counts_rows(cells)
    return is_counter or name == normalised(ROW_NAMES)


def _starts_with_times(table: RawTable) -> bool:
    """Whether the rows are "time u v", as contact lists have them."""
    columns = table.columns
    if len(columns) < 3 or not looks_like_times(columns[0]) or any(map(looks_like_times, columns[1:3])):
        return False
    first, second, third = map(samples.distinct, columns[:3])
    return first.isdisjoint(second) and not second.isdisjoint(third)


def _with_stated_direction(table: RawTable) -> RawTable:
    name = next((name for name in table.names if name.casefold() == "type"), None)
    if name is None or table.directed is not None:
        return table
    if not (kinds := _directions(head(table[name], 100)) and _directions(table[name])):
        return table
    table = replace(table, directed="directed" in kinds)
    if len(kinds) == 1:
        return table.noting(
            f"the column {name!r} says that edges are {min(kinds)}" + hint("directed", "says otherwise")
        )
    return table.warning(
        f"{table.source}: only some edges are directed; all are kept from source to target unless "
        + option("directed", "False")
        + f" is given, and the property {name!r} tells them apart"
    )


def _directions(cells: Cells) -> set[str]:
    """Empty if the column holds anything else."""
    words = {word.casefold() for word in set(as_texts(cells).strings())}
    return words if words <= {"directed", "undirected"} else set()


def _with_dates(table: RawTable) -> RawTable:
    """Joins the dates to a start and an end that are times of day, and drops their columns."""
    plain = list(map(normalised, table.names))
    columns, used = list(table.columns), set()
    for role in "start", "end":
        day = next((plain.index(n) for n in (f"{role}date", "date", "startdate", "day") if n in plain), None)
        if day is None or role not in table.names:
            continue
        if are_clock_times(table[role]):
            columns[table.names.index(role)] = join_dates(table.columns[day], table[role])
            used.add(day)
            table = table.noting(f"the {role} is a time of day, on the date in {table.names[day]!r}")
    kept = [i for i in range(len(columns)) if i not in used]
    return _keep(replace(table, columns=tuple(columns)), table.names, kept)
