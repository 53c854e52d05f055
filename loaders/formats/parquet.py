"""Parquet files, with the types that they state. pyarrow is imported only when one is read."""

from dataclasses import replace
from typing import IO, Any

import numpy as np

from coterie.loaders.cells import Cells, RawTable
from coterie.loaders.errors import LoadError
from coterie.loaders.formats.attributes import parse_json, stated_unit, typed_cells
from coterie.loaders.formats.frames import in_utc
from coterie.loaders.infer.headers import Schema, check_width
from coterie.loaders.io.files import Expansion, OpenFile
from coterie.loaders.options import Options

# Under this key our own export keeps, as JSON, what an edge table cannot hold.
GRAPH_KEY = "coterie.graph"


def is_parquet(file: OpenFile) -> bool:
    return file.head.startswith((b"PAR1\x15", b"PARE\x15", b"PAR1\x00"))


def read_parquet(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    import pyarrow as pa

    name, outer = file.name, file.origin.expansion
    with file.seekable() as stream:
        size = stream.seek(0, 2)
        stream.seek(max(size - 4, 0))
        if not file.head.startswith(b"PAR"):
            raise LoadError(f"{name}, offset 0: this is not a Parquet file")
        if stream.read() not in (b"PAR1", b"PARE"):
            raise LoadError(
                f"{name}, offset {size}: the Parquet file is truncated; download or copy it again"
            )
        outer.stored = max(outer.stored, file.origin.path.stat().st_size if file.origin.path else 0)
        try:
            table, metadata = _read_table(stream, name, outer)
            names, columns = _with_index(table, schema, outer)
            edges = RawTable(name, "parquet", names, columns, lambda row: f"{name}, row {row + 1}")
            about = metadata.get(GRAPH_KEY.encode())
            return edges if about is None else _as_exported(edges, parse_json(about.decode()))
        except LoadError:
            raise
        # The kinds of Python's own come from metadata that is not what its key promises.
        except (
            pa.ArrowException,
            OSError,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            OverflowError,
            RecursionError,
        ) as error:
            raise LoadError(
                f"{name}, before offset {size}: the Parquet file is corrupt or encrypted "
                f"({str(error).strip()[:200]!r}); download or copy it again"
            ) from None


def _read_table(stream: IO[bytes], name: str, expansion: Expansion) -> tuple[Any, dict[bytes, bytes]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    footer = pq.read_metadata(stream)
    check_width(footer.num_columns, name)
    leaves = [footer.schema.column(i) for i in range(footer.num_columns)]
    groups = [footer.row_group(i) for i in range(footer.num_row_groups)]
    # A run of equal values takes a few bytes even before compression, so the rows are counted too. The counts
    # of each column would be closer, but pyarrow aborts the process if asked for ones that are corrupt.
    row_size = sum(max(leaf.length, 8) for leaf in leaves)
    sizes = [max(group.total_byte_size, group.num_rows * row_size, 0) for group in groups]
    expansion.add(sum(sizes))
    # As dictionaries, strings that repeat are not written out before their size is known.
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY" and "." not in leaf.path]
    reader = pq.ParquetFile(
        stream, metadata=footer, read_dictionary=texts, pre_buffer=False, page_checksum_verification=True
    )
    parts = []
    for i in range(len(groups)):
        parts.append(reader.read_row_group(i, use_threads=False))
        expansion.add(max(parts[-1].nbytes - sizes[i], 0))
    table = pa.concat_tables(parts) if parts else reader.schema_arrow.empty_table()
    table.validate(full=True)
    if table.num_rows != footer.num_rows:
        raise ValueError(f"{table.num_rows:,} rows where the footer says {footer.num_rows:,}")
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table, footer.metadata or {}


def _with_index(
    table: Any, schema: Schema, expansion: Expansion
) -> tuple[tuple[str, ...], tuple[Cells, ...]]:
    """The names and the columns. An index that pandas stored comes first, if it has a name or is needed."""
    columns = [(name, _cells(table.column(i), expansion)) for i, name in enumerate(table.column_names)]
    index: list[tuple[str, Cells]] = []
    for level in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(level, str):
            index += [column for column in columns if column[0] == level]
            columns = [column for column in columns if column[0] != level]
        elif level["name"] is not None and level["name"] not in table.column_names:
            if len(range(level["start"], level["stop"], level["step"])) != table.num_rows:
                raise ValueError("the index that pandas stored does not fit the rows")
            index.append((str(level["name"]), level["start"] + level["step"] * np.arange(table.num_rows)))
    if [name for name, _ in columns] == list(map(str, range(len(columns)))):
        columns = [("", cells) for _, cells in columns]
    has_keys = set(schema.keys) <= schema.match([name for name, _ in index + columns]).keys()
    for name, cells in reversed(index):
        if not name.startswith("__index_level_"):
            columns.insert(0, (name, cells))
        # A nameless index of integers is mostly what is left of the row numbers after a filter.
        elif not has_keys and (len(index) > 1 or len(schema.keys) == 1 or _is_text(cells)):
            columns.insert(0, ("", cells))
    return tuple(name.strip() for name, _ in columns), tuple(cells for _, cells in columns)


def _is_text(cells: Cells) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype == object


def _cells(column: Any, expansion: Expansion) -> Cells:
    import pyarrow as pa

    kind, is_full = column.type, not column.null_count
    if pa.types.is_dictionary(kind):
        return np.concatenate([np.empty(0, object), *(_looked_up(part, expansion) for part in column.chunks)])
    if pa.types.is_floating(kind):
        return np.array(column.to_numpy(), np.float64)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        times = np.array(column.to_numpy())
        return times.view(in_utc(kind.unit)) if getattr(kind, "tz", None) else times
    if is_full and pa.types.is_integer(kind) and (values := column.to_numpy()).max(initial=0) < 2**63:
        return np.array(values, np.int64)
    return typed_cells(list(map(_plain, column.to_pylist())))


def _looked_up(part: Any, expansion: Expansion) -> Any:
    words = part.dictionary.to_pylist()
    if words and not isinstance(words[0], str):
        words = list(map(_plain, words))
    positions = part.indices.cast("int64").fill_null(len(words)).to_numpy()
    lengths = np.array([*(len(word) if isinstance(word, str) else 0 for word in words), 0])
    expansion.add(int(lengths[positions].sum()))
    return np.fromiter([*words, None], object, len(words) + 1)[positions]


def _plain(value: object) -> object:
    """Old writers do not mark their strings as text."""
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.hex()


def _as_exported(edges: RawTable, about: dict[str, Any]) -> RawTable:
    nodes = []
    if listed := about.get("nodes"):
        columns = tuple(typed_cells(list(values)) for values in listed.values())
        if "id" not in listed or len(set(map(len, columns))) > 1:
            raise ValueError("the nodes in the metadata are no table")
        source = edges.source
        nodes.append(
            RawTable(source, "parquet", tuple(listed), columns, lambda row: f"{source}, node {row + 1}")
        )
    return replace(
        edges,
        directed=bool(about["directed"]),
        time_unit=stated_unit(about["time_unit"]),
        nodes=tuple(nodes),
        has_exact_names=True,
    )
