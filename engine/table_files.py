"""Tables into files, in the format that the file's extension names."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coterie.errors import ArgumentError

if TYPE_CHECKING:
    import pandas as pd

TABLE_EXTENSIONS = (".csv", ".tsv", ".json", ".parquet")

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def check_destination(path: str | os.PathLike[str], extensions: tuple[str, ...]) -> Path:
    """Refuses a file that cannot be written, before any work is done for it."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in extensions:
        raise ArgumentError(
            f"cannot tell how to write {file}; end its name with one of {', '.join(extensions)}"
        )
    if file.is_dir() or not file.parent.is_dir():
        cause = "it is a folder" if file.is_dir() else f"there is no folder {file.parent}"
        raise ArgumentError(f"cannot write {file}: {cause}")
    return file


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `file` once it is whole."""
    staged = file.with_name(f".{uuid.uuid4().hex}{file.suffix}")
    try:
        yield staged
        staged.replace(file)
    except OSError as error:
        raise ArgumentError(f"cannot write {file}: {error.strerror or error}") from None
    finally:
        staged.unlink(missing_ok=True)


def save_table(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    file = check_destination(path, TABLE_EXTENSIONS)
    with replacing(file) as staged:
        match file.suffix.lower():
            case ".parquet":
                _save_parquet(frame, staged)
            case ".json":
                frame.to_json(
                    staged, orient="records", double_precision=15, force_ascii=False, date_format="iso"
                )
            case extension:
                _without_formulas(frame).to_csv(staged, sep="," if extension == ".csv" else "\t", index=False)


def _save_parquet(frame: "pd.DataFrame", file: Path) -> None:
    import pyarrow

    try:
        frame.to_parquet(file, index=False)
    except pyarrow.ArrowException as error:
        raise ArgumentError(f"Parquet needs one type in each column ({error.args[-1]}); save .csv") from None


def _without_formulas(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""

    def defused(value: Any) -> Any:
        is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
        return f"'{value}" if is_formula else value

    frame = frame.rename(columns=defused)
    for name in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]]:
        frame[name] = type(frame[name])([defused(value) for value in frame[name]], frame.index, object)
    return frame
