"""What was done to a study's graphs, whichever term is tested."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from .._messages import Diagnostic
from .._typing import Array
from ..engine.fit import BlockFit
from ..fitting.provenance import Provenance
from ..fitting.settings import Settings
from ..planning.plan import Plan

_MOST_NOTES = 3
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
    members: Sequence[Mapping[Hashable, str]] = ()  # see `FittedGraphs`
    uncut_sizes: Array | None = None
    joins: Mapping[str, str] = field(default_factory=dict)  # how names were matched
    subsamples: int = 1  # whose tests were combined, under match_sizes
    subgraphs: int = 0  # of each graph at the largest k, under the jackknife
    format: int = 5  # of the release that ran the test; 4 stands for all earlier ones too
    uncut_counts: Array | None = None  # see `FittedGraphs`; earlier releases have only the sizes
    other_origins: Mapping[str, str] = field(default_factory=dict)  # of further detectors, by name

    def has_all_of(self, format: int) -> bool:
        """Tell whether the test was run by the release of this format, or by a later one."""
        return self.format >= format

    def texts(self, *, warnings: bool, term: str | None = None) -> tuple[str, ...]:
        """Return each warning, or each note, once; with ``term``, only those that concern it."""
        texts = (
            diagnostic.text
            for diagnostic in self.diagnostics
            if diagnostic.is_warning == warnings
            and (term is None or diagnostic.term in (None, term))
        )
        return tuple(dict.fromkeys(texts))

    def main_notes(self, term: str | None = None) -> list[str]:
        """Return the few notes that change most how the result is read. All concern ``term``."""
        if not self.has_all_of(5):
            return list(self.texts(warnings=False, term=term))
        notes = [
            note
            for note in self.diagnostics
            if not (note.is_warning or note.is_minor)
            and (term is None or note.term in (None, term))
        ]
        ranked = sorted(notes, key=lambda note: note.rank)
        return list(dict.fromkeys(note.text for note in ranked))[:_MOST_NOTES]

    @property
    def origins(self) -> list[str]:
        """The phrases that say where the fits' blocks came from, each once."""
        return sorted({fit.origin or "stored fits" for fits in self.fits.values() for fit in fits})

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
