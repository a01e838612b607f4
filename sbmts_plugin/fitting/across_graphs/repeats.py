"""Find the graphs that a study has twice."""

from collections import Counter

from ...engine.fit import edge_count, pair_count
from ..each_graph.fitter import GraphSummary
from ..parallel.streaming import Outcome
from .blocks import Outcomes

_FEWEST_TO_IDENTIFY = 10  # edges, and gaps; smaller graphs are often equal by chance
_CHANCE_REPEATS = 0.02  # of stored fits, which keep so little that among many, a few agree


def repeats(outcomes: Outcomes, *, within_samples: bool) -> list[tuple[str, str]]:
    """Return the name of each copy, with that of the graph that it repeats."""
    first_of: dict[object, str] = {}
    found = []
    checksums = Counter(outcome.checksum for outcome in outcomes)
    for outcome in outcomes:
        if checksums[outcome.checksum] > 1 and (identity := _identity(outcome)) is not None:
            key = identity, outcome.sample if within_samples else None
            if key in first_of:
                found.append((outcome.name, first_of[key]))
            first_of.setdefault(key, outcome.name)
    are_ready = all(outcome.checksum is None for outcome in outcomes)
    return [] if are_ready and len(found) <= _CHANCE_REPEATS * len(outcomes) else found


def _identity(outcome: Outcome[GraphSummary]) -> object:
    """Return what a graph shares with its copies alone; None if others could well share it."""
    fit = outcome.value.fits[-1]
    edges = edge_count(fit)
    gaps = pair_count(fit) - edges
    if edges < _FEWEST_TO_IDENTIFY or (gaps < _FEWEST_TO_IDENTIFY and not fit.weighted):
        return None
    if outcome.checksum is not None:
        return outcome.checksum
    details = fit.dispersion if fit.weight_sums is None else fit.weight_sums.tobytes()
    return (hash(fit), details) if details and (fit.k > 1 or fit.weighted) else None
