"""The parts of the aspect "structure": how each is tested, and what reports call it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._typing import Array
from ..graphs.measures import degree_bins
from ..graphs.structure.census import HIGHEST_POLYNOMIAL, MOTIFS, TRIADS
from ..graphs.structure.summary import CLUSTERING_BINS, OVERLAP_BINS
from .profiles import Profile, count_bins, share_bins

_EIGENVALUE_BINS = np.linspace(-1, 1, 10)


@dataclass(frozen=True)
class Part:
    name: str
    noun: str
    meaning: str
    number: str
    holds: Literal["shares", "counts", "components", "moments", "values"]
    #: Their names; or None for the bins of a count, whose number the graphs decide.
    bins: Sequence[str] | None
    in_words: str
    axes: tuple[str, str]
    least_count: int = 0

    @property
    def least_width(self) -> int:
        return 1 if self.bins is None else len(self.bins)

    def tested(self, held: Array, nodes: Array) -> Array:
        """Return the columns of (graphs, columns) on a scale on which they are less skewed."""
        if self.holds == "shares":
            return np.asarray(np.sqrt(held))
        if self.holds == "counts":
            # A motif that no graph has would be nothing but a copy of their sizes.
            return np.asarray(np.log((held + 0.5) / nodes[:, None]) * held.any(axis=0))
        if self.holds == "components":
            return np.column_stack([np.log(held[:, 0].clip(min=1)), held[:, 1]])
        return held

    def profile(self, held: Array, nodes: Array) -> Profile:
        """Return the columns of (graphs, columns) as a reader sees them."""
        bins, widths = self.bins, []
        if bins is None:
            bins = count_bins(held.shape[1], self.least_count)
            starts = degree_bins(self.least_count + len(bins) + 1)[self.least_count :]
            widths = np.diff(starts).tolist()
        if self.holds == "counts":
            held = held / nodes[:, None]
        elif self.holds == "moments":
            held = _eigenvalue_shares(held, [int(degree) for degree in bins])
            bins = [f"{x:.1f}" for x in (_EIGENVALUE_BINS[1:] + _EIGENVALUE_BINS[:-1]) / 2]
        return Profile(
            self.noun, self.number, list(bins), self.in_words, self.axes, held, widths=widths
        )


def _eigenvalue_shares(moments: Array, degrees: Sequence[int]) -> Array:
    """Smooth the spectrum from its Chebyshev moments, by Jackson's kernel (Weisse et al., 2006)."""
    k, step = np.array(degrees)[:, None], np.pi / (HIGHEST_POLYNOMIAL + 2)
    damping = (np.pi - k * step) * np.cos(k * step) + step * np.sin(k * step) / np.tan(step)
    angles = np.arccos(_EIGENVALUE_BINS)
    above = angles + moments @ (2 * damping / np.pi * np.sin(k * angles) / k)
    return np.asarray(-np.diff(above) / np.pi)


_MOTIFS = Part(
    "motifs",
    "motifs",
    "how often each small connected pattern of three or four nodes occurs",
    "number of 4-node motifs per node",
    "counts",
    MOTIFS,
    "the number of {} motifs per node",
    ("", "Motifs per node"),
)
_FOUR_CYCLES = Part(
    "four_cycles",
    "four-cycles",
    "how many cycles of four nodes run through an edge",
    "number of 4-cycles per edge",
    "shares",
    None,
    "the share of edges with a four-cycle count of {}",
    ("Four-cycles through an edge", "Share of edges"),
)
_OF_TRIANGLES = (
    Part(
        "shared_partners",
        "shared partners",
        "how many neighbours the two ends of an edge have in common",
        "number of triangles per edge",
        "shares",
        None,
        "the share of edges with a triangle count of {}",
        ("Triangles on an edge", "Share of edges"),
    ),
    Part(
        "overlap",
        "the overlap of neighbourhoods",
        "what share of their other neighbours the two ends of an edge have in common",
        "mean Jaccard index",
        "shares",
        share_bins(OVERLAP_BINS),
        "the share of edges with an overlap of {}",
        ("Overlap of an edge's ends", "Share of edges"),
    ),
    Part(
        "clustering",
        "local clustering",
        "what share of the pairs of a node's neighbours are linked",
        "mean local clustering",
        "shares",
        share_bins(CLUSTERING_BINS),
        "the share of nodes with a clustering of {}",
        ("Local clustering", "Share of nodes"),
    ),
)
_OF_WHOLE_GRAPHS = (
    Part(
        "cores",
        "core numbers",
        "the largest c such that a node is in a set where all have c neighbours",
        "mean core number",
        "shares",
        None,
        "the share of nodes with a core number of {}",
        ("Core number", "Share of nodes"),
    ),
    Part(
        "distances",
        "distances",
        "how many steps lie between two nodes, where there is a path",
        "mean distance",
        "shares",
        None,
        "the share of pairs at a distance of {}",
        ("Steps between two nodes", "Share of connected pairs"),
        least_count=1,
    ),
    Part(
        "components",
        "components",
        "how many separate pieces a graph has, and how much of it the largest holds",
        "number of components",
        "components",
        ("number of components", "largest component's share"),
        "the {}",
        ("", ""),
    ),
)
_SPECTRUM = Part(
    "spectrum",
    "random walks (the spectrum)",
    "the eigenvalues of a random walk, which tell how soon it comes back to where it began",
    "chance to be back in 2 steps",
    "moments",
    [str(degree) for degree in range(2, HIGHEST_POLYNOMIAL + 1)],
    "the smoothed share of eigenvalues near {}",
    ("Eigenvalue", "Share of eigenvalues, smoothed"),
)
_ENDS = Part(
    "spectrum_ends",
    "bottlenecks (the spectrum's ends)",
    "how hard a graph is to cut in two, and how close it is to having two sides",
    "spectral gap",
    "values",
    ("second largest", "smallest"),
    "the {} eigenvalue",
    ("", "Eigenvalue"),
)
_TRIADS = Part(
    "triads",
    "directed triads",
    "how often each connected pattern of directions among three nodes occurs",
    "share of 2-step paths closed",
    "counts",
    TRIADS,
    "the number of {} triads per node",
    ("", "Triads per node"),
)


def built_in_parts(*, directed: bool, sides: Sequence[str] | None) -> list[Part]:
    """Return the parts that graphs of one kind have. ``sides`` names those of bipartite graphs."""
    if sides is None:
        parts = [_MOTIFS, *_OF_TRIANGLES, _FOUR_CYCLES, *_OF_WHOLE_GRAPHS, _SPECTRUM, _ENDS]
        return [*parts, _TRIADS] if directed else parts
    centred = [f"{side}-centred {motif}" for motif in ("3-path", "star") for side in sides]
    return [
        replace(_MOTIFS, bins=[*centred, "4-path", "4-cycle"]),
        _FOUR_CYCLES,
        *_OF_WHOLE_GRAPHS,
        replace(_SPECTRUM, bins=[str(degree) for degree in range(2, HIGHEST_POLYNOMIAL + 1, 2)]),
        replace(_ENDS, bins=["second largest"], meaning="how hard a graph is to cut in two"),
    ]


def own_part(name: str, length: int, number: str) -> Part:
    """Return the part that is a user's vector."""
    bins = [str(entry) for entry in range(length)]
    in_words = "entry {} of " + name.replace("{", "{{").replace("}", "}}")
    return Part(name, name, "", number, "values", bins, in_words, ("Entry", name))
