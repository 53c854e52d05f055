"""Writes a table to a file, in the format that the file's extension names."""

import json
import os
import re
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coterie.errors import ArgumentError
from coterie.runtime.data_warnings import warn
from coterie.runtime.output_files import check_destination, replacing

if TYPE_CHECKING:
    import pandas as pd

TABLE_EXTENSIONS = (".csv", ".tsv", ".json", ".parquet")

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def save_table(
    frame: "pd.DataFrame", path: str | os.PathLike[str], metadata: dict[str, str] | None = None
) -> None:
    """Only Parquet has a place for `metadata`."""
    file = check_destination(path, TABLE_EXTENSIONS)
    with replacing(file) as staged:
        match file.suffix.lower():
            case ".parquet":
                _save_parquet(frame, staged, metadata or {})
            case ".json":
                _with_cells(frame, _bytes_as_hex).to_json(
                    staged,
                    orient="records",
                    double_precision=15,
                    force_ascii=False,
                    date_format="iso",
                    date_unit="ns",
                )
            case extension:
                _save_delimited(frame, staged, "," if extension == ".csv" else "\t")


def _save_delimited(frame: "pd.DataFrame", file: Path, separator: str) -> None:
    frame = _without_formulas(_with_cells(frame, cell_text))
    texts = (frame[name] for name in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]])
    has_return = any(isinstance(value, str) and "\r" in value for value in chain(frame.columns, *texts))
    # Readers end a line at a lone return, and the writer quotes only what ends its own lines.
    frame.to_csv(file, sep=separator, index=False, lineterminator="\r\n" if has_return else None)


def _save_parquet(frame: "pd.DataFrame", file: Path, metadata: dict[str, str]) -> None:
    import pyarrow
    import pyarrow.parquet

    try:
        table = pyarrow.Table.from_pandas(frame, preserve_index=False)
        with pyarrow.parquet.ParquetWriter(file, table.schema) as writer:
            writer.write_table(table)
            writer.add_key_value_metadata(metadata)
    except pyarrow.ArrowException as error:
        raise ArgumentError(f"Parquet needs one type in each column ({error.args[-1]}); save .csv") from None


def cell_text(value: Any) -> Any:
    """Lists as JSON, and bytes in hex."""
    return (
        json.dumps(value, default=str, separators=(",", ":"))
        if isinstance(value, list)
        else _bytes_as_hex(value)
    )


def _bytes_as_hex(value: Any) -> Any:
    return value.hex() if isinstance(value, bytes | bytearray) else value


def _with_cells(frame: "pd.DataFrame", change: Callable[[Any], Any]) -> "pd.DataFrame":
    frame = frame.copy(deep=False)
    for name in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]]:
        frame[name] = type(frame[name])([change(value) for value in frame[name]], frame.index, object)
    return frame


def _without_formulas(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""
    changed: list[str] = []

    def defused(value: Any) -> Any:
        if not (isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)):
            return value
        changed.append(value)
        return f"'{value}"

    frame = _with_cells(frame.rename(columns=defused), defused)
    if changed:
        message = f"text such as {changed[0]!r:.40} got a leading ', so that no spreadsheet runs it"
        warn(f"{message}; .parquet and .json keep it as it is")
    return frame
