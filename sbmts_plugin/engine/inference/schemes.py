"""Resample a design's tested columns: permute their rows, or flip each subject's sign."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..arrays import chunks
from .conditional import conditional_draw
from .design import Design
from .resampling import Permutations


@dataclass(frozen=True)
class Scheme:
    """Resamples of X have the shape (columns, resamples, graphs)."""

    observed: Array  # one resample
    count: int
    exact: bool  # whether these are all that there are, the observed one among them
    #: Yields the resamples in batches that stay small when each yields so many numbers.
    batches: Callable[[int], Iterator[Array]]


def resamples(design: Design, most: int, rng: np.random.Generator) -> Scheme:
    """Return the scheme that suits the design, with at most ``most`` resamples."""
    if design.likeness is not None:
        return _conditional(design, most, rng)
    if design.subjects is not None:
        return _flips(design.contrasts, design.subjects, most, rng)
    if (members := design.smaller_group) is not None:
        # A split is much cheaper to draw than a whole permutation.
        plan = Permutations(members.size, int(members.sum()), most)
        return Scheme(
            members[None, None] * 1.0,
            plan.count,
            plan.exact,
            lambda width: (splits.in_first[None] for splits in plan.batches(rng, width)),
        )
    strata = np.zeros(len(design.tested), int) if design.strata is None else design.strata
    return _permutations(design.contrasts, strata, most, rng)


def _conditional(design: Design, count: int, rng: np.random.Generator) -> Scheme:
    observed, draw = conditional_draw(design, rng)
    # Two groups are drawn as bytes, graph by graph, which pays only for many resamples at once.
    at_once = 2**26 if design.subjects is None and np.unique(observed, axis=0).size == 2 else 2**20

    def batches(width: int) -> Iterator[Array]:
        for many in chunks(count, observed.size, at_once):
            drawn = draw(many.stop - many.start, rng)
            for part in chunks(drawn.shape[1], observed.size + width):
                yield drawn[:, part].astype(float)

    return Scheme(observed.T[:, None], count, False, batches)


def _flips(columns: Array, subjects: Array, most: int, rng: np.random.Generator) -> Scheme:
    """Hemerik, Goeman and Finos (2020): each subject's score is as likely to have either sign."""
    count = int(subjects.max()) + 1
    exact = 2**count <= most
    total = 2**count if exact else most

    def batches(width: int) -> Iterator[Array]:
        for part in chunks(total, columns.size + width):
            if exact:
                bits = np.arange(part.start, part.stop)[:, None] >> np.arange(count) & 1
            else:
                bits = rng.integers(2, size=(part.stop - part.start, count), dtype=np.uint32)
            yield columns.T[:, None] * (1.0 - 2 * bits)[:, subjects]

    return Scheme(columns.T[:, None], total, exact, batches)


def _permutations(columns: Array, strata: Array, most: int, rng: np.random.Generator) -> Scheme:
    """Smith's scheme (Winkler et al., 2014): permute the rows of X, once Z is taken out of it."""
    places = np.argsort(strata, kind="stable")
    rows = np.column_stack([strata, columns.round(10) + 0.0])
    _, examples, repeats = np.unique(rows, axis=0, return_index=True, return_counts=True)
    log_ways = sum(map(math.lgamma, np.bincount(strata) + 1)) - sum(map(math.lgamma, repeats + 1))
    exact = log_ways < math.log(most + 0.5)
    total = round(math.exp(log_ways)) if exact else most
    home = np.argsort(places)

    def every() -> Iterator[list[int]]:
        within = (
            _arrangements(examples[own].tolist(), repeats[own].tolist())
            for own in (strata[examples] == stratum for stratum in range(strata.max() + 1))
        )
        return (list(itertools.chain(*parts)) for parts in itertools.product(*within))

    def batches(width: int) -> Iterator[Array]:
        listed = every() if exact else iter(())
        for part in chunks(total, columns.size + width):
            size = part.stop - part.start
            if exact:
                sources = np.array(list(itertools.islice(listed, size)))
            else:
                sources = np.argsort(rng.random((size, strata.size)) + 2 * strata, axis=1)
            yield columns.T.take(sources[:, home] if strata.any() else sources, axis=1)

    return Scheme(columns.T[:, None], total, exact, batches)


def _arrangements(items: Sequence[int], repeats: Sequence[int]) -> Iterator[list[int]]:
    """Yield each distinct order of items that repeat."""
    if len(items) == 1:
        yield [items[0]] * repeats[0]
        return
    for places in itertools.combinations(range(sum(repeats)), repeats[0]):
        for rest in _arrangements(items[1:], repeats[1:]):
            for place in places:
                rest.insert(place, items[0])
            yield rest
