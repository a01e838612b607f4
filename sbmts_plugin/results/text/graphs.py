"""Each graph's size and density, and whether those differ with a term. No part of the test."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ...checks.names import counted
from ...engine.arrays import ratio
from ...engine.fit import density, edge_count
from ...engine.inference.pvalues import LEVEL
from ...engine.sizes import association
from ..finding import Finding
from .tables import TextTable

_OUTLYING = 3.5  # robust standard deviations from the median, after Iglewicz and Hoaglin


def _measures(finding: Finding) -> dict[str, Array]:
    fits = finding.fits
    nodes, edges = np.array([(fit.sizes.sum(), edge_count(fit)) for fit in fits]).T
    uncut = finding.run.uncut_sizes
    found = {
        "Nodes": nodes if uncut is None else uncut,
        "Mean degree": ratio(edges * (2 - fits[0].directed), nodes),
        "Density": np.array([density(fit) for fit in fits]),
    }
    if fits[0].weighted:
        block_pairs = finding.blocks.block_pairs
        sums = block_pairs.from_matrix(np.array([fit.weight_sums for fit in fits])).sum(axis=1)
        found[finding.unit] = ratio(sums, block_pairs.pair_counts(finding.blocks.sizes).sum(axis=1))
    return found


def graph_tables(finding: Finding) -> tuple[TextTable, TextTable]:
    """Return the outliers, and all graphs."""
    measures = _measures(finding)
    far = {name: _is_outlier(values) for name, values in measures.items()}
    groups, levels = finding.term.groups, finding.term.levels
    rows = []
    for i, name in enumerate(finding.run.graph_names):
        numbers = (f"{x[i]:,}" if x.dtype.kind == "i" else f"{x[i]:.3g}" for x in measures.values())
        unusual = ", ".join(what.lower() for what, marked in far.items() if marked[i])
        level = [] if groups is None else [levels[groups[i]]]
        rows.append([name, *level, *numbers, unusual and f"* {unusual}"])
    columns = ["Graph", *[finding.term.name] * (groups is not None), *measures, "Outlier in"]
    outliers = [row for row in rows if row[-1]]
    caption = (
        f"Outliers (*): {len(outliers):,} of {counted(len(rows), 'graph')}, over {_OUTLYING} "
        "robust standard deviations from the median. They were tested like the rest."
    )
    if finding.run.uncut_sizes is not None:
        caption += " Nodes are counted before the cut to matched sizes, and all else after it."
    return TextTable(caption, columns, outliers), TextTable("", columns, rows)


def association_table(findings: Sequence[Finding]) -> TextTable:
    rows = []
    for finding in findings:
        for name, values in _measures(finding).items():
            if name != "Density":
                pvalue = association(values * 1.0, finding.term.design).pvalue
                answer = (
                    "* yes"
                    if pvalue <= LEVEL
                    else "no evidence"
                    if pvalue > 0
                    else "too few graphs"
                )
                answer = answer if np.ptp(values) else "the same in all graphs"
                shown = f"{pvalue:.2g}" if np.ptp(values) and pvalue >= 0 else ""
                rows.append([name, finding.term.name, shown, answer])
    return TextTable("", ["Measure", "Term", "p", "Associated?"], rows)


def _is_outlier(values: Array) -> Array:
    distances = np.abs(values - np.median(values))
    # Where most graphs agree exactly, the mean distance stands in for the median one.
    spread = 1.4826 * np.median(distances) or 1.2533 * distances.mean()
    return np.asarray(distances > _OUTLYING * spread + 1e-9 * np.abs(values).max())
