"""A two-sample finding from a result's public fields alone.

Programs may build a result of those, and the first release's pickles hold nothing else.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import Diagnostic
from ...aspects.blocks import BlockAspect, block_names
from ...designs.terms import samples_term
from ...diagnostics.case import Case
from ...diagnostics.of_input import about_the_graphs
from ...diagnostics.of_tests import detector_errors, model_limits
from ...engine.alignment.aligned import in_known_order
from ...engine.alignment.totals import Totals
from ...engine.inference.pvalues import Evidence, Local
from ...engine.study import Blocks
from ...fitting.provenance import common_provenance
from ...planning.methods import Situation
from ...planning.plan import Plan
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
    evidence = Evidence(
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
    kind = fits[0].weighted, fits[0].bipartite
    situation = Situation(
        "two samples", plan.matching, plan.combine, plan.aspects, tuple(ks), *kind, len(fits), False
    )
    test = Case(term, evidence, aspect, plan, situation, [fits])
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
        format=4,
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
