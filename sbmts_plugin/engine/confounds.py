"""Whether the graphs' variances, or the nodes that they have, go with a term."""

from functools import partial

import numpy as np

from .._typing import Array
from .arrays import ratio
from .inference.design import Design
from .inference.permutation import by_permutation
from .inference.regression import Regression
from .inference.tables import TableTest
from .sizes import association
from .table import Table


def unequal_variances(table: Table, design: Design) -> float | None:
    """Return the ratio of the graphs' standard deviations, if it plainly goes with the term."""
    model = np.hstack([design.basis, design.contrasts])
    squares = table.weights * Regression(table, model).residuals ** 2
    variances = ratio(ratio(squares, squares.sum(axis=0)).sum(axis=1), 1 - (model**2).sum(axis=1))
    if not variances.any():
        return None
    found = association(np.log(variances + 0.01 * variances.mean()), design)
    return float(np.exp(found.gap / 2)) if found.pvalue <= 0.02 and found.gap >= np.log(2) else None


def measured_nodes_pvalue(measured: Array, design: Design) -> float:
    """Test the term on a table that marks the nodes of each graph."""
    # How many nodes are missing may go with it too, though no single one does.
    values = np.column_stack([measured, measured.mean(axis=1)]).astype(float)
    order = np.lexsort(np.column_stack([design.tested, values]).T)
    table = design.weighing(Table(values, np.ones(values.shape))).take(order)
    aspects = {"nodes": partial(TableTest, "nodes", [table], "adaptive")}
    return by_permutation(aspects, design.take(order), 499, np.random.default_rng(0))[
        "nodes"
    ].pvalue
