"""What the checks of one term's test look at."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from ..aspects.base import Aspect
from ..aspects.blocks import BlockAspect
from ..designs.terms import Term
from ..engine.fit import BlockFit
from ..engine.inference.pvalues import LEVEL, Evidence
from ..fitting.pipeline import FittedGraphs
from ..planning.methods import Situation
from ..planning.plan import Plan
from ..procedures.effect import Effect
from ..procedures.settling import Comparison


@dataclass(frozen=True)
class Case:
    """One term's test, and what it was run on."""

    term: Term
    evidence: Evidence
    blocks: BlockAspect
    plan: Plan
    situation: Situation
    fits: Sequence[Sequence[BlockFit]]  # at each k
    fitted: FittedGraphs | None = None  # None if the result was built from its public fields
    other_aspects: Mapping[str, Aspect] = field(default_factory=dict)
    instability: str | None = None  # see `Comparison`
    effect: Effect | None = None
    other_detectors: Mapping[str, "Case"] = field(default_factory=dict)  # each on its own

    @classmethod
    def of(
        cls, comparison: Comparison, term: Term, evidence: Evidence, blocks: BlockAspect
    ) -> Self:
        """Return the case of a test that has just been run."""
        return cls(
            term,
            evidence,
            blocks,
            comparison.plan,
            comparison.situation,
            comparison.fits,
            comparison.fitted,
            comparison.other_aspects,
            comparison.instability,
        )

    @property
    def rejects(self) -> bool:
        return self.evidence.pvalue <= LEVEL

    @property
    def smallest_block_pvalue(self) -> float:
        """The smallest adjusted p-value of a pair of blocks, as its table shows it."""
        return float(self.blocks.local_tests(self.evidence).adjusted.min())
