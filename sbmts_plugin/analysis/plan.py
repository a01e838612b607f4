"""The options that say how to test."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..engine.alignment.matching import MATCHERS
from ..engine.fit import BlockFit
from ..engine.models.counts import CountModel
from ..engine.models.template import EdgeModel
from ..engine.models.weights import WeightModel

MATCHINGS = ("auto", "pooled", "shared", "joint", *MATCHERS)
METHODS = ("auto", "permutation", "bootstrap", "jackknife", "chi2")


@dataclass(frozen=True)
class Plan:
    """See `sbm_two_sample_test`. Once the graphs are fitted, nothing is left "auto"."""

    matching: str = "auto"
    method: str = "permutation"
    combine: str = "auto"
    n_resamples: int | None = None
    density_adjustment: bool = False
    aspects: tuple[str, ...] = ("blocks",)

    @property
    def shares_blocks(self) -> bool:
        """Whether a block is the same in every graph, and so needs no alignment."""
        return self.matching in ("shared", "joint")

    @property
    def follows_the_paper(self) -> bool:
        """Whether the blocks are matched by the paper's Algorithm 2."""
        return self.matching in MATCHERS

    def model(self, fits: Sequence[BlockFit]) -> EdgeModel:
        # With two graphs, a spread between graphs would absorb the whole difference.
        spread = self.method != "chi2" and len(fits) > 2
        kind = WeightModel if fits[0].weighted else CountModel
        return kind(spread, self.density_adjustment, shrunk=self.method == "permutation")
