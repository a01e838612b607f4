"""A result as DataFrames and as plain data, and a DataFrame as a file for spreadsheets."""

import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from .._errors import InputError, MissingExtraError
from ..engine.fit import BlockFit
from ..names.text import is_missing
from .finding import Finding

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_ROWS_OF_A_SHEET = 2**20


def graph_frame(finding: Finding, traits: Mapping[Any, Sequence[Any]]) -> "pd.DataFrame":
    """Return a row for each graph and pair of blocks; ``traits`` has a value for each graph."""
    import pandas as pd

    blocks, values = finding.blocks, finding.values()
    graphs, width = values.shape
    own = {name: np.tile(keys, graphs) for name, keys in finding.families["blocks"].keys.items()}
    own |= {"value": values.ravel(), "weight": blocks.table.weights.ravel()}
    own["pairs"] = blocks.block_pairs.pair_counts(blocks.sizes).ravel()
    if blocks.averaged is not None:
        own["averaged"] = blocks.averaged.ravel()
    taken = {*own, "graph"}
    about = {"graph": finding.run.graph_names}
    about |= {f"{name}_" if name in taken else name: trait for name, trait in traits.items()}
    repeated = pd.DataFrame(about).iloc[np.repeat(np.arange(graphs), width)]
    return repeated.reset_index(drop=True).assign(**own)


def as_networkx(nodes: "pd.DataFrame", edges: "pd.DataFrame", directed: bool) -> Any:
    """Return a NetworkX graph whose nodes and edges have their rows as attributes.

    Missing values are left out, since most formats cannot save them. Names are spelt as GML needs.
    """
    spelled: dict[str, str] = {}
    for column in dict.fromkeys([*nodes.columns, *edges.columns]):
        name = _as_identifier(column)
        while name in spelled.values():
            name += "_"
        spelled[column] = name

    def attributes(row: dict[str, Any]) -> dict[str, Any]:
        return {spelled[name]: value for name, value in row.items() if not is_missing(value)}

    graph: Any = nx.DiGraph() if directed else nx.Graph()
    graph.edge_attr_dict_factory = partial(EdgeAttributes, spelled)
    graph.add_nodes_from((row.pop("node"), attributes(row)) for row in nodes.to_dict("records"))
    graph.add_edges_from(
        (row.pop("node_a"), row.pop("node_b"), attributes(row)) for row in edges.to_dict("records")
    )
    return graph


def _as_identifier(column: str) -> str:
    """Accents are dropped, and other letters outside ASCII are spelt by their code points."""
    bare = (
        char for char in unicodedata.normalize("NFKD", column) if not unicodedata.combining(char)
    )
    spelled = "".join(
        f"u{ord(char):04x}" if char.isalnum() and not char.isascii() else char for char in bare
    )
    return re.sub(r"\W+", "_", spelled).strip("_")


class EdgeAttributes(dict[str, Any]):
    """Also answers to the table's own column names, which earlier releases used as its keys."""

    def __init__(self, spelled: Mapping[str, str]) -> None:
        super().__init__()
        self._spelled = spelled

    def __getitem__(self, key: str) -> Any:
        return super().__getitem__(
            key if super().__contains__(key) else self._spelled.get(key, key)
        )

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(key) or super().__contains__(self._spelled.get(key))

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def table_files(tables: Mapping[str, "pd.DataFrame"], name: str) -> dict[str, bytes]:
    """Return one workbook; or a file of text for each table, the first under ``name``."""
    if Path(name).suffix.lower() == ".xlsx":
        return {name: _workbook(tables)}
    names = [name, *(beside(name, what) for what in list(tables)[1:])]
    return {
        file: table_bytes(table, file) for file, table in zip(names, tables.values(), strict=True)
    }


def beside(name: str, what: str) -> str:
    """Return the name of a further table's file, as ``out-edges.csv`` beside ``out.csv``."""
    path = Path(name)
    return str(path.with_name(f"{path.stem}-{what}{path.suffix}"))


def table_bytes(frame: "pd.DataFrame", name: str) -> bytes:
    """Return a table in the format that a file's name asks for. Its text stays text."""
    suffix = Path(name).suffix.lower()
    if suffix == ".xlsx":
        return _workbook({"table": frame})

    def inert(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
        return f"'{value}" if is_formula else value

    separator = "\t" if suffix == ".tsv" else ","
    text = frame.map(inert).rename(columns=inert).to_csv(index=False, sep=separator)
    return str(text).encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def workbook_library() -> Any:
    """Return the module ``openpyxl``, or raise an error that says how to install it."""
    try:
        import openpyxl
    except ImportError as error:
        raise MissingExtraError("workbooks need openpyxl: pip install openpyxl") from error
    return openpyxl


def _workbook(tables: Mapping[str, "pd.DataFrame"]) -> bytes:
    book = workbook_library().Workbook()
    content = io.BytesIO()
    book.remove(book.active)
    for title, frame in tables.items():
        if len(frame) >= _ROWS_OF_A_SHEET:
            raise InputError(f"the {title} have more rows than a sheet holds. Save them as .csv.")
        sheet = book.create_sheet(title)
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        for row in [list(frame.columns), *rows]:
            sheet.append(
                [value if value is None or np.isscalar(value) else str(value) for value in row]
            )
        for cell in (cell for row in sheet for cell in row if isinstance(cell.value, str)):
            cell.data_type = "s"
    book.save(content)
    return content.getvalue()


def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    """Return a table's rows as data that `json.dumps` takes. A node may be any object."""

    def entry(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float):
            return value if np.isfinite(value) else None
        return value if isinstance(value, str | int | None) else str(value)

    return [{name: entry(value) for name, value in row.items()} for row in frame.to_dict("records")]


def plain(value: Any) -> Any:
    """Return data that `json.dumps` takes, with None for NaN."""
    if isinstance(value, BlockFit):
        return value.to_dict()
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return value
