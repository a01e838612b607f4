"""What was done to a study's graphs, whichever term is tested."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from .._diagnostics import Diagnostic
from .._typing import Array
from ..analysis.plan import Plan
from ..engine.fit import BlockFit
from ..fitting.provenance import Provenance
from ..fitting.settings import Settings

#: What each built-in transform makes of a weight.
TRANSFORMED: dict[str | None, str] = {
    "fisher": "Fisher's z",
    "log": "log(1 + weight)",
    "rank": "rank",
}


@dataclass(frozen=True)
class Run:
    plan: Plan
    ks: Sequence[int]
    fits: Mapping[int, Sequence[BlockFit]]  # at each k that a result describes
    graph_names: Sequence[str]
    diagnostics: Sequence[Diagnostic] = ()
    settings: Settings | None = None  # None if they were lost in a pickle
    provenance: Provenance | None = None  # None if the fits do not say
    seed: int | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    members: Sequence[Mapping[Hashable, str]] = ()  # see `FittedStudy`
    uncut_sizes: Array | None = None
    joins: Mapping[str, str] = field(default_factory=dict)  # how names were matched
    subsamples: int = 1  # whose tests were combined, under match_sizes
    subgraphs: int = 0  # of each graph at the largest k, under the jackknife

    def texts(self, *, warnings: bool, term: str | None = None) -> tuple[str, ...]:
        """Return each warning, or each note, once; with ``term``, only those that concern it."""
        own = (x for x in self.diagnostics if term is None or x.term in (None, term))
        return tuple(dict.fromkeys(x.text for x in own if x.is_warning == warnings))

    @property
    def origins(self) -> list[str]:
        return sorted({fit.origin or "ready fits" for fits in self.fits.values() for fit in fits})

    @property
    def unit(self) -> str:
        """What the value of a pair of blocks is, in a few words."""
        first, facts = next(iter(self.fits.values()))[0], self.provenance
        if not first.weighted:
            return "Edge density"
        if facts is None:
            return "Mean fitted weight" if first.origin else "Mean weight"
        if facts.own_transform:
            return "Mean transformed weight"
        return f"Mean {TRANSFORMED.get(facts.transform, 'weight')}"
