"""The tables whose rows are not tested items: the graphs, and the detectors."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..engine.fit import density
from ..engine.growth import nodes_and_edges, shown_degrees
from .finding import Finding

if TYPE_CHECKING:
    import pandas as pd


def graph_table(finding: Finding) -> "pd.DataFrame":
    """Return a row for each graph."""
    import pandas as pd

    term, fits = finding.term, finding.fits
    columns: dict[str, Any] = {"graph": finding.run.graph_names}
    if term.groups is not None:
        columns["group"] = np.array(term.levels, dtype=object)[term.groups]
    nodes, edges = nodes_and_edges(fits).T
    columns |= {
        "nodes": nodes,
        "edges": edges,
        "density": [density(fit) for fit in fits],
        "mean_degree": shown_degrees(fits),
    }
    if finding.run.uncut_sizes is not None:  # all else is of the part that match_sizes kept
        columns["nodes_before_cutting"] = finding.run.uncut_sizes
    last = influence_columns(finding)
    for what in ("measures", "structure"):
        if (family := finding.families.get(what)) is None or family.graph_values is None:
            continue
        for name, values in zip(
            next(iter(family.keys.values())), family.graph_values.T, strict=True
        ):
            if name not in columns and name not in last:
                columns[name] = values
            elif name in last or not _are_equal(columns[name], values):
                columns[f"{name} ({what})"] = values
    return pd.DataFrame(columns | last)


def _are_equal(column: Any, values: Array) -> bool:
    column = np.asarray(column)
    return column.dtype.kind in "if" and np.allclose(column, values, equal_nan=True)


def influence_columns(finding: Finding) -> dict[str, Array]:
    """Return the columns that depend on the term; NaN where they are not known."""
    unknown, effect = np.full(len(finding.fits), np.nan), finding.effect
    return {
        "distance": unknown if effect is None else effect.positions.distances,
        "variance_explained_without": (
            unknown if effect is None or effect.without is None else effect.without
        ),
    }


def detector_table(finding: Finding) -> "pd.DataFrame":
    """Return a row for each detector and k, with the p-value of the blocks there."""
    import pandas as pd

    if not finding.by_detector:
        raise InputError(
            "no detector is known to have found these blocks. Test the graphs with one, or with "
            "several, as detector=['spectral', 'likelihood']."
        )
    has_verdict = not finding.evidence.lacks_counterparts
    has_blocks = has_verdict and "blocks" in finding.by_aspect
    rows = [
        (name, k, pvalue if has_blocks else np.nan, own.pvalue if has_verdict else np.nan)
        for name, own in finding.by_detector.items()
        for k, pvalue in zip(finding.run.ks, own.pvalue_by_k, strict=True)
    ]
    return pd.DataFrame(rows, columns=["detector", "k", "pvalue", "pvalue_of_detector"])


OVERVIEWS: Mapping[str, Callable[[Finding], "pd.DataFrame"]] = {
    "graphs": graph_table,
    "detectors": detector_table,
}
