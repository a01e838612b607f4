"""The options of both tests, and which of them go together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from .._errors import InputError
from .._typing import Seed
from ..aspects.choice import AspectChoice
from ..aspects.registry import choose_aspects, work_for
from ..checks.arguments import check_flag, check_ks, resolve_seed
from ..fitting.each_graph.steps import GraphWork
from ..fitting.parallel.streaming import Parallelism
from ..fitting.settings import Settings
from ..graphs.atlas import Atlas
from ..planning.methods import Situation, StudyDesign, why_not, why_not_algorithm_2
from ..planning.plan import Request, follows_the_paper, shares_blocks


@dataclass(frozen=True)
class Options:
    """A test's arguments, each in its one home. See `sbm_two_sample_test`."""

    design: StudyDesign
    ks: tuple[int, ...]
    seed: int
    match_sizes: bool
    aspects: AspectChoice
    settings: Settings
    request: Request
    parallelism: Parallelism

    @classmethod
    def checked(
        cls,
        design: StudyDesign,
        settings: Settings,
        request: Request,
        parallelism: Parallelism,
        *,
        k: Any,
        aspects: Any,
        node_attr: Any,
        match_sizes: bool,
        seed: Seed,
    ) -> Self:
        """Return the options, or refuse what does not go together, before any graph is read."""
        ks, settings = check_ks(k), settings.with_detectors_apart()
        if isinstance(settings.partition, Atlas) and request.matching == "auto":
            request = replace(request, matching="shared")
        choice = choose_aspects(aspects, node_attr, shares_blocks=shares_blocks(request.matching))
        match_sizes = check_flag("match_sizes", match_sizes)
        options = cls(
            design, ks, resolve_seed(seed), match_sizes, choice, settings, request, parallelism
        )
        if request.matching == "joint" and not ks and choice.blocks:
            options = replace(options, ks=options.work.default_ks)
        elif len(ks) > 1:
            options = replace(options, ks=tuple(k for k in ks if k >= options.work.least_k))
        options._check_request()
        options.check(options.situation)
        return options

    @property
    def situation(self) -> Situation:
        """What is known of it before any graph is read."""
        return Situation(
            self.design,
            self.request.matching,
            self.request.combine,
            self.aspects.names,
            self.ks,
            self.settings.tests_weights,
            self.settings.is_bipartite,
            is_adjusted=bool(self.request.adjust_for),
            has_several_detectors=bool(self.settings.by_detector),
        )

    @property
    def work(self) -> GraphWork:
        """What must be done to each graph."""
        work = work_for(self.aspects)
        return replace(work, least_k=2) if self.settles_density(self.situation) else work

    def settles_density(self, situation: Situation) -> bool:
        """Tell whether what is adjusted for determines B at k = 1, which then is not tested."""
        traits = self.request.adjust_for
        # For two sides, the density that is adjusted for is B itself.
        has_size = "size" in traits or situation.bipartite
        if situation.has_one_size and not shares_blocks(situation.matching):
            has_size = True
        return "density" in traits and has_size and not situation.weighted and self.aspects.blocks

    def check(self, situation: Situation) -> None:
        """Refuse the options that cannot apply. This is asked again once the graphs are known."""
        if self.request.method != "auto" and (reason := why_not(self.request.method, situation)):
            raise InputError(reason)
        if follows_the_paper(situation.matching) and (reason := why_not_algorithm_2(situation)):
            raise InputError(reason)
        if situation.bipartite:
            self._check_bipartite()
        self._check_ks(situation.ks)
        if situation.ks == (1,) and self.settles_density(situation):
            raise InputError(
                "adjusting for density leaves nothing to test at k = 1, where B is the "
                "overall density. Use k of 2 or more, or aspects other than the blocks."
            )

    def _check_request(self) -> None:
        request = self.request
        if request.method == "chi2" and request.n_resamples is not None:
            raise InputError("method='chi2' draws no resamples. Leave out n_resamples.")
        if request.density_adjustment and follows_the_paper(request.matching):
            raise InputError(
                f"density_adjustment cannot have matching={request.matching!r}: Algorithm 2 "
                "matches and sums raw counts. Use matching='pooled' or 'shared'."
            )
        if request.adjust_for and self.match_sizes:
            raise InputError(
                "adjust_for compares whole graphs of like size, and match_sizes cuts them down. "
                "Pass one of them; where sizes overlap, adjust_for."
            )
        if self.settings.by_detector and not self.work.needs_blocks:
            raise InputError(
                "these aspects do not look at blocks, so several detectors would change nothing. "
                "Add 'blocks' to aspects, or leave out detector."
            )
        if request.matching == "joint" and self.settings.partition is not None:
            raise InputError(
                "matching='joint' detects the blocks, and partition gives them. With a partition, "
                "use matching='shared'."
            )

    def _check_bipartite(self) -> None:
        if shares_blocks(self.request.matching):
            raise InputError(
                f"bipartite graphs cannot have matching={self.request.matching!r}: their blocks "
                "are matched by how they connect. Leave out matching."
            )
        if "edges" in self.aspects.names:
            raise InputError(
                "the single edges of bipartite graphs cannot be tested. Use aspects='all', which "
                "has their blocks and measures."
            )

    def _check_ks(self, ks: Sequence[int]) -> None:
        if self.request.density_adjustment and list(ks) == [1] and self.aspects.blocks:
            raise InputError(
                "density_adjustment leaves nothing to test at k = 1, where B is the overall "
                "density. Use k of 2 or more."
            )
