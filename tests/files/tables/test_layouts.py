"""Write a random graph in every layout, dialect and spelling: it comes back, or is refused."""

import csv
import io
import itertools

import numpy as np
import pytest

from sbmts_plugin import InputError, SBMTestWarning, read_graphs

NAMINGS = {
    "words": lambda n: [
        "ash",
        "Jon Snow",
        "NA",
        "007",
        "O'Neil, J.",
        "Zoë",
        *map("w{}".format, range(n)),
    ][:n],
    "regions": lambda n: [f"ROI_{i + 1}" for i in range(n)],
    "from 0": lambda n: list(map(str, range(n))),
    "from 1": lambda n: list(map(str, range(1, n + 1))),
    "atlas numbers": lambda n: [str(1001 + 3 * i) for i in range(n)],
}
GAPS = ["", "NA", "nan", "NaN", "n/a", "-", "#N/A", "null", "."]
HEADERS = [
    ("source", "target"),
    ("From", "To"),
    ("roi1", "roi2"),
    ("Var1", "Var2"),
    ("user_a", "user_b"),
]


def pick(rng, items):
    return items[rng.integers(len(items))]


def matrix_rows(A, names, rng, *, rows, columns):
    """Return the rows of a table, and the names that it gives the nodes."""
    cells, gap, n = A.astype(object), pick(rng, GAPS), len(A)
    shape = pick(rng, ["whole", "whole", "no diagonal", "upper", "lower"])
    if shape != "whole":
        empty = {"upper": np.tri(n), "lower": np.tri(n).T, "no diagonal": np.eye(n)}[shape]
        cells[empty > 0] = gap
    table = [[name] * rows + row for name, row in zip(names, cells.tolist(), strict=True)]
    corner = pick(rng, [[""], ["id"], []]) * rows
    return [corner + names] * columns + table, names if rows or columns else list(
        map(str, range(n))
    )


def list_rows(A, names, rng, *, headed, melted=False):
    pairs = itertools.product(range(len(A)), repeat=2) if melted else np.argwhere(np.triu(A))
    weight = ((A != 0) != A).any() or melted
    table = [[names[a], names[b], *[A[a, b].item()] * int(weight)] for a, b in pairs]
    if headed:
        order = rng.permutation(2 + weight)
        table = [[*pick(rng, HEADERS), "weight"], *table]
        table = [[row[j] for j in order] for row in table]
    return table, names


def wide_rows(A, names, rng):
    joiner, (a, b) = pick(rng, [".", "--", "_to_"]), np.triu_indices(len(A), 1)
    pairs = [joiner.join((names[i], names[j])) for i, j in zip(a, b, strict=True)]
    return [["age", *pairs], [31, *A[a, b].tolist()]], names


def index_rows(A, names, rng):
    A[:] = A != 0
    return np.argwhere(A).T.tolist(), list(map(str, range(len(A))))


LAYOUTS = {
    "bare matrix": (matrix_rows, {"rows": False, "columns": False}),
    "row names": (matrix_rows, {"rows": True, "columns": False}),
    "column names": (matrix_rows, {"rows": False, "columns": True}),
    "labelled matrix": (matrix_rows, {"rows": True, "columns": True}),
    "bare list": (list_rows, {"headed": False}),
    "headed list": (list_rows, {"headed": True}),
    "melted matrix": (list_rows, {"headed": True, "melted": True}),
    "graph in a row": (wide_rows, {}),
    "edge index": (index_rows, {}),
}


def random_matrix(rng):
    n = rng.integers(5, 14)
    weights = pick(
        rng, [np.ones((n, n), int), rng.integers(1, 9, (n, n)), rng.uniform(-1, 1, (n, n)).round(3)]
    )
    upper = np.triu(
        weights * ((rng.random((n, n)) < rng.uniform(0.2, 1)) | (np.eye(n, k=1) > 0)), 1
    )
    return upper + upper.T


def as_saved(table, rng):
    delimiter, text = pick(rng, ",;\t "), io.StringIO()
    mark = pick(rng, ".,") if delimiter == ";" else "."
    text.write(pick(rng, ["", "", "Exported from our study\n", "# a note\n"]))
    quoting = (
        pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL]) if delimiter != " " else csv.QUOTE_NONNUMERIC
    )
    writer = csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=pick(rng, ["\n", "\r\n"])
    )
    for row in table:
        writer.writerow(
            str(x).replace(".", mark) if isinstance(x, float) and mark == "," else x for x in row
        )
    return text.getvalue()


def misread(layout, seed, path):
    """Return None for a refusal, and else what is wrong, if anything."""
    rng, (write, options) = np.random.default_rng(seed), LAYOUTS[layout]
    A = random_matrix(rng)
    table, names = write(A, pick(rng, list(NAMINGS.values()))(len(A)), rng, **options)
    path.write_bytes(
        (text := as_saved(table, rng)).encode(pick(rng, ["utf-8", "utf-16", "cp1252"]))
    )
    try:
        (graph,) = read_graphs(path)
    except InputError as error:
        return f"{error}\n{text}" if "cannot be read as table" in str(error) else None
    except SBMTestWarning as warning:
        return f"{warning}\n{text}"
    found = {
        frozenset((str(u), str(v))): w for u, v, w in graph.edges(data="weight", default=1) if w
    }
    expected = {frozenset((names[a], names[b])): A[a, b] for a, b in np.argwhere(A)}
    same = found == expected and len(graph) == len(A) and not graph.is_directed()
    return "" if same else text


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_graph_or_a_refusal(layout, tmp_path):
    outcomes = [misread(layout, seed, tmp_path / "graph.csv") for seed in range(150)]
    assert list(filter(None, outcomes)) == []
    assert outcomes.count(None) < len(outcomes) / 3
