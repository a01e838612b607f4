"""Text to a grid: find the delimiter, set the comments aside, and split the rest.

pandas splits text. Two kinds of row go elsewhere, as measured: `np.loadtxt` reads plain numbers
several times as fast as strings can be converted, and exactly; and `csv` splits a few long rows,
on which pandas spends a tenth of a millisecond a column.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._typing import Array
from .grid import MAX_TITLE_ROWS, NUMBER, PLAIN, Grid, Piece, Row, Words, number

WHITESPACE = " "
_QUOTED = re.compile(r'"[^"]*"')
_EDGE_DATA = re.compile(r"(?<=\s)\{.*\}\s*$")  # as nx.write_edgelist ends a line
_CELL_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")  # a spreadsheet's, and no comment
_PIECE = 2**19  # characters: few enough to stay in the cache
_NARROW = 8  # fields; longer rows may start with a label


def split_text(text: str, delimiter: str | None, comments: str | None, sure: bool = False) -> Grid:
    """Split a table. If ``sure``, a line that starts like a comment is one."""
    if stated := re.match(r'(\s*)"?sep=(.)"? *$', text, re.IGNORECASE | re.MULTILINE):
        delimiter, text = delimiter or stated[2], stated[1] + text[stated.end() :]  # Excel's hint
    marks: tuple[str, ...] = ("#", "%", "//")
    if comments is not None:
        marks = (comments,) if comments else ()
    rest, marked = _without_comments(text, marks)
    if not marked and not re.search(r'[^\s,;"]', rest):
        raise InputError("the file is empty. Remove it, or save the graph again.")
    delimiter = delimiter or _sniff(_last_lines(rest) or list(marked.values()))
    unquoted = [line.replace('"', "") for line in marked.values()]
    comment_rows = list(map(Row, marked, map(_stripped, _fields(unquoted, delimiter))))
    grid = _grid(rest, delimiter)
    if comments is None and not sure and (rows := _marked_rows(grid, comment_rows)):
        lines = rest.split("\n")
        for row in rows:
            lines[row.line - 1] = marked[row.line]
        grid = _grid("\n".join(lines), delimiter)
    return replace(grid, comment_rows=comment_rows)


def _without_comments(text: str, marks: Sequence[str]) -> tuple[str, dict[int, str]]:
    """Blank the comment lines, and return them by their numbers."""
    last = max((text.rfind(mark) for mark in marks if mark[0] in text), default=-1)
    if last < 0:
        return text, {}
    end = _end_of_line(text, last)
    lines = text[:end].split("\n")
    marked = {i: x for i, x in enumerate(lines, 1) if x.lstrip().startswith(tuple(marks))}
    marked = {i: x for i, x in marked.items() if not _CELL_ERROR.match(x)}
    return "\n".join("" if i in marked else x for i, x in enumerate(lines, 1)) + text[end:], marked


def _last_lines(text: str) -> list[str]:
    """Return a sample from the end of the file, away from any title."""
    start = text.rfind("\n", 0, max(len(text) - 30_000, 0)) + 1
    lines = [line for line in text[start:].split("\n") if line.strip(' \t,;"\xa0')]
    return lines[len(lines) // 2 :][-200:]


def _sniff(lines: Sequence[str]) -> str:
    sample = [_QUOTED.sub("x", line) for line in lines]
    sample = [line for line in sample if re.search(r"[\s;,|]", line.strip(" "))]
    words = [line.split()[:20] for line in sample]
    if all(_EDGE_DATA.search(line) for line in sample) and not any(
        mark in line.partition("{")[0] for line in sample for mark in "\t;,"
    ):
        return WHITESPACE
    for delimiter in "\t;,|":
        inner = (line if "\t\t" in line else line.strip() for line in sample)
        if 2 * sum(delimiter in line for line in inner) > len(sample):
            # In "a b 0,5" the comma is a decimal mark, and in "1 2<tab>3" the tab is just a space.
            decimal = delimiter == "," and all(
                len(line) > 2 and all(number(x) is not None for x in line if "," in x)
                for line in words
            )
            spaced = all(len(line) > 1 and None not in map(number, line) for line in words) and any(
                len(field.split()) > 1 for line in sample for field in line.split(delimiter)
            )
            return WHITESPACE if decimal or spaced else delimiter
    return WHITESPACE


def _grid(text: str, delimiter: str) -> Grid:
    words = Words()
    pieces: list[Piece] = []
    for lines, numbers in _chunks(text):
        top = 0 if pieces else _heading(lines, delimiter)
        for part in filter(lambda part: lines[part], (slice(top), slice(top, None))):
            plain = _numbers(lines[part], numbers[part], delimiter, words)
            pieces.append(plain or _text(lines[part], numbers[part], delimiter, words))
    return Grid.of(pieces or [words.piece([[""]], [1])], words, delimiter)


def _end_of_line(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _chunks(text: str) -> Iterator[tuple[list[str], Array]]:
    """Yield the lines that are not empty, with their numbers."""
    start, first = 0, 1
    while start < len(text):
        end = _end_of_line(text, start + _PIECE)
        lines = text[start:end].split("\n")
        numbers = np.arange(first, first + len(lines), dtype=np.int32)
        start, first = end + 1, first + len(lines)
        if not all(lines):
            numbers, lines = numbers[list(map(bool, lines))], list(filter(None, lines))
        if lines:
            yield lines, numbers


def _heading(lines: Sequence[str], delimiter: str) -> int:
    """Count the lines above the first that is plain numbers, as many as the last line has."""
    rows = _fields([lines[-1], *lines[: MAX_TITLE_ROWS + 1]], delimiter)
    last = next(rows)
    alike = (len(row) == len(last) and None not in map(number, row[1:3]) for row in rows)
    return next((i for i, found in enumerate(alike) if found), 0)


def _numbers(lines: list[str], numbers: Array, delimiter: str, words: Words) -> Piece | None:
    """Read rows of numbers, if no spelling would be lost that could be a node's name."""
    last = next(_fields(lines[-1:], delimiter))
    labelled = len(last) > _NARROW
    if not last or (len(lines) < 2 and labelled):
        return None
    # Integers are read five times as fast. Older NumPy would cut a fraction off, not refuse it.
    text = "\n".join(["", *lines, ""])
    whole = not any(mark in text for mark in ".eEnN")
    try:
        values = np.loadtxt(
            lines,
            dtype=np.int64 if whole else float,
            delimiter=None if delimiter == WHITESPACE else delimiter,
            converters={0: words.code} if labelled else None,
            comments=None,
            quotechar='"',
            encoding=None,
            ndmin=2,
        ).astype(float, copy=False)
    except (ValueError, TypeError, OverflowError):
        return None
    ends = values[:, :2]
    if len(values) < len(lines) or not (labelled or (ends == np.floor(ends)).all()):
        return None
    if (np.abs(values[:, :_NARROW]) >= 2**53).any() or _has_padded_number(text, delimiter):
        return None
    codes = np.full(values.shape, PLAIN, dtype=np.int32)
    if labelled:
        codes[:, 0] = values[:, 0]
    return Piece(codes, values, numbers, np.full(len(lines), values.shape[1], dtype=np.int32))


def _has_padded_number(lines: str, delimiter: str) -> bool:
    """Look for a field like 007, which is not the node 7."""
    text = np.frombuffer(lines.encode(), np.uint8)
    starts = (text[:-2] <= ord('"')) | (text[:-2] == delimiter.encode()[-1])
    return bool((starts & (text[1:-1] == ord("0")) & (text[2:] - np.uint8(ord("0")) < 10)).any())


def _text(lines: list[str], numbers: Array, delimiter: str, words: Words) -> Piece:
    if delimiter == WHITESPACE:
        lines = list(map(_spaced, lines))
    bare = [_QUOTED.sub("x", line) if '"' in line else line for line in lines]
    for i in (i for i, line in enumerate(bare) if '"' in line):
        if next(csv.reader([lines[i] + "\n"], **_dialect(delimiter)))[-1].endswith("\n"):
            raise InputError(f"line {numbers[i]} opens a quote that it does not close. Mend it.")
    counts = np.array(
        [len(x.split()) for x in bare]
        if delimiter == WHITESPACE
        else [x.count(delimiter) + 1 for x in bare],
        dtype=np.int32,
    )
    if len(lines) > counts.max() > 0 and delimiter.isascii():
        import pandas as pd

        try:
            cells = pd.read_csv(
                io.StringIO("\n".join(lines)),
                sep=r"\s+" if delimiter == WHITESPACE else delimiter,
                names=range(counts.max() + 1),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            ).to_numpy()
        except pd.errors.ParserError:
            cells = np.zeros((0, 0))
        # A quote inside a field can hide a delimiter from the count. The spare column shows that.
        if len(cells) == len(lines) and not any(cells[:, -1]):
            found, distinct = pd.factorize(cells[:, :-1].ravel())
            codes = np.array([*map(words.code, distinct), 0], dtype=np.int32)[found]
            return Piece(codes.reshape(len(lines), -1), None, numbers, counts)
    return words.piece([row or [""] for row in _fields(lines, delimiter)], numbers)


def _spaced(line: str) -> str:
    line = line.replace("\t", " ").replace("\xa0", " ").strip()
    if line.endswith("}"):
        return _EDGE_DATA.sub(lambda data: '"{}"'.format(data[0].replace('"', '""')), line)
    return line


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _fields(lines: Sequence[str], delimiter: str) -> Iterator[list[str]]:
    for line in map(_spaced, lines) if delimiter == WHITESPACE else lines:
        if '"' in line:
            yield next(csv.reader([line], **_dialect(delimiter)))
        else:
            yield line.split(None if delimiter == WHITESPACE else delimiter)


def _stripped(fields: list[str]) -> list[str]:
    return [field.strip() for field in fields]


def _marked_rows(grid: Grid, comment_rows: Sequence[Row]) -> list[Row]:
    """Tell a node named "#topic", or a corner named "#OTU ID", from a comment."""
    grid = grid.trimmed() if len(grid) > 1 or not grid.widths.all() else grid  # a lone header
    suspects = [
        comment
        for comment in comment_rows
        if re.match(r"[#%]\w", comment.fields[0])
        and len(comment.fields)
        == (grid.counts[-1] if len(grid) else len(comment_rows[-1].fields))
        > 1
        and comment.fields[1]
        and comment.fields[0][1:].lower() not in ("source", "from", "node1")
    ]
    if not suspects:
        return []
    (line, first), above = suspects[0], len(grid) > 0 and suspects[-1].line < grid.lines[0]
    square = above and len(grid) == len(first) - 1 > 1
    if square and set(first[1:]) == set(grid.factorize([0])[1]):
        return suspects[:1]
    if len(grid) and (grid.kinds[-2:, 0] == NUMBER).all():
        return []
    seconds = [row.fields[1] for row in suspects] + (grid.factorize([1])[1] if len(grid) else [])
    if any(field.startswith(("#", "%")) for field in seconds):
        return suspects
    if above and "source" in map(str.lower, grid.fields(0)):
        return []
    raise InputError(
        f"line {line} starts with {first[0]!r}, which may be a comment or a node. Read it with "
        f"comments={first[0][0]!r} for a comment, or comments='' for a node (--comments)."
    )
