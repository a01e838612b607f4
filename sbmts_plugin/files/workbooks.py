"""Excel workbooks. Formulas are not run: a cell has the value that was last saved for it."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

from .._errors import InputError, MissingExtraError
from .._limits import check_unpacked_size
from ..names.text import as_text, suggestion
from .tables.grid import Grid, Words


def sheets(path: Path, wanted: str | None) -> dict[str, Grid]:
    """Return the sheets that are neither empty nor hidden, or the one that is wanted."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    except zipfile.BadZipFile:
        raise InputError("it is not an .xlsx workbook. Save it again as one, or as CSV.") from None
    try:
        import openpyxl
    except ImportError as error:
        raise MissingExtraError(f"{path}: workbooks need openpyxl: pip install openpyxl") from error
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if wanted is not None and wanted not in book.sheetnames:
            raise InputError(f"it has no sheet {wanted!r}. {suggestion(wanted, book.sheetnames)}")
        grids = {name: _grid(book[name]) for name in (names if wanted is None else [wanted])}
    return {name: grid for name, grid in grids.items() if grid is not None}


def _grid(sheet: Any) -> Grid | None:
    sheet.reset_dimensions()  # programs misstate them
    rows, cells = {}, 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        check_unpacked_size(8 * (cells := cells + len(row)))
        if any(cell is not None for cell in row):
            rows[line] = ["" if cell is None else as_text(cell) for cell in row]
    if not rows:
        return None
    # Empty rows are kept while they could be nodes of a matrix.
    width, words = max(map(len, rows.values())), Words()
    lines = range(1, max(rows) + 1) if max(rows) <= width + 1 else list(rows)
    check_unpacked_size(8 * width * len(lines))
    padded = [(row := rows.get(line, [])) + [""] * (width - len(row)) for line in lines]
    return Grid.of([words.piece(padded, lines)], words)
