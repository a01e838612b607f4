"""The steps that both tests share: check the options, fit, settle the plan, and keep the record."""

import contextlib
import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from typing import Any, Self, TypeAlias

import numpy as np

from .._errors import (
    DirectedGraphError,
    InputError,
    InputWarning,
    SBMTestWarning,
    SizeWarning,
    WeightWarning,
    warn,
)
from ..checks.arguments import check_choice, check_flag, check_integer, check_ks, resolve_seed
from ..checks.joins import Join
from ..engine import caveats
from ..engine.alignment.matching import MATCHERS
from ..engine.compare import MATCHINGS, METHODS, Comparison, Plan
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.evidence import Advance
from ..engine.inference.permutation import COMBINES
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.sizes import size_warning
from ..engine.study import Study
from ..fitting import remarks
from ..fitting.cutting import SizeRule
from ..fitting.gather import (
    Outcomes,
    fits_by_k,
    shared_orders,
    warn_of_mixed_atlases,
    warn_of_mixed_origins,
)
from ..fitting.nodes import NodeNumbers
from ..fitting.parallel import Outcome, Running, doubts_of
from ..fitting.passes import FittedStudy, Selector, fit_study
from ..fitting.progress import progress_bar
from ..fitting.settings import ATLAS, DEFAULT_DETECTOR, Settings
from ..fitting.threads import one_thread
from ..graphs.atlas import Atlas
from ..results.finding import Run

#: A warning's category, and its text if there is anything to warn of.
Caution: TypeAlias = tuple[type[SBMTestWarning], str | None]

_ALWAYS_ALLOWED_K = 10  # beyond it, blocks that no graph could fill would take minutes to align


@dataclass(frozen=True)
class Request:
    """A test's arguments. Its plan may still say "auto"."""

    ks: tuple[int, ...]
    settings: Settings
    plan: Plan
    match_sizes: bool
    seed: int
    running: Running

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        ks, seed = check_ks(arguments["k"]), resolve_seed(arguments["seed"])
        matching, method = arguments["matching"], arguments.get("method", "permutation")
        check_choice("matching", matching, MATCHINGS)
        check_choice("method", method, METHODS)
        check_choice("combine", combine := arguments["combine"], ("auto", *COMBINES))
        if (count := arguments["n_resamples"]) is not None:
            count = check_integer("n_resamples", count, high=10**9)
        adjust, match = (check_flag(x, arguments[x]) for x in ("density_adjustment", "match_sizes"))
        settings = Settings.among(arguments)
        if matching == "auto" and isinstance(settings.partition, Atlas):
            matching = "shared"
        running = Running(arguments["n_jobs"], arguments["progress"])
        return cls(
            ks, settings, Plan(matching, method, combine, count, adjust), match, seed, running
        )

    def check(self, *, paired: bool = False, formula: bool = False) -> None:
        """Refuse what does not go together, before any graph is read."""
        matching, method = self.plan.matching, self.plan.method
        if method == "chi2" and self.plan.n_resamples is not None:
            raise InputError("method='chi2' draws no resamples. Leave out n_resamples.")
        if self.plan.density_adjustment and matching in MATCHERS:
            raise InputError(
                f"density_adjustment does not go with matching={matching!r}: Algorithm 2 matches "
                "and sums raw counts. Use matching='pooled' or 'shared'."
            )
        if matching == "joint" and self.settings.partition is not None:
            raise InputError(
                "matching='joint' detects the blocks, and partition gives them. With a partition, "
                "use matching='shared'."
            )
        if paired or formula:
            self._check_permutes("a paired test" if paired else "a formula")
        if matching == "joint":
            self._check_permutes("matching='joint'")
        if self.plan.combine in ("max", "adaptive"):
            self._check_permutes(f"combine={self.plan.combine!r}")
        if self.settings.weight not in (None, False) and self.settings.threshold is None:
            self._check_permutes("a test of weights")
        self._check_ks(self.ks)

    def _check_permutes(self, what: str) -> None:
        matching, method = self.plan.matching, self.plan.method
        if method in ("bootstrap", "chi2"):
            raise InputError(
                f"{what} is calibrated by permutation alone, so it does not go with "
                f"method={method!r}. Leave out method."
            )
        if matching in MATCHERS:
            raise InputError(
                f"{what} does not go with matching={matching!r}: the paper's Algorithm 2 sums the "
                "edge counts of two independent samples. Leave out matching."
            )

    def _check_ks(self, ks: Sequence[int]) -> None:
        if self.plan.method == "chi2" and len(ks) > 1:
            raise InputError(
                "several k cannot be combined under method='chi2', since their statistics depend "
                "on each other. Use method='auto', or one k."
            )
        if self.plan.density_adjustment and list(ks) == [1]:
            raise InputError(
                "density_adjustment leaves nothing to test at k = 1, where B is the overall "
                "density. Use k of 2 or more."
            )

    def _check_fits(self, at_each_k: Sequence[Sequence[BlockFit]], matching: str) -> None:
        fits = at_each_k[-1]
        self._check_ks([each[0].k for each in at_each_k])
        if self.plan.method == "chi2" and matching == "pooled":
            raise InputError(
                "method='chi2' does not go with matching='pooled': the softly aligned statistic is "
                "not chi-squared. Use method='auto', or matching='spectral' for the paper's test."
            )
        if fits[0].weighted:
            self._check_permutes("a test of weights")
        if fits[0].directed and matching in MATCHERS:
            raise DirectedGraphError(
                f"the graphs are directed, and matching={matching!r} runs the paper's Algorithm 2, "
                "which is not. Leave out matching, or pass directed=False (--no-directed)."
            )
        if self.plan.density_adjustment and any(fit.signed for fit in fits):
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

    def _check_ready_fits(self, outcomes: Outcomes, fits: Sequence[BlockFit]) -> None:
        """No option can change them, so say where one would."""
        settings = self.settings
        if settings.cleaning().tests_weights and not fits[0].weighted:
            raise InputError("weight is given, but these ready fits hold no weights. Fit with it.")
        if settings.directed not in (None, fits[0].directed):
            raise InputError(
                f"directed={settings.directed} cannot change ready fits. Fit the graphs with it."
            )
        # They need no detector, so settings that name only the weights say nothing of one.
        given = settings.partition, settings.threshold, settings.transform
        said = settings.detector != DEFAULT_DETECTOR or settings.detector_options
        warn_of_mixed_origins(fits, settings.origin if said or given != (None,) * 3 else None)
        warn_of_mixed_atlases(outcomes)

    def fit(
        self, samples: Mapping[str, Any], size_rule: SizeRule, select: Selector | None = None
    ) -> FittedStudy:
        rule = size_rule if self.match_sizes else None
        common = self.settings, self.ks, self.seed, self.running
        return fit_study(
            samples, *common, matching=self.plan.matching, size_rule=rule, select=select
        )

    def settle(
        self, fitted: FittedStudy, design: Design, *, bootstraps: bool
    ) -> tuple[Study, Plan]:
        """Bring the fits together, and decide all that was left to "auto"."""
        outcomes, matching = fitted.outcomes, self.plan.matching
        method, combine = self.plan.method, self.plan.combine
        if matching == "auto":
            on_atlas = all((x.value.fits[0].origin or "").startswith(ATLAS) for x in outcomes)
            matching = "shared" if on_atlas else "pooled"
        fits = fits_by_k(outcomes, self.ks, by_name=matching == "shared")
        self._check_fits(fits, matching)
        n = len(outcomes)
        bootstraps &= not (
            fits[0][0].weighted or matching == "joint" or combine in ("max", "adaptive")
        )
        if method == "auto":
            n1 = int(design.tested.sum())
            few = bootstraps and smallest_pvalue(n1, n - n1) > ENOUGH_FOR_PERMUTATION
            method = "bootstrap" if few else "permutation"
        if method == "permutation" and n == 2:
            cure = "Use method='auto' or 'bootstrap'." if bootstraps else "Collect more graphs."
            raise InputError(f"one graph against one leaves nothing to permute. {cure}")
        is_shared = matching in ("shared", "joint")
        if combine == "auto":
            combine = "adaptive" if is_shared and method == "permutation" else "sum"
        self._check_ready_fits(outcomes, fits[0])
        orders = shared_orders(outcomes, fits) if is_shared else None
        study = Study.of(fits, orders, scaled=self.plan.density_adjustment)
        return study, replace(self.plan, matching=matching, method=method, combine=combine)

    @contextlib.contextmanager
    def resampling(self) -> Iterator[tuple[np.random.Generator, Advance]]:
        with (
            progress_bar(self.running.progress, "Resampling", 1, shares=True) as advance,
            one_thread(),
        ):
            yield np.random.default_rng([self.seed, 2]), advance

    def confounds(
        self,
        fitted: FittedStudy,
        study: Study,
        design: Design,
        comparison: Comparison,
        term: str,
        test: str,
    ) -> list[Caution]:
        """Return what else than an effect of ``term`` could be behind its evidence."""
        evidence, table = comparison.evidence, comparison.blocks.table
        pvalue, adjusted = evidence.pvalue, self.plan.density_adjustment
        return [
            (SizeWarning, size_warning(study.fits, design, term, pvalue, adjusted)),
            (SBMTestWarning, caveats.measured_nodes_warning(fitted.measured, design, term, pvalue)),
            (SBMTestWarning, caveats.lone_graph_warning(evidence, design, test)),
            (SBMTestWarning, caveats.unequal_variance_warning(table, design, term, evidence)),
        ]

    def record(
        self,
        fitted: FittedStudy,
        study: Study,
        plan: Plan,
        notes: Iterable[str],
        cautions: Iterable[Caution],
        joins: Mapping[str, Join],
    ) -> Run:
        """Raise the warnings, and keep them with all else that a report needs."""
        fits, outcomes = study.fits[0], fitted.outcomes
        met, doubts = joins_and_doubts(joins, outcomes, fitted.nodes)
        every: list[Caution] = [(InputWarning, doubt) for doubt in doubts]
        every.append((InputWarning, remarks.unused_options_warning(self.settings, outcomes)))
        every += [*cautions, (WeightWarning, remarks.weight_warning(fits))]
        raised = [(kind, text) for kind, text in every if text]
        for kind, text in raised:
            warn(text, kind)
        notes = [
            *notes,
            *remarks.cutting_notes(fits, fitted.uncut_sizes),
            *remarks.detector_notes(self.settings.chosen, fits[0], plan.matching == "joint"),
            *remarks.graph_notes(fits),
        ]
        return Run(
            plan,
            ks=[each[0].k for each in study.fits],
            fits={each[0].k: each for each in study.fits},
            graph_names=_graph_names(outcomes),
            notes=notes,
            warnings=[text for _, text in raised],
            settings=self.settings,
            seed=self.seed,
            versions=_versions(),
            members=fitted.members,
            uncut_sizes=fitted.uncut_sizes,
            joins=met,
        )


def joins_and_doubts(
    joins: Mapping[str, Join], outcomes: Sequence[Outcome[Any]], nodes: NodeNumbers | None
) -> tuple[dict[str, str], list[str]]:
    """Say how rows, partners and nodes met, and what is in doubt about the input."""
    met = {what: each.how for what, each in joins.items()}
    doubts = [each.doubt for each in joins.values() if each.doubt] + doubts_of(outcomes)
    ways = {x.met.partition(":")[0]: x.met for x in reversed(outcomes) if x.met}
    if ways:
        met["nodes"] = "with the partition " + "; or ".join(reversed(ways.values()))
    elif nodes is not None:
        met["nodes"] = nodes.how
        doubts += nodes.doubts.values()
    return met, doubts


def _graph_names(outcomes: Outcomes) -> list[str]:
    """A name that graphs of one sample share, as from a NetworkX generator, tells none apart."""
    counts = Counter((each.sample, each.tag.name) for each in outcomes)
    return [(counts[x.sample, x.tag.name] == 1 and x.tag.name) or x.tag.where for x in outcomes]


@cache
def _versions() -> dict[str, str]:
    versions = {
        "sbmts-plugin": metadata.version("sbmts-plugin"),
        "Python": platform.python_version(),
    }
    return versions | {x: __import__(x.lower()).__version__ for x in ("NumPy", "SciPy", "NetworkX")}
