"""pandas data frames, read like a table with that header. pandas is used only when one is given."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from coterie.loaders.cells import Cells, RawTable
from coterie.loaders.infer.headers import Schema, check_width
from coterie.loaders.values.times.scalars import iso_text

if TYPE_CHECKING:
    import pandas as pd


def is_frame(source: object) -> "TypeGuard[pd.DataFrame]":
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)


def frame_from_rows(source: Any) -> Any:
    """A list of mappings, such as the rows of a Cypher statement, as a data frame.

    Anything else is left as it is.
    """
    if not (isinstance(source, list) and source and all(isinstance(row, Mapping) for row in source)):
        return source
    import pandas as pd

    names = dict.fromkeys(name for row in source for name in row)
    # As objects, integers stay exact beside a missing value.
    columns = {name: pd.Series([iso_text(row.get(name)) for row in source], dtype=object) for name in names}
    return pd.DataFrame(columns).infer_objects()


def read_frame(frame: "pd.DataFrame", schema: Schema) -> RawTable:
    check_width(frame.shape[1], "the data frame")
    labels = frame.index
    # An index counts as a column where it is the best holder of a role, as after set_index("id").
    roles = schema.match([str(name) for name in (*frame.columns, *labels.names)])
    if any(column >= frame.shape[1] for column in roles.values()):
        frame = frame.reset_index(allow_duplicates=True)
    numbered = list(map(str, frame.columns)) == list(map(str, range(frame.shape[1])))
    return RawTable(
        source="the data frame",
        format="dataframe",
        names=tuple("" if numbered else str(name).strip() for name in frame.columns),
        columns=tuple(_cells(series) for _, series in frame.items()),
        place=lambda row: f"the data frame, row {labels[row]}",
    )


def _cells(series: "pd.Series[Any]") -> Cells:
    """A copy, so that later changes to the frame do not reach the graph."""
    kind = series.dtype.kind
    if kind == "M" and isinstance(series.dtype, np.dtype):
        return series.to_numpy(copy=True)
    if kind == "f":
        return series.to_numpy(np.float64, copy=True, na_value=np.nan)
    if kind == "b" and not series.hasnans:
        return series.to_numpy(np.bool_, copy=True)
    if kind in "iu" and not series.hasnans and (series.empty or series.max() < 2**63):
        return series.to_numpy(np.int64, copy=True)
    if kind == "M" and hasattr(series.dtype, "tz"):
        return np.array(series.dt.tz_convert(None)).view(in_utc(series.dt.unit))
    values = np.array(series.astype(object), object)
    values[series.isna().to_numpy()] = None
    return values


def in_utc(unit: str) -> np.dtype[Any]:
    """NumPy's times have no zone, so the dtype carries word that these had one."""
    return np.dtype(f"datetime64[{unit}]", metadata={"zoned": True})
