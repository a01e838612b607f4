"""Average each graph over its block orders, weighted by their likelihood under a template.

The likelihood is the extended quasi-likelihood of Nelder and Pregibon: the binomial deviance over
the variance inflation. It has the beta-binomial's mean and variance, is exact at rho = 0, and
needs one logarithm a term where the beta-binomial needs three gamma functions.

Arrays here are (cells, graphs), with all problems' graphs side by side, so that every operation
runs along the long axis.
"""

import itertools
from typing import Protocol

import numpy as np
from scipy.special import expit, xlogy

from .._typing import Array
from . import cells
from .arrays import chunks, ratio
from .template import Moments, Template, inflation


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
        self._data = _data(edges, pairs)
        self._plain = _flatten(self._shape, *Moments.of(edges, pairs))
        self._orders, self._picker = cells.all_orders(cells.block_count(edges))
        self._parts = list(chunks(self._data.shape[2], max(self._picker.shape), 2**17))

    def moments(self, template: Template) -> Moments:
        parameters = _parameters(template, self._shape)
        out = np.empty_like(self._plain)
        for part in self._parts:
            scores, trust = self._scores(parameters, part)
            scores -= scores.max(axis=0)
            # The floor keeps subnormal numbers, which are slow, out of what follows.
            posterior = np.exp(np.maximum(scores, -200, out=scores), out=scores)
            trust *= (self._picker.T @ posterior).reshape(trust.shape)
            out[..., part] = np.einsum("tcg,mcg->mtg", trust, self._plain[..., part])
            out[..., part] /= posterior.sum(axis=0)
        return _unflatten(out, self._shape)

    def best(self, template: Template) -> Array:
        parameters = _parameters(template, self._shape)
        best = [self._scores(parameters, part)[0].argmax(axis=0) for part in self._parts]
        return np.asarray(self._orders[np.concatenate(best)])

    def _scores(self, parameters: Array, part: slice) -> tuple[Array, Array]:
        table, trust = _terms(self._data[:, None, :, part], parameters[:, :, None, part])
        return self._picker @ table.reshape(self._picker.shape[1], -1), trust


class SampledOrders:
    """Keep a Markov chain over each graph's orders; `moments` gives its next state."""

    exact = steady = False

    def __init__(self, edges: Array, pairs: Array, rng: np.random.Generator) -> None:
        k = cells.block_count(edges)
        self._shape, self._rng = edges.shape, rng
        self._data = _data(edges, pairs)  # always in the current order
        self._orders = np.tile(np.arange(k)[:, None], self._data.shape[2])
        self._swaps = [
            (a, b, *cells.exchanged(k, a, b)) for a, b in itertools.combinations(range(k), 2)
        ]

    def moments(self, template: Template) -> Moments:
        parameters = _parameters(template, self._shape)
        # A sweep can pass without a swap by chance, so go by how many were to be expected.
        self.steady = self._sweep(parameters, greedy=False) < 1e-3 * self._data.shape[2]
        edges, pairs = self._data[:2]
        moments = np.array(Moments.of(edges, pairs)) / inflation(pairs, parameters[2])
        return _unflatten(moments, self._shape)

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
            current = _terms(data, fixed)[0]
            for a, b, changed, source in self._swaps:
                swapped = data[:, source]
                proposed = _terms(swapped, fixed[:, changed])[0]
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


def _unflatten(moments: Array, shape: tuple[int, ...]) -> Moments:
    return Moments(*(np.ascontiguousarray(each.T).reshape(shape) for each in moments))


def _data(edges: Array, pairs: Array) -> Array:
    density = ratio(edges, pairs)
    saturated = xlogy(edges, density) + xlogy(pairs - edges, 1 - density)
    return _flatten(edges.shape, edges, pairs, saturated)


def _parameters(template: Template, shape: tuple[int, ...]) -> Array:
    log_gap = np.log1p(-template.mean)
    return _flatten(shape, np.log(template.mean) - log_gap, log_gap, template.rho)


def _terms(data: Array, parameters: Array) -> tuple[Array, Array]:
    """Return the cells' log-likelihoods, and the inverse of their variance inflation."""
    (edges, pairs, saturated), (logit, log_gap, rho) = data, parameters
    trust = np.maximum(pairs - 1, 0) * rho
    trust += 1
    np.reciprocal(trust, out=trust)
    terms = edges * logit
    scratch = pairs * log_gap
    terms += scratch
    terms -= saturated
    terms *= trust
    np.log(trust, out=scratch)
    scratch *= 0.5
    terms += scratch
    return terms, trust
