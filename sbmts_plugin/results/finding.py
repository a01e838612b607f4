"""All that is known of one test. Words, tables and figures are made from this alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..checks.arguments import check_choice
from ..designs.terms import Term
from ..engine.arrays import frozen
from ..engine.block_pairs import BlockPairs
from ..engine.compare import Comparison
from ..engine.fit import BlockFit
from ..engine.inference.effects import difference, effects
from ..engine.inference.pvalues import LEVEL, TestResult
from ..engine.study import Blocks
from ..fitting.pipeline import FittedStudy
from .aspects import as_objects, edge_family, measure_family, node_family
from .family import PATTERN, Contrast, Family
from .run import Run
from .typical import TypicalGraph, typical_graphs

FAMILIES = "blocks", "measures", "nodes", "edges"


@dataclass(frozen=True)
class Finding:
    run: Run
    term: Term
    evidence: TestResult  # over all aspects
    by_aspect: Mapping[str, TestResult]
    blocks: Blocks
    families: Mapping[str, Family]
    r_squared: float
    ends: Array | None = None  # of the edges, as positions among the nodes
    typical: Mapping[str, TypicalGraph] = field(default_factory=dict)  # of each group

    @classmethod
    def of(
        cls, run: Run, term: Term, comparison: Comparison, fitted: FittedStudy | None = None
    ) -> Self:
        blocks, evidence = comparison.blocks, comparison.evidence
        pairs, r_squared = _block_pairs(run, term, blocks, evidence)
        families, local, ends = {"blocks": pairs}, evidence.local, None
        if comparison.measures is not None:
            families["measures"] = measure_family(term, comparison.measures, local["measures"])
        if (edges := comparison.edges) is not None:
            ends, of_nodes = edges.table.ends, None
            if edges.blocks:
                of_nodes = as_objects(_block_names(run, blocks))[edges.blocks[evidence.best]]
                families["blocks"] = _with_patterns(pairs, run, evidence)
            single = edge_family(term, edges, run.nodes, local["edges"])
            families["nodes"] = node_family(run.nodes, of_nodes, ends, single, local["nodes"])
            families["edges"] = single
        typical = typical_graphs(fitted, run, term, blocks) if fitted else {}
        by_aspect = comparison.by_aspect
        return cls(run, term, evidence, by_aspect, blocks, families, r_squared, ends, typical)

    def family(self, what: object) -> Family:
        check_choice("what", what, FAMILIES)
        if what not in self.families:
            aspect = "measures" if what == "measures" else "edges"
            raise InputError(
                f"{what} were not tested. Run the test with aspects={aspect!r}, or 'all'."
            )
        return self.families[str(what)]

    @property
    def shown(self) -> list[str]:
        """The families that a report has. Blocks that were not tested may still have patterns."""
        has_blocks = "blocks" in self.by_aspect or (
            PATTERN in self.families["blocks"].columns and self.blocks.block_pairs.k > 1
        )
        return [
            name for name in FAMILIES if name in self.families and (has_blocks or name != "blocks")
        ]

    @property
    def fits(self) -> Sequence[BlockFit]:
        return self.run.fits[self.blocks.block_pairs.k]

    @property
    def unit(self) -> str:
        return self.run.unit

    # The pairs of blocks as k x k matrices, for the public attributes and the figures.

    @property
    def block_names(self) -> tuple[str, ...]:
        return _block_names(self.run, self.blocks)

    @cached_property
    def block_pvalues(self) -> Array:
        return frozen(self.blocks.block_pairs.to_matrix(self.families["blocks"].pvalues))

    @cached_property
    def means(self) -> dict[str, Array]:
        means, to_matrix = self.families["blocks"].means, self.blocks.block_pairs.to_matrix
        return {level: frozen(to_matrix(each)) for level, each in means.items()}

    @cached_property
    def contrasts(self) -> list[Contrast]:
        return [
            each.take(self.blocks.block_pairs.index) for each in self.families["blocks"].contrasts
        ]

    @property
    def differs(self) -> Array:
        return np.asarray(self.block_pvalues <= LEVEL)

    def pairs(self) -> list[tuple[int, int]]:
        """Return the pairs of blocks that were compared, strongest first."""
        order, (a, b) = self.families["blocks"].ranking(), self.blocks.block_pairs.ends
        return list(zip(a[order].tolist(), b[order].tolist(), strict=True))

    def pair_name(self, a: int, b: int) -> str:
        names = self.block_names
        return f"within {names[a]}" if a == b else f"{names[a]} to {names[b]}"

    def values(self) -> Array:
        """Return each graph's value in each block pair; NaN where it has none."""
        table, pairs = self.blocks.table, self.blocks.block_pairs.pair_counts(self.blocks.sizes)
        return np.where(
            (pairs > 0) | (table.weights > 1e-9 * table.weights.max(0)), table.values, np.nan
        )


def _block_names(run: Run, blocks: Blocks) -> tuple[str, ...]:
    k = blocks.block_pairs.k
    names = run.fits[k][0].block_names if run.plan.matching in ("shared", "joint") else None
    return names or tuple(map(str, range(k)))


def _with_patterns(pairs: Family, run: Run, evidence: TestResult) -> Family:
    """The patterns were tested at every k."""
    directed = run.fits[run.ks[0]][0].directed
    start = sum(BlockPairs(k, directed).ends[0].size for k in run.ks[: evidence.best])
    patterns = evidence.local["patterns"].adjusted[start : start + pairs.pvalues.size]
    return replace(pairs, columns={**pairs.columns, PATTERN: patterns})


def _block_pairs(
    run: Run, term: Term, blocks: Blocks, evidence: TestResult
) -> tuple[Family, float]:
    """Also return the term's share of their variation."""
    design = term.design
    means = {level: blocks.mean(members) for level, members in term.members.items()}
    found = effects(design.without_levels(blocks.table), design)
    is_welch = term.is_samples and design.subjects is None
    estimates = [difference(*means.values())] if is_welch else found.coefficients
    lacking = np.isnan([each.value for each in means.values()]).sum(axis=0)
    absent = lacking >= max(len(means) - 1, 1)
    contrasts = [
        Contrast.of(meaning, replace(x, value=np.where(absent, np.nan, x.value)), found.deviation)
        for meaning, x in zip(term.coefficients, estimates, strict=True)
    ]
    names, (a, b) = np.array(_block_names(run, blocks), dtype=object), blocks.block_pairs.ends
    family = Family(
        {"block_a": names[a], "block_b": names[b]},
        evidence.local["blocks"].adjusted,
        {level: each.value for level, each in means.items()},
        contrasts,
        {"sum_sq": found.sums_of_squares},
        evidence.local["blocks"].qvalues,
    )
    return family.agreeing_with_intervals(), found.r_squared
