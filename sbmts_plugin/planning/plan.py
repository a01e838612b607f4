"""How to test: what the caller asked for, and what was settled once the graphs were fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, cast, get_args

from ..checks.arguments import check_choice, check_flag, check_integer
from ..engine.alignment.matching import MATCHERS
from ..engine.fit import BlockFit
from ..engine.models.counts import CountModel
from ..engine.models.template import EdgeModel
from ..engine.models.weights import WeightModel

Auto: TypeAlias = Literal["auto"]
Matching: TypeAlias = Literal[
    "pooled", "shared", "joint", "spectral", "alternating", "eigenvector", "search"
]
Method: TypeAlias = Literal["permutation", "bootstrap", "jackknife", "chi2"]
Combine: TypeAlias = Literal["sum", "max", "adaptive"]
Trait: TypeAlias = Literal["size", "density"]

TRAITS: tuple[Trait, ...] = get_args(Trait)
MATCHINGS: tuple[str, ...] = ("auto", *get_args(Matching))
METHODS: tuple[str, ...] = ("auto", *get_args(Method))
COMBINES: tuple[str, ...] = ("auto", *get_args(Combine))


def shares_blocks(matching: Matching | Auto) -> bool:
    """Tell whether a block is the same in every graph, and so needs no alignment."""
    return matching in ("shared", "joint")


def follows_the_paper(matching: Matching | Auto) -> bool:
    """Tell whether the blocks are matched by the paper's Algorithm 2."""
    return matching in MATCHERS


@dataclass(frozen=True)
class Request:
    """What the caller asked for. See `sbm_two_sample_test`."""

    matching: Matching | Auto
    method: Method | Auto
    combine: Combine | Auto
    n_resamples: int | None
    density_adjustment: bool
    adjust_for: tuple[Trait, ...]

    @classmethod
    def checked(
        cls,
        *,
        matching: str,
        method: str,
        combine: str,
        n_resamples: int | None,
        density_adjustment: bool,
        adjust_for: str | Sequence[str] | None,
    ) -> "Request":
        """Return the request, or refuse an argument that is not one of its choices."""
        check_choice("matching", matching, MATCHINGS)
        check_choice("method", method, METHODS)
        check_choice("combine", combine, COMBINES)
        if n_resamples is not None:
            n_resamples = check_integer("n_resamples", n_resamples, high=10**9)
        return cls(
            cast("Matching | Auto", matching),
            cast("Method | Auto", method),
            cast("Combine | Auto", combine),
            n_resamples,
            check_flag("density_adjustment", density_adjustment),
            _traits(adjust_for),
        )


def _traits(adjust_for: object) -> tuple[Trait, ...]:
    if adjust_for is None:
        return ()
    names = list(adjust_for) if isinstance(adjust_for, list | tuple | set) else [adjust_for]
    for name in names:
        check_choice("adjust_for", name, TRAITS)
    return tuple(trait for trait in TRAITS if trait in names)


@dataclass(frozen=True)
class Plan:
    """What is done. Nothing in it is left to "auto"."""

    matching: Matching
    method: Method
    combine: Combine = "sum"
    n_resamples: int | None = None
    density_adjustment: bool = False
    aspects: tuple[str, ...] = ("blocks",)
    adjust_for: tuple[Trait, ...] = ()
    detectors: tuple[str, ...] = ()  # their names, if there are several

    @property
    def shares_blocks(self) -> bool:
        return shares_blocks(self.matching)

    @property
    def follows_the_paper(self) -> bool:
        return follows_the_paper(self.matching)

    @property
    def aligns_once(self) -> bool:
        """Whether one alignment serves all resamples, as it does by default."""
        return self.method == "permutation" and not self.follows_the_paper

    def model(self, fits: Sequence[BlockFit]) -> EdgeModel:
        """Return the model of how these graphs' edges vary."""
        # With two graphs, a spread between graphs would absorb the whole difference.
        spread = self.method != "chi2" and len(fits) > 2
        kind = WeightModel if fits[0].weighted else CountModel
        return kind(spread, self.density_adjustment, shrunk=self.method == "permutation")
