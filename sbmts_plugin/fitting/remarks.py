"""What a reader should know of how the graphs were taken."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._typing import Array
from ..checks.names import counted
from ..engine.fit import BlockFit
from ..plugins.detector import Detector
from .parallel import Outcome
from .samples import Ready
from .settings import Settings

_NEARLY_COMPLETE = 0.7  # a density


def graph_notes(fits: Sequence[BlockFit]) -> Iterator[str]:
    loops, repeats = sum(x.self_loops for x in fits), sum(x.parallel_edges for x in fits)
    if loops or repeats:
        how = "added up" if fits[0].weighted else "counted once"
        yield f"Self-loops dropped: {loops:,}. Repeated edges {how}: {repeats:,}."
    if ignored := [fit.ignored_weights for fit in fits if fit.ignored_weights]:
        names = sorted(set(ignored))
        yield (
            f"Weights were ignored: {' or '.join(map(repr, names))} varies between the edges of "
            f"{counted(len(ignored), 'graph')}. {_to_test(names)}"
        )
    if zeros := sum(fit.zero_edges for fit in fits):
        yield (
            f"Edges of weight 0 that count as edges: {zeros:,}. To drop them, pass threshold=0 "
            "(--threshold 0)."
        )
    for field, why in (
        ("unmeasured_nodes", "as not measured, since their whole row is missing"),
        ("unlabelled_nodes", "for having no label in the partition"),
    ):
        if counts := [getattr(fit, field) for fit in fits if getattr(fit, field)]:
            yield f"Nodes left out {why}: {sum(counts):,}, in {counted(len(counts), 'graph')}."


def detector_notes(detector: Detector | None, fit: BlockFit, joint: bool) -> Iterator[str]:
    if (
        detector is not None
        and not detector.takes_matrices
        and (fit.weighted or fit.directed or joint)
    ):
        seen = ["the edges without direction"] * fit.directed
        seen += ["only the pairs above the graph's mean weight"] * (fit.weighted or joint)
        yield (
            f"The detector {detector.name!r} takes plain graphs, so it saw {', and '.join(seen)}. "
            "The test itself used the graphs as they are."
        )


def cutting_notes(fits: Sequence[BlockFit], uncut: Array | None) -> Iterator[str]:
    if uncut is not None:
        sizes = np.array([fit.sizes.sum() + fit.unlabelled_nodes for fit in fits])
        yield (
            f"To match sizes, {(sizes < uncut).sum():,} of {counted(len(fits), 'graph')} were cut "
            f"down to random nodes. That cost {1 - sizes.sum() / max(uncut.sum(), 1):.0%} of all "
            f"nodes, and {1 - (sizes**2).sum() / max((uncut**2).sum(), 1):.0%} of their pairs."
        )


def weight_warning(fits: Sequence[BlockFit]) -> str | None:
    full = [
        fit.ignored_weights
        for fit in fits
        if fit.ignored_weights and fit.sizes.sum() >= 5 and density(fit) >= _NEARLY_COMPLETE
    ]
    if 4 * len(full) < len(fits):
        return None
    return (
        f"Weights were ignored, and without them {len(full):,} of {counted(len(fits), 'graph')} "
        f"are nearly complete, so little is left to differ. {_to_test(full)}"
    )


def unused_options_warning(settings: Settings, outcomes: Sequence[Outcome[Any]]) -> str | None:
    """Fits that record their settings are compared with these; those built by hand cannot be."""
    given = [name for name in ("threshold", "transform") if getattr(settings, name) is not None]
    bare = [x.name for x in outcomes if isinstance(x.value, Ready) and not x.value.fits[0].origin]
    if not (given and bare):
        return None
    return (
        f"{' and '.join(given)} cannot change ready fits, so {counted(len(bare), 'fit')}, such as "
        f"{bare[0]}, went in as given. Apply that to the graphs before they are counted."
    )


def edge_count(fit: BlockFit) -> int:
    return int((fit.edge_counts if fit.directed else np.triu(fit.edge_counts)).sum())


def density(fit: BlockFit) -> float:
    n = int(fit.sizes.sum())
    return edge_count(fit) * (2 - fit.directed) / max(n * (n - 1), 1)


def _to_test(names: Sequence[str]) -> str:
    if len({name.lower() for name in names}) > 1:
        return "To test them, give them one name in all graphs, and pass that as weight."
    return f"To test them, pass weight={names[0]!r} (--weight {names[0]})."
