"""The guesses about a table of edges that could be wrong, each with the option that settles it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from coterie.loaders.cells import RawTable, as_texts, is_integers
from coterie.loaders.errors import Doubt, hint, option
from coterie.loaders.infer import samples
from coterie.loaders.infer.layout import READ_AS_ROW
from coterie.loaders.options import Options
from coterie.loaders.values.ids import Positions

_COMPARED = ("source", "target", "start")


def doubt_ends(table: RawTable, has_header: bool, options: Options) -> Iterator[Doubt]:
    """Of ends that were taken by their place."""
    guessed, settle = table.guessed_keys, hint("columns", "says which they are")
    if not table.n_rows or (options.two_mode is not None and len(guessed) == 2):
        return
    if guessed:
        if len(guessed) == 2 and _share_numbers(table):
            settle = (
                "; they share numbers, so if they are different kinds of thing, pass "
                + option("two_mode", "True")
                + ", and if not, "
                + option("two_mode", "False")
            )
        taken = " and ".join(f"{name!r} for the {role}" for role, name in guessed.items())
        yield Doubt(f"the header does not say which columns are the ends, so Coterie took {taken}" + settle)
    elif not has_header and len(table.unnamed) > (table.format != "triples"):
        yield Doubt(
            f"of {len(table.names)} columns with no header, the ends were taken by their place" + settle
        )


def _share_numbers(table: RawTable) -> bool:
    ends = table["source"], table["target"]
    return all(map(is_integers, ends)) and not samples.distinct(ends[0]).isdisjoint(samples.distinct(ends[1]))


def doubt_first_row(notes: Sequence[str], sources: Positions, targets: Positions) -> list[str]:
    """The notes, where that of a first row of words is a doubt if no other row has either of them."""

    def is_alone() -> bool:
        return len(sources) > 1 and not any(
            np.isin(ends[1:], (sources[0], targets[0])).any() for ends in (sources, targets)
        )

    return [Doubt(note) if note.endswith(READ_AS_ROW) and is_alone() else note for note in notes]


def doubt_copies(tables: Sequence[RawTable]) -> Iterator[Doubt]:
    """Of two files that hold the same edges, as when a folder has a graph in two formats."""
    by_size = defaultdict(list)
    for table in tables:
        by_size[table.n_rows].append(table)
    for group in (group for size, group in by_size.items() if size and len(group) > 1):
        seen: dict[int, str] = {}
        for table in group:
            if (first := seen.setdefault(_digest(table), table.source)) != table.source:
                yield Doubt(
                    f"{first} and {table.source} hold the same edges, so each is there twice; load only one"
                )
                return


def _digest(table: RawTable) -> int:
    """Of the ends and times, whatever the order of the rows. Under no header, any column may be one."""
    import pandas as pd

    columns = [table[name] for name in _COMPARED if name in table.names] or table.columns
    frame = pd.DataFrame(
        {place: as_texts(cells).to_arrow().to_pandas() for place, cells in enumerate(columns)}
    )
    return int(pd.util.hash_pandas_object(frame, index=False).to_numpy().sum())
