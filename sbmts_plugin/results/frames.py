"""A result as DataFrames and as plain data, and a DataFrame as a file for spreadsheets."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import MissingExtraError
from ..engine.fit import BlockFit
from .finding import Finding

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def graph_frame(finding: Finding, traits: Mapping[Any, Sequence[Any]]) -> Any:
    """Return a row for each graph and pair of blocks; ``traits`` has a value for each graph."""
    import pandas as pd

    blocks, values = finding.blocks, finding.values()
    graphs, width = values.shape
    own = {name: np.tile(each, graphs) for name, each in finding.families["blocks"].keys.items()}
    own |= {"value": values.ravel(), "weight": blocks.table.weights.ravel()}
    own["pairs"] = blocks.block_pairs.pair_counts(blocks.sizes).ravel()
    taken = {*own, "graph"}
    about = {"graph": finding.run.graph_names}
    about |= {f"{name}_" if name in taken else name: each for name, each in traits.items()}
    repeated = pd.DataFrame(about).iloc[np.repeat(np.arange(graphs), width)]
    return repeated.reset_index(drop=True).assign(**own)


def table_bytes(frame: Any, name: str) -> bytes:
    """Return a table in the format that a file's name asks for. Its text stays text."""
    suffix = Path(name).suffix.lower()
    if suffix == ".xlsx":
        return _workbook(frame)

    def inert(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
        return f"'{value}" if is_formula else value

    text = frame.map(inert).rename(columns=inert).to_csv(index=False, sep=",\t"[suffix == ".tsv"])
    return str(text).encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def _workbook(frame: Any) -> bytes:
    try:
        import openpyxl
    except ImportError as error:
        raise MissingExtraError("workbooks need openpyxl: pip install openpyxl") from error
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [
        list(frame.columns),
        *frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
    ]:
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"
    book.save(content)
    return content.getvalue()


def plain(value: Any) -> Any:
    """Return data that `json.dumps` takes, with None for NaN."""
    if isinstance(value, BlockFit):
        return value.to_dict()
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, tuple | list):
        return [plain(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    return value
