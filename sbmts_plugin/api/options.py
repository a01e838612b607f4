"""The options of both tests, and which of them go together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._errors import DirectedGraphError, InputError
from ..analysis.aspects import ASPECTS
from ..analysis.plan import MATCHINGS, METHODS, Plan
from ..checks.arguments import (
    check_choice,
    check_flag,
    check_integer,
    check_ks,
    picked,
    resolve_seed,
)
from ..engine.fit import BlockFit
from ..engine.inference.tables import COMBINES
from ..fitting.aspect_choice import AspectChoice
from ..fitting.parallel import Running
from ..fitting.provenance import common_provenance
from ..fitting.settings import Settings
from ..graphs.atlas import Atlas

_ALWAYS_ALLOWED_K = 10  # beyond it, blocks that no graph could fill would take minutes to align


@dataclass(frozen=True)
class Options:
    """A test's arguments, each in its one home. See `sbm_two_sample_test`."""

    ks: tuple[int, ...]
    seed: int
    match_sizes: bool
    aspects: AspectChoice
    settings: Settings
    plan: Plan
    running: Running

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        ks, seed = check_ks(arguments["k"]), resolve_seed(arguments["seed"])
        plan, settings = Plan(**picked(Plan, arguments)), Settings.of(arguments)
        check_choice("matching", plan.matching, MATCHINGS)
        check_choice("method", plan.method, METHODS)
        check_choice("combine", plan.combine, ("auto", *COMBINES))
        if (count := plan.n_resamples) is not None:
            plan = replace(plan, n_resamples=check_integer("n_resamples", count, high=10**9))
        if isinstance(settings.partition, Atlas) and plan.matching == "auto":
            plan = replace(plan, matching="shared")
        aspects = AspectChoice.of(arguments["aspects"], ASPECTS, arguments["node_attr"])
        if aspects.all and plan.shares_blocks:
            aspects = aspects.with_edges(True)
        if plan.matching == "joint":
            ks = ks or (aspects.default_ks if aspects.blocks else ())
        adjusted = check_flag("density_adjustment", plan.density_adjustment)
        plan = replace(plan, density_adjustment=adjusted, aspects=aspects.names)
        match_sizes = check_flag("match_sizes", arguments["match_sizes"])
        running = Running(arguments["n_jobs"], arguments["progress"])
        return cls(ks, seed, match_sizes, aspects, settings, plan, running)

    def check(self, *, paired: bool = False, formula: bool = False) -> None:
        """Refuse what does not go together, before any graph is read."""
        matching, method = self.plan.matching, self.plan.method
        if method == "chi2" and self.plan.n_resamples is not None:
            raise InputError("method='chi2' draws no resamples. Leave out n_resamples.")
        if self.plan.density_adjustment and self.plan.follows_the_paper:
            raise InputError(
                f"density_adjustment cannot have matching={matching!r}: Algorithm 2 matches "
                "and sums raw counts. Use matching='pooled' or 'shared'."
            )
        if matching == "joint" and self.settings.partition is not None:
            raise InputError(
                "matching='joint' detects the blocks, and partition gives them. With a partition, "
                "use matching='shared'."
            )
        if self.settings.is_bipartite:
            self._check_bipartite()
        if paired or formula:
            self._check_permutes("a paired test" if paired else "a formula")
        for aspect in (x for x in self.aspects.names if x != "blocks"):
            self._check_permutes(f"the aspect {aspect!r}")
        if matching == "joint":
            self._check_permutes("matching='joint'")
        if self.plan.combine in ("max", "adaptive"):
            self._check_permutes(f"combine={self.plan.combine!r}")
        if self.settings.tests_weights:
            self._check_weights()
        if method == "jackknife" and self.plan.follows_the_paper:
            raise InputError(
                f"method='jackknife' matches the blocks itself, so matching={matching!r} cannot "
                "apply. Leave out matching."
            )
        self._check_ks(self.ks)

    def _check_bipartite(self) -> None:
        if self.plan.follows_the_paper or self.plan.method == "chi2":
            raise InputError(
                "the paper's test is for graphs with one kind of node, and these are bipartite. "
                "Leave out matching and method."
            )
        if self.plan.shares_blocks:
            raise InputError(
                f"bipartite graphs cannot have matching={self.plan.matching!r}: their blocks are "
                "matched by how they connect. Leave out matching."
            )
        if self.aspects.edges:
            raise InputError(
                "the single edges of bipartite graphs cannot be tested. Use aspects='all', which "
                "has their blocks and measures."
            )

    def _check_weights(self) -> None:
        if self.plan.method != "jackknife":
            self._check_permutes("a test of weights")

    def _check_permutes(self, what: str) -> None:
        matching, method = self.plan.matching, self.plan.method
        if method in ("bootstrap", "jackknife", "chi2"):
            raise InputError(
                f"{what} is calibrated by permutation alone, so it cannot have "
                f"method={method!r}. Leave out method."
            )
        if self.plan.follows_the_paper:
            raise InputError(
                f"{what} cannot have matching={matching!r}: the paper's Algorithm 2 sums the "
                "edge counts of two independent samples. Leave out matching."
            )

    def _check_ks(self, ks: Sequence[int]) -> None:
        if self.plan.method == "chi2" and len(ks) > 1:
            raise InputError(
                "several k cannot be combined under method='chi2', since their statistics depend "
                "on each other. Use method='auto', or one k."
            )
        if self.plan.density_adjustment and list(ks) == [1] and self.aspects.blocks:
            raise InputError(
                "density_adjustment leaves nothing to test at k = 1, where B is the overall "
                "density. Use k of 2 or more."
            )

    def fits_scales(self, fits: Sequence[BlockFit]) -> bool:
        """Weights of both signs have no scale, but their ranks are on a common one already."""
        return self.plan.density_adjustment and not any(fit.signed for fit in fits)

    def check_fits(self, at_each_k: Sequence[Sequence[BlockFit]], matching: str) -> None:
        fits = at_each_k[-1]
        if fits[0].bipartite:
            self._check_bipartite()
        self._check_ks([each[0].k for each in at_each_k])
        if self.plan.method == "chi2" and matching == "pooled":
            raise InputError(
                "method='chi2' cannot have matching='pooled': the softly aligned statistic is "
                "not chi-squared. Use method='auto', or matching='spectral' for the paper's test."
            )
        if fits[0].weighted:
            self._check_weights()
        if fits[0].directed and self.plan.follows_the_paper:
            raise DirectedGraphError(
                f"the graphs are directed, and matching={matching!r} runs the paper's Algorithm 2, "
                "which is not. Leave out matching, or pass directed=False (--no-directed)."
            )
        if self.plan.density_adjustment and not self.fits_scales(fits) and not _are_ranks(fits):
            raise InputError(
                "density_adjustment divides each graph by its scale, and weights of both signs "
                "have none. Use transform='rank' (--transform rank)."
            )
        filled = max(int(fit.sizes.sum()) for fit in fits)
        if matching == "shared":
            filled = max(filled, int(np.any([fit.sizes for fit in fits], axis=0).sum()))
        if fits[0].k > max(filled, _ALWAYS_ALLOWED_K):
            raise InputError(
                f"k = {fits[0].k} is more blocks than any graph has nodes ({filled}). Use a "
                "smaller k, which leaves several nodes in each block."
            )


def _are_ranks(fits: Sequence[BlockFit]) -> bool:
    provenance = common_provenance(fits)
    return provenance is not None and provenance.transform == "rank"
