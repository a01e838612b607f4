"""Average each graph over its block orders, weighted by their beta-binomial likelihood.

Arrays here are (cells, graphs), with all problems' graphs side by side, so that every operation
runs along the long axis.
"""

import itertools
from collections.abc import Iterable
from typing import Protocol

import numpy as np
from scipy.special import expit, gammaln

from .._typing import Array
from . import cells
from .arrays import chunks
from .template import Moments, Template, inflation

# Below this the gamma functions lose their digits, and the binomial is as good.
_MIN_RHO = 1e-10


class OrderAverager(Protocol):
    #: Whether `moments` is exact, and not a random draw.
    exact: bool
    #: Whether another call of `moments` with the same template would give the same.
    steady: bool

    def moments(self, template: Template) -> Moments: ...

    def best(self, template: Template) -> Array:
        """Return each graph's likeliest order, shape (graphs, k)."""


def order_averager(edges: Array, pairs: Array, rng: np.random.Generator) -> OrderAverager:
    if cells.block_count(edges) <= cells.MAX_ENUMERATED_K:
        return AllOrders(edges, pairs)
    return SampledOrders(edges, pairs, rng)


class AllOrders:
    """Score every order, as sums over one table of (template cell, graph cell) terms."""

    exact = steady = True

    def __init__(self, edges: Array, pairs: Array) -> None:
        self._shape = edges.shape
        self._plain = _flatten(self._shape, *Moments.of(edges, pairs)[:4])
        self._data = self._plain[1:3]  # pairs and edges
        self._orders, self._picker = cells.all_orders(cells.block_count(edges))
        self._parts = list(chunks(self._data.shape[2], max(self._picker.shape), 2**17))

    def moments(self, template: Template) -> Moments:
        parameters = _parameters(template, self._shape)
        out = np.empty((len(Moments._fields), *self._plain.shape[1:]))
        for part in self._parts:
            scores = self._scores(parameters, part)
            scores -= scores.max(axis=0)
            # The floor keeps subnormal numbers, which are slow, out of what follows.
            posterior = np.exp(np.maximum(scores, -200, out=scores), out=scores)
            inflated = inflation(self._data[0, :, part], parameters[0, :, None, part])
            shares = (self._picker.T @ posterior).reshape(inflated.shape)
            out[:4, :, part] = np.einsum("tcg,mcg->mtg", shares, self._plain[..., part])
            out[4:, :, part] = np.einsum("tcg,mcg->mtg", shares / inflated, self._data[..., part])
            out[..., part] /= posterior.sum(axis=0)
        return _unflatten(out, self._shape)

    def best(self, template: Template) -> Array:
        parameters = _parameters(template, self._shape)
        best = [self._scores(parameters, part).argmax(axis=0) for part in self._parts]
        return np.asarray(self._orders[np.concatenate(best)])

    def _scores(self, parameters: Array, part: slice) -> Array:
        table = _terms(self._data[:, None, :, part], parameters[:, :, None, part])
        return np.asarray(self._picker @ table.reshape(self._picker.shape[1], -1))


class SampledOrders:
    """Keep a Markov chain over each graph's orders; `moments` gives its next state."""

    exact = steady = False

    def __init__(self, edges: Array, pairs: Array, rng: np.random.Generator) -> None:
        k = cells.block_count(edges)
        self._shape, self._rng = edges.shape, rng
        self._data = _flatten(self._shape, pairs, edges)  # always in the current order
        self._orders = np.tile(np.arange(k)[:, None], self._data.shape[2])
        self._swaps = [
            (a, b, *cells.exchanged(k, a, b)) for a, b in itertools.combinations(range(k), 2)
        ]

    def moments(self, template: Template) -> Moments:
        parameters = _parameters(template, self._shape)
        # A sweep can pass without a swap by chance, so go by how many were to be expected.
        self.steady = self._sweep(parameters, greedy=False) < 1e-3 * self._data.shape[2]
        pairs, edges = self._data
        return _unflatten(Moments.of(edges, pairs).deflated(parameters[0]), self._shape)

    def best(self, template: Template) -> Array:
        parameters = _parameters(template, self._shape)
        for _ in range(20):
            before = self._orders.copy()
            self._sweep(parameters, greedy=True)
            if np.array_equal(before, self._orders):
                break
        return self._orders.T.copy()

    def _sweep(self, parameters: Array, *, greedy: bool) -> float:
        """Offer every swap of two blocks once to every graph; return how many should be taken."""
        expected = 0.0
        for part in chunks(self._data.shape[2], 2 * len(self._orders), 2**14):
            data, orders = self._data[..., part].copy(), self._orders[:, part]
            fixed = parameters[..., part].copy()
            current = _terms(data, fixed)
            for a, b, changed, source in self._swaps:
                swapped = data[:, source]
                proposed = _terms(swapped, fixed[:, changed])
                gain = (proposed - current[changed]).sum(axis=0)
                # Barker's rule. Metropolis would take every swap between tied orders, and
                # so cycle through a few of them in place of mixing.
                chance = expit(gain)
                expected += chance.sum()
                takes = gain > 1e-6 if greedy else self._rng.random(gain.size) < chance
                moved = np.flatnonzero(takes)
                if moved.size:
                    data[:, changed[:, None], moved] = swapped[..., moved]
                    current[changed[:, None], moved] = proposed[:, moved]
                    orders[a, moved], orders[b, moved] = orders[b, moved], orders[a, moved]
            self._data[..., part] = data
        return expected


def _flatten(shape: tuple[int, ...], *arrays: Array) -> Array:
    stacked = [np.broadcast_to(each, shape).reshape(-1, shape[-1]).T for each in arrays]
    return np.array(stacked, dtype=float, order="C")


def _unflatten(moments: Iterable[Array], shape: tuple[int, ...]) -> Moments:
    return Moments(*(np.ascontiguousarray(each.T).reshape(shape) for each in moments))


def _parameters(template: Template, shape: tuple[int, ...]) -> Array:
    mean = template.mean
    return _flatten(shape, template.rho, mean, np.log(mean), np.log1p(-mean))


def _terms(data: Array, parameters: Array) -> Array:
    """Return the cells' log-likelihoods, without the factors that all orders share."""
    (pairs, edges), (rho, mean, log_mean, log_gap) = data, parameters
    terms: Array = edges * log_mean
    terms += (pairs - edges) * log_gap
    spread = rho > _MIN_RHO
    if spread.any():
        # Gamma functions are most of the cost, so only the cells with a spread get them.
        spread = np.broadcast_to(spread, terms.shape)
        pairs, edges, rho, mean = (
            np.broadcast_to(each, terms.shape)[spread] for each in (pairs, edges, rho, mean)
        )
        total = 1 / rho - 1
        successes, failures = edges + mean * total, pairs - edges + (1 - mean) * total
        terms[spread] = gammaln(successes) + gammaln(failures) - gammaln(pairs + total)
    return terms
