"""Each graph's size and density, and whether those differ with a term. No part of the test."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ...engine.arrays import OUTLYING, are_outliers, ratio
from ...engine.fit import density
from ...engine.growth import nodes_and_edges, shown_degrees
from ...engine.inference.pvalues import LEVEL
from ...engine.sizes import association
from ...names.text import counted
from ..finding import Finding
from .size import percent
from .tables import TextTable


def _measures(finding: Finding) -> dict[str, Array]:
    fits = finding.fits
    nodes = nodes_and_edges(fits)[:, 0]
    uncut = finding.run.uncut_sizes
    found = {
        "Nodes": nodes if uncut is None else uncut,
        "Mean degree": shown_degrees(fits),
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
    far = {name: are_outliers(values) for name, values in measures.items()}
    groups, levels = finding.term.groups, finding.term.levels
    rows, influence = [], {}
    if (effect := finding.effect) is not None and effect.without is not None:
        influence["Distance from its group"] = [f"{x:.1f}" for x in effect.positions.distances]
        influence["Explained without it"] = list(map(percent, effect.without))
    for i, name in enumerate(finding.run.graph_names):
        numbers = (
            f"{values[i]:,}" if values.dtype.kind == "i" else f"{values[i]:.3g}"
            for values in measures.values()
        )
        unusual = ", ".join(what.lower() for what, marked in far.items() if marked[i])
        level = [] if groups is None else [levels[groups[i]]]
        rows.append(
            [
                name,
                *level,
                *numbers,
                *(x[i] for x in influence.values()),
                f"* {unusual}" if unusual else "",
            ]
        )
    term = [] if groups is None else [finding.term.name]
    columns = ["Graph", *term, *measures, *influence, "Outlier in"]
    outliers = [row for row in rows if row[-1]]
    caption = (
        f"Outliers (*): {len(outliers):,} of {counted(len(rows), 'graph')}, over {OUTLYING} "
        "robust standard deviations from the median. They were tested like the rest."
    )
    if finding.run.uncut_sizes is not None:
        caption += " Nodes are counted before the cut to matched sizes, and all else after it."
    return TextTable(caption, columns, outliers), TextTable("", columns, rows)


def association_table(findings: Sequence[Finding]) -> TextTable:
    """Return a table of whether the graphs' sizes, degrees and weights go with each term."""
    rows = []
    for finding in findings:
        for name, values in _measures(finding).items():
            if name != "Density":
                pvalue = association(values * 1.0, finding.term.design).pvalue
                if not np.ptp(values):
                    answer = "the same in all graphs"
                elif pvalue <= LEVEL:
                    answer = "* yes"
                elif pvalue > 0:
                    answer = "no evidence"
                else:
                    answer = "too few graphs"
                shown = f"{pvalue:.2g}" if np.ptp(values) and pvalue >= 0 else ""
                rows.append([name, finding.term.name, shown, answer])
    return TextTable("", ["Measure", "Term", "p", "Associated?"], rows)
