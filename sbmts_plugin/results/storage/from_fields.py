"""A two-sample finding from a result's public fields alone.

Programs may build a result of those, and the first release's pickles hold nothing else.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._diagnostics import Diagnostic
from ...analysis.aspects.blocks import BlockAspect, block_names
from ...analysis.plan import Plan
from ...designs.terms import samples_term
from ...diagnostics.of_input import about_the_graphs
from ...diagnostics.of_tests import Test, detector_errors, model_limits
from ...engine.alignment.aligned import in_known_order
from ...engine.alignment.totals import Totals
from ...engine.inference.pvalues import Local, TestResult
from ...engine.study import Blocks
from ...fitting.provenance import common_provenance
from ..finding import Finding
from ..run import Run


def finding_from_fields(result: Any) -> Finding:
    """Each graph's values are those under its likeliest block order."""
    fits, n1 = result.fits1 + result.fits2, len(result.fits1)
    plan = Plan(result.matching, result.method, result.combine, None, result.density_adjustment)
    orders = np.vstack([result.block_orders1, result.block_orders2])
    alignment = in_known_order(Totals.from_fits(fits), plan.model(fits), orders)
    block_pairs = alignment.totals.block_pairs
    blocks = Blocks(block_pairs, alignment.model, alignment.table, alignment.aligned.sizes, orders)
    ks = list(result.pvalue_by_k)
    evidence = TestResult(
        statistic=result.statistic,
        pvalue=result.pvalue,
        null=result.null_distribution,
        exact=result.exact,
        pvalue_by_k=list(result.pvalue_by_k.values()),
        best=ks.index(result.best_k),
        local={"blocks": Local(block_pairs.from_matrix(result.block_pvalues))},
    )
    term = samples_term(n1, len(fits) - n1, result.names)
    best, names = evidence.best, [block_names(fits, plan)] * len(ks)
    aspect = BlockAspect({best: blocks}, [{best: blocks.table}], names, plan.combine)
    evidence = replace(evidence, by_aspect={aspect.name: evidence})
    test = Test(term, evidence, aspect, plan, [fits])
    found = [*detector_errors(test), *model_limits(test), *about_the_graphs(fits, are_ready=False)]
    if result.model_misfit:
        found.insert(0, Diagnostic("dependent_edges", "ModelFitWarning", result.model_misfit))
    run = Run(
        plan,
        ks,
        {result.best_k: fits},
        graph_names=[f"{i}" for sample in (result.fits1, result.fits2) for i in range(len(sample))],
        diagnostics=found,
        provenance=common_provenance(fits),
    )
    finding = Finding.of(run, term, evidence, aspect, {})
    given = [result.connectivity1, result.connectivity2, *result.difference_interval]
    first, second, low, high = block_pairs.from_matrix(np.array(given))
    family = finding.families["blocks"]
    family = replace(
        family,
        pvalues=evidence.local["blocks"].adjusted,
        means=dict(zip(result.names, (first, second), strict=True)),
        contrasts=[replace(family.contrasts[0], estimate=first - second, low=low, high=high)],
    )
    return replace(finding, families={"blocks": family})
