"""Find the graphs that a study has twice."""

from collections.abc import Sequence

from .common_blocks import Outcomes
from .fitter import Fitted
from .parallel import Outcome

_FEWEST_TO_IDENTIFY = 10  # edges, and gaps; smaller graphs are often equal by chance
_CHANCE_REPEATS = 0.02  # of ready fits, which keep so little that among many, a few agree


def repeats(outcomes: Outcomes, *, within_samples: bool) -> list[tuple[str, str]]:
    """Return the name of each copy, with that of the graph that it repeats."""
    first_of: dict[object, str] = {}
    found = []
    for each in outcomes:
        if (identity := _identity(each)) is not None:
            key = identity, each.sample if within_samples else None
            if key in first_of:
                found.append((each.name, first_of[key]))
            first_of.setdefault(key, each.name)
    are_ready = all(each.checksum is None for each in outcomes)
    return [] if are_ready and len(found) <= _CHANCE_REPEATS * len(outcomes) else found


def in_words(found: Sequence[tuple[str, str]]) -> str:
    more = f", and {len(found) - 1:,} more are identical to others" if found[1:] else ""
    return f"{found[0][0]} is identical to {found[0][1]}{more}."


def _identity(outcome: Outcome[Fitted]) -> object:
    """Return what a graph shares with its copies alone; None if others could well share it."""
    fit = outcome.value.fits[-1]
    n, halves = int(fit.sizes.sum()), 2 - fit.directed
    edges = int(fit.edge_counts.sum() + (halves - 1) * fit.edge_counts.trace()) // halves
    gaps = n * (n - 1) // halves - edges
    if edges < _FEWEST_TO_IDENTIFY or (gaps < _FEWEST_TO_IDENTIFY and not fit.weighted):
        return None
    if outcome.checksum is not None:
        return outcome.checksum
    details = fit.dispersion if fit.weight_sums is None else fit.weight_sums.tobytes()
    return (hash(fit), details) if details and (fit.k > 1 or fit.weighted) else None
