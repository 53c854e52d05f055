"""A script that reads a workbook from its input and writes the cells, as JSON, to its output.

It runs in a process of its own because the library allocates a sheet's whole rectangle, and aborts if it
cannot. It imports nothing of Coterie, so that it starts quickly.
"""

import io
import json
import re
import sys
import zipfile
from decimal import Decimal
from typing import Any

_ERROR = re.compile(rb""" (t=["']e|calcext:value-type="error)["']""")
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_EMPTY_RESULT = re.compile(rb't="str"[^<>]{0,200}><f[^<]*+</f>(?:<v ?/>|<v></v>)?</c>')
# XlsxWriter saves 0 for a formula, and asks whoever opens the workbook to compute it.
_ZERO_RESULT = re.compile(rb"</f><v>0</v>")
_ASKS_TO_COMPUTE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_EXACT_DIGITS = 15


def _count_blanks(content: bytes) -> tuple[int, int]:
    """The formulas that were saved with no value, and the errors. The library gives both as empty cells.

    Reading every member also checks its checksum, which the library does not.
    """
    archive = zipfile.ZipFile(io.BytesIO(content))
    n_uncomputed, n_zeros, n_errors, is_stale = 0, 0, 0, False
    for member in archive.infolist():
        data = archive.read(member)
        n_errors += len(_ERROR.findall(data))
        if member.filename == "xl/workbook.xml":
            is_stale = bool(_ASKS_TO_COMPUTE.search(data))
        elif "worksheets/" in member.filename:
            n_zeros += len(_ZERO_RESULT.findall(data))
            n_uncomputed += len(_UNCOMPUTED.findall(data)) - len(_EMPTY_RESULT.findall(data))
    return n_uncomputed + n_zeros * is_stale, n_errors


def _spelled(value: Any, mark: str) -> str:
    """A cell as CSV would hold it. A number that may have lost digits keeps its exponent."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float):
        return str(value.isoformat() if hasattr(value, "isoformat") else value)
    if abs(value) >= 10**_EXACT_DIGITS:
        return f"{Decimal(repr(value)).normalize():E}".replace(".", mark)
    return str(int(value)) if value % 1 == 0 else repr(value).replace(".", mark)


def _read(content: bytes, mark: str) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    n_uncomputed, n_errors = _count_blanks(content) if content.startswith(b"PK") else (0, 0)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for about in book.sheets_metadata:
        lines, rows = [], []
        if about.typ == SheetTypeEnum.WorkSheet and (sheet := book.get_sheet_by_name(about.name)).start:
            for line, cells in enumerate(sheet.to_python(), sheet.start[0] + 1):
                if cells.count("") < len(cells) and any(row := [_spelled(cell, mark) for cell in cells]):
                    lines.append(line)
                    rows.append(row)
        columns = [column for column in zip(*rows, strict=True) if any(column)]
        is_hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "is_hidden": is_hidden, "lines": lines, "columns": columns})
    return {"sheets": sheets, "n_uncomputed": n_uncomputed, "n_errors": n_errors}


def _main() -> None:
    try:
        answer = _read(sys.stdin.buffer.read(), sys.argv[1])
    except BaseException as error:  # a panic in the library is no Exception
        answer = {"error": type(error).__name__, "reason": str(error)[:200]}
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    _main()
