"""The test of a family with thousands of items: the edges of graphs with common nodes."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import scipy.sparse as sp

from ..._typing import Array, Sparse
from ..arrays import chunks, ratio
from .design import Design
from .edge_sums import edge_sum, independent_parts
from .local import LocalTest, benjamini_hochberg, from_counts, running_maxima
from .pvalues import Evidence, Local, mean_of_reciprocals, pvalues
from .residuals import graph_weights, unit_residuals, weighted_basis, welch_factors
from .schemes import Scheme
from .studentizing import orthonormalized

_WEIGHTS = 3, 0.5, 0.5  # of the sum over all edges, the largest edge and the largest node
_STEPPED_SINGLY = 512  # edges
_POOLED = 250  # resamples, at least, from which all edges' terms are pooled
_POOLED_AT_ONCE = 2**21  # terms
_ONE_GRAPHS_SHARE = 0.8  # of an edge's variation; beyond it, the edge is that graph's alone
_FEWEST_TO_TELL = 8  # graphs; among fewer, one often has such a share
_EDGES_AT_ONCE, _RESAMPLES_AT_ONCE = 1024, 256  # their terms stay in the cache
_TIE = 1 - 1e-4  # terms are in single precision


class EdgeTest:
    """Combines the sum over all edges with the largest term of an edge, and that of a node.

    ``sums`` has, for each family of nodes or of block pairs, a matrix that adds up their edges.
    """

    def __init__(
        self,
        values: Array,
        graphs: Array,
        sums: Mapping[str, Sparse],
        design: Design,
        scheme: Scheme,
    ) -> None:
        weights = graph_weights(values, graphs, design)
        self._roots, self._basis = np.sqrt(weights), weighted_basis(design, weights)
        self._exact = scheme.exact
        self.width = 4 * scheme.observed.size
        observed = orthonormalized(scheme.observed, self._roots, self._basis)
        residuals, is_testable = _residuals(values, graphs, design, weights, observed[:, 0])

        self._sum = edge_sum(residuals, self._basis, observed[:, 0], design)
        self._sums = [self._sum(observed)]
        # Flipping signs leaves each gap where it is, but permuting does not.
        self._gaps_move = design.subjects is None and bool(np.isnan(values.sum(axis=0)).any())
        terms = np.concatenate(
            [
                _terms(residuals[part], observed.astype(np.float32), self._gaps_move)[:, 0]
                for part in _tiles(0, len(residuals)) or [slice(0)]
            ]
        ).astype(float)
        if design.subjects is None:
            terms *= welch_factors(values, graphs, design, weights)
        self._edges = _EdgeSteps(terms, is_testable, scheme)
        self._residuals = residuals[self._edges.order]
        stacked = sp.csc_array(sp.vstack(list(sums.values())), dtype=np.float32)
        stacked = stacked[:, self._edges.order]
        self._tiles = [(part, sp.csr_array(stacked[:, part])) for part in self._edges.tiles]
        self._splits = np.cumsum([adding.shape[0] for adding in sums.values()])
        self._summed = {
            name: LocalTest(adding @ terms, exact=scheme.exact, centred=True, tie=_TIE)
            for name, adding in sums.items()
        }

    def add(self, columns: Array) -> None:
        """Take resampled X, of shape (columns, resamples, graphs)."""
        columns = orthonormalized(columns, self._roots, self._basis)
        self._sums.append(self._sum(columns))
        for part in chunks(columns.shape[1], 1, _RESAMPLES_AT_ONCE):
            self._add_terms(columns[:, part].astype(np.float32))

    def _add_terms(self, columns: Array) -> None:
        sums = np.zeros((self._splits[-1], columns.shape[1]), dtype=np.float32)

        def tiles() -> Iterator[Array]:
            for part, adding in self._tiles:
                terms = _terms(self._residuals[part], columns, self._gaps_move)
                np.add(sums, adding @ terms, out=sums)
                yield terms

        self._edges.add(tiles(), columns.shape[1])
        for test, own in zip(self._summed.values(), np.split(sums, self._splits), strict=False):
            test.add(own)

    def result(self) -> Evidence:
        """Return the combined test, with the local tests of edges and of their sums."""
        sums = np.concatenate(self._sums)
        statistics = (
            (sums[0], sums[1:]),
            self._edges.largest(),
            self._summed["nodes"].largest(),
        )
        observed, nulls = map(np.array, zip(*statistics, strict=True))
        combined = mean_of_reciprocals(observed, nulls, _WEIGHTS, exact=self._exact)
        pvalue = float(pvalues(combined[0], combined[1:], exact=self._exact))
        local = {name: test.result() for name, test in self._summed.items()}
        local["edges"] = self._edges.result()
        return Evidence(float(combined[0]), pvalue, combined[1:], self._exact, [pvalue], 0, local)


class _EdgeSteps:
    """Local tests of edges, whose terms are scaled already and are never all held.

    Edges come in tiles, strongest first. The step-down goes edge by edge through the first tile,
    and then a tile at a time, which errs on the safe side.
    """

    def __init__(self, terms: Array, is_testable: Array, scheme: Scheme) -> None:
        self._terms, self._exact = terms, scheme.exact
        self.order = np.lexsort((-terms, ~is_testable))
        count = int(is_testable.sum())
        self._bounds = terms[self.order[:count]] * _TIE
        stepped_singly = min(count, _STEPPED_SINGLY)
        self._tested = [slice(0, stepped_singly), *_tiles(stepped_singly, count)] if count else []
        self.tiles = self._tested + _tiles(count, terms.size)
        self._stepped = np.zeros(stepped_singly, dtype=np.int64)
        self._maxima: list[Array] = []  # each of shape (tiles, resamples)
        # Too few resamples for each edge to have its own null distribution, so they share one.
        self._stride = 1 + scheme.count // max(_POOLED, _POOLED * 1000 // max(count, 1))
        self._pooled = 0
        self._reaching = np.zeros(count, dtype=np.int64)

    def add(self, tiles: Iterable[Array], resamples: int) -> None:
        maxima = np.zeros((len(self._tested) + 1, resamples), dtype=np.float32)
        first = np.zeros((0, resamples), dtype=np.float32)
        pool = []
        for i, terms in enumerate(tiles):
            if i < len(self._tested):
                maxima[i] = terms.max(axis=0)
                pool.append(terms[:, :: self._stride].flatten())
                if i == 0:
                    first = terms
                if len(pool) * pool[-1].size > _POOLED_AT_ONCE or i + 1 == len(self._tested):
                    self._count_pooled(np.concatenate(pool))
                    pool = []
        self._maxima.append(running_maxima(maxima))
        if self._tested:
            np.maximum(first[-1], maxima[1], out=first[-1])
            self._stepped += (running_maxima(first) >= self._bounds[: len(first), None]).sum(axis=1)

    def _count_pooled(self, terms: Array) -> None:
        terms.sort()
        self._reaching += terms.size - terms.searchsorted(self._bounds.astype(np.float32))
        self._pooled += terms.size

    def largest(self) -> tuple[float, Array]:
        return float(self._bounds.max(initial=0)), np.hstack(self._maxima)[0].astype(float)

    def result(self) -> Local:
        maxima = np.hstack(self._maxima)
        count = self._bounds.size
        steps = [from_counts(self._stepped, maxima.shape[1], exact=self._exact)]
        steps += [
            pvalues(self._bounds[part], null, exact=self._exact)
            for part, null in zip(self._tested[1:], maxima[1:], strict=False)
        ]
        adjusted, alone = np.ones((2, self._terms.size))
        adjusted[self.order[:count]] = np.maximum.accumulate(np.concatenate(steps))
        alone[self.order[:count]] = from_counts(self._reaching, self._pooled, exact=False)
        is_tested = np.argsort(self.order) < count
        return Local(adjusted, benjamini_hochberg(alone, is_tested), self._terms)


def _tiles(start: int, stop: int) -> list[slice]:
    return [slice(i, min(i + _EDGES_AT_ONCE, stop)) for i in range(start, stop, _EDGES_AT_ONCE)]


def _residuals(
    values: Array, graphs: Array, design: Design, weights: Array, observed: Array
) -> tuple[Array, Array]:
    """Also mark the edges that can be tested alone: those that vary, and not in one graph only."""
    residuals = np.empty((len(values), graphs.size), dtype=np.float32)
    is_testable = np.empty(len(values), dtype=bool)
    for part, own, _ in unit_residuals(values, graphs, design, weights):
        residuals[part] = _standardized(own, observed, design)
        squares = own**2
        is_testable[part] = residuals[part].any(axis=1)
        if design.subjects is None and graphs.size >= _FEWEST_TO_TELL:
            is_testable[part] &= squares.max(axis=1) <= _ONE_GRAPHS_SHARE * squares.sum(axis=1)
    return residuals, is_testable


def _terms(residuals: Array, columns: Array, has_gaps: bool) -> Array:
    """Return (edges, resamples). Each has a mean of about 1 for each column of X."""
    known = (residuals != 0).astype(np.float32) if has_gaps else None

    def squares(column: Array) -> Array:
        scores: Array = residuals @ column.T
        np.square(scores, out=scores)
        if known is not None:  # only the graphs that have an edge add to its variance
            scores /= np.maximum(known @ np.square(column).T, 1e-6)
        return scores

    terms = squares(columns[0])
    for column in columns[1:]:
        terms += squares(column)
    return terms


def _standardized(residuals: Array, observed: Array, design: Design) -> Array:
    """With subjects, only their summed scores are independent, so those set an edge's scale."""
    if design.subjects is None:
        return residuals
    variances = (independent_parts(residuals, observed, design) ** 2).sum(axis=1)
    return np.asarray(residuals * np.sqrt(ratio(1.0 * (variances > 1e-9), variances))[:, None])
