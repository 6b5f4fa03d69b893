"""A script that reads a workbook from standard input, and prints its cells as JSON.

It runs in a separate process with a memory limit. A single cell in a far corner of a sheet makes
the calamine library ask for gigabytes, and abort the process if it cannot have them.
"""

import contextlib
import datetime
import io
import json
import re
import resource
import sys
import zipfile
from typing import Any

MAX_CELLS = 2_000_000  # over all sheets, counting the empty cells between those in use
MAX_UNPACKED = 256 * 2**20  # the most bytes that the workbook's ZIP archive may expand to
MAX_MEMORY = 2**30  # the most bytes of address space that this process may use
# Matches the XML of a cell that has a formula but no saved value.
_UNSAVED_FORMULA = re.compile(rb"</f>(<v\s*/>|<v></v>)?</c>")


def _plain(cell: Any) -> Any:
    """Returns a cell as a number or text for JSON. Times and durations become HH:MM:SS."""
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) + datetime.timedelta(seconds=0.5)
        return f"{cell:%H:%M:%S}"
    return cell if type(cell) in (int, float) else str(cell)


def unpack(data: bytes) -> dict[str, Any] | None:
    """Returns a workbook's sheets and whether it has unsaved formulas, or None if it is too large.

    Each sheet has its `name`, whether it is `hidden`, its `rows`, and in `top` the number of empty
    rows above them.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        return None
    book, sheets, cells = CalamineWorkbook.from_filelike(io.BytesIO(data)), [], 0
    for about in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(about.name)
        (top, left), (bottom, right) = sheet.start or (0, 0), sheet.end or (0, 0)
        if (cells := cells + (bottom - top + 1) * (right - left + 1)) > MAX_CELLS:
            return None
        rows = [list(map(_plain, row)) for row in sheet.to_python()]
        # Only the first row of a merged cell has its value, so copy it to the rows below.
        for (first, column), (last, _) in sheet.merged_cell_ranges or ():
            if top <= first <= bottom and left <= column <= right:
                for row in rows[first - top + 1 : last - top + 1]:
                    row[column - left] = rows[first - top][column - left]
        hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "hidden": hidden, "top": top, "rows": rows})
    parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    unsaved = any(_UNSAVED_FORMULA.search(archive.read(name)) for name in parts)
    return {"sheets": sheets, "unsaved_formulas": unsaved}


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    print(json.dumps(unpack(sys.stdin.buffer.read())))
