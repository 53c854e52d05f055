"""A result's table, to search, sort, page through and download."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.export.tables import save_table
from coterie.model.display import cell_text
from coterie.web import bodies
from coterie.web.lru_cache import LruCache
from coterie.web.people import folded

Rows = NDArray[np.intp]


class Table:
    def __init__(self, frame: pd.DataFrame) -> None:
        # Numbers with gaps arrive as objects, which would sort as text.
        gapped = [name for name in frame.columns if frame[name].dtype == object]
        self._frame = frame.assign(**{name: frame[name].convert_dtypes() for name in gapped})
        self.columns = [str(name) for name in frame.columns]
        self._texts = LruCache[pa.Array](len(self.columns))
        self._selections = LruCache[Rows](2)

    def page(self, page: bodies.Page) -> dict[str, Any]:
        rows = self._selected(page)
        shown = self._frame.iloc[rows[page.offset : page.offset + page.limit]].astype(object)
        return {
            "columns": self.columns,
            "numeric": [dtype.kind in "iuf" for dtype in self._frame.dtypes],
            "rows": [[cell_text(value) for value in row] for row in shown.to_numpy().tolist()],
            "n_found": len(rows),
            "n_rows": len(self._frame),
        }

    def file(self, download: bodies.Download) -> bytes:
        with TemporaryDirectory() as folder:
            path = Path(folder, f"table.{download.format}")
            save_table(self._frame.iloc[self._selected(download)], path)
            return path.read_bytes()

    def _selected(self, selection: bodies.Selection) -> Rows:
        search, name, descending = selection.search.strip(), selection.sort, selection.descending
        if name is not None and name not in self.columns:
            raise ArgumentError(f"the table has no column {name!r:.80}")
        return self._selections.get(
            (search, name, descending), lambda: self._sorted(self._found(search), name, descending)
        )

    def _found(self, search: str) -> Rows:
        """The rows with every word, those with a cell that is the whole search first. `part=3` is exact."""
        heading, has_column, value = (part.strip() for part in search.partition("="))
        if has_column and (name := self._column_headed(heading)):
            return np.flatnonzero(pc.equal(self._text_of(name), folded([value])[0]))
        is_found, is_exact = np.ones(len(self._frame), bool), np.zeros(len(self._frame), bool)
        if wanted := folded([search])[0].as_py():
            # Any short run of digits is somewhere in a fraction.
            columns = [self._text_of(name) for name in self.columns if self._frame[name].dtype.kind != "f"]
            for word in wanted.split():
                is_found &= np.any([np.asarray(pc.match_substring(texts, word)) for texts in columns], 0)
            is_exact |= np.any([np.asarray(pc.equal(texts, wanted)) for texts in columns], 0)
        return np.concatenate([np.flatnonzero(is_exact), np.flatnonzero(is_found & ~is_exact)])

    def _column_headed(self, heading: str) -> str | None:
        """The page writes a column's name with spaces for its underscores."""
        return next((name for name in self.columns if heading in (name, name.replace("_", " "))), None)

    def _sorted(self, rows: Rows, name: str | None, descending: bool) -> Rows:
        if name is None:
            return rows
        column = self._frame[name]
        keys = self._text_of(name).to_pandas() if column.dtype.kind == "O" else column
        return np.asarray(keys.iloc[rows].sort_values(ascending=not descending, kind="stable").index)

    def _text_of(self, name: str) -> pa.Array:
        def make() -> pa.Array:
            column = self._frame[name]
            if column.dtype.kind in "iuM":  # a million cells take too long one by one
                return pc.utf8_lower(pa.array(column).cast(pa.large_string())).fill_null("")
            return folded([value if type(value) is str else cell_text(value) for value in column.tolist()])

        return self._texts.get(name, make)
