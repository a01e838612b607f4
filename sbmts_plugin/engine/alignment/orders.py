"""Average each graph over its block orders, weighted by their likelihood under the template.

Arrays here are (block pairs, graphs), with all problems' graphs side by side, so that every
operation runs along the long axis.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from scipy.special import expit, softmax

from ..._typing import Array
from ..arrays import chunks
from ..block_pairs import BlockPairs, all_orders
from ..models.template import EdgeModel, Moments, Template, inflation


class OrderAverager(Protocol):
    #: Whether `moments` is exact, and not a random draw.
    exact: bool
    #: Whether another call of `moments` with the same template would give the same.
    steady: bool

    def moments(self, template: Template) -> Moments:
        """Return each graph's totals, averaged over its orders; (problems, graphs, block pairs)."""

    def best(self, template: Template) -> Array:
        """Return each graph's likeliest order, shape (graphs, k)."""

    def placements(self, template: Template) -> Array:
        """Return the chance that each position holds each block, shape (graphs, k, k)."""

    def forget(self) -> None:
        """Leave the draws so far out of `placements`."""


def order_averager(
    block_pairs: BlockPairs, data: Array, model: EdgeModel, rng: np.random.Generator
) -> OrderAverager:
    """Return an exact averager if all block orders can be scored, or else one that samples them."""
    if block_pairs.is_enumerable:
        return AllOrders(block_pairs, data, model)
    return SampledOrders(block_pairs, data, model, rng)


class AllOrders:
    """Score every order from one table of terms, by the template's and the graph's block pair."""

    exact = steady = True

    def __init__(self, block_pairs: BlockPairs, data: Array, model: EdgeModel) -> None:
        self._shape, self._model = data.shape[1:], model
        self._plain = _flatten(self._shape, *Moments.plain(data))
        self._data = self._plain[1:3]  # pairs and sums
        self._orders, self._picker = all_orders(block_pairs)
        self._parts = list(chunks(self._data.shape[2], max(self._picker.shape), 2**17))

    def moments(self, template: Template) -> Moments:
        parameters = _flatten(self._shape, *self._model.parameters(template))
        out = np.empty((2 + len(self._plain), *self._plain.shape[1:]))
        for part in self._parts:
            scores = self._scores(parameters, part)
            scores -= scores.max(axis=0)
            # The floor keeps subnormal numbers, which are slow, out of what follows.
            posterior = np.exp(np.maximum(scores, -200, out=scores), out=scores)
            inflated = inflation(self._data[0, :, part], parameters[0, :, None, part])
            shares = (self._picker.T @ posterior).reshape(inflated.shape)
            out[2:, :, part] = np.einsum("tcg,mcg->mtg", shares, self._plain[..., part])
            out[:2, :, part] = np.einsum("tcg,mcg->mtg", shares / inflated, self._data[..., part])
            out[..., part] /= posterior.sum(axis=0)
        return _unflatten(out, self._shape)

    def best(self, template: Template) -> Array:
        parameters = _flatten(self._shape, *self._model.parameters(template))
        best = [self._scores(parameters, part).argmax(axis=0) for part in self._parts]
        return np.asarray(self._orders[np.concatenate(best)])

    def placements(self, template: Template) -> Array:
        parameters = _flatten(self._shape, *self._model.parameters(template))
        matrices = np.eye(self._orders.shape[1])[self._orders]
        posteriors = (softmax(self._scores(parameters, part), axis=0) for part in self._parts)
        return np.concatenate(
            [np.tensordot(posterior, matrices, (0, 0)) for posterior in posteriors]
        )

    def forget(self) -> None:
        """Nothing is drawn."""

    def _scores(self, parameters: Array, part: slice) -> Array:
        table = self._model.log_likelihood(
            self._data[:, None, :, part], parameters[:, :, None, part]
        )
        return np.asarray(self._picker @ table.reshape(self._picker.shape[1], -1))


class SampledOrders:
    """Keep a Markov chain over each graph's orders; `moments` gives its next state."""

    exact = steady = False

    def __init__(
        self, block_pairs: BlockPairs, data: Array, model: EdgeModel, rng: np.random.Generator
    ) -> None:
        k = block_pairs.blocks
        self._shape, self._model, self._rng = data.shape[1:], model, rng
        self._data = _flatten(self._shape, *data)  # always in the current order
        self._orders = np.tile(np.arange(k)[:, None], self._data.shape[2])
        self._visits = np.zeros((self._data.shape[2], k, k), dtype=np.uint8)
        self._swaps = [
            (a, b, *block_pairs.exchanged(a, b)) for a, b in block_pairs.kind.swaps(block_pairs.k)
        ]

    def moments(self, template: Template) -> Moments:
        parameters = _flatten(self._shape, *self._model.parameters(template))
        # A sweep can pass without a swap by chance, so go by how many were to be expected.
        self.steady = self._sweep(parameters, greedy=False) < 1e-3 * self._data.shape[2]
        self._visits += self._orders.T[..., None] == np.arange(len(self._orders))
        moments = Moments.of(self._data).deflated(parameters[0])
        return _unflatten(moments[: 4 + len(self._data)], self._shape)

    def best(self, template: Template) -> Array:
        parameters = _flatten(self._shape, *self._model.parameters(template))
        for _ in range(20):
            before = self._orders.copy()
            self._sweep(parameters, greedy=True)
            if np.array_equal(before, self._orders):
                break
        return self._orders.T.copy()

    def placements(self, template: Template) -> Array:
        return np.asarray(self._visits / self._visits.sum(axis=2, keepdims=True))

    def forget(self) -> None:
        self._visits[:] = 0

    def _sweep(self, parameters: Array, *, greedy: bool) -> float:
        """Offer every swap of two blocks once to every graph; return how many should be taken."""
        expected = 0.0
        for part in chunks(self._data.shape[2], 2 * len(self._orders), 2**14):
            data, orders = self._data[..., part].copy(), self._orders[:, part]
            fixed = parameters[..., part].copy()
            current = self._model.log_likelihood(data, fixed)
            for a, b, changed, source in self._swaps:
                swapped = data[:, source]
                proposed = self._model.log_likelihood(swapped, fixed[:, changed])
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
    stacked = [np.broadcast_to(array, shape).reshape(-1, shape[-1]).T for array in arrays]
    return np.array(stacked, dtype=float, order="C")


def _unflatten(moments: Iterable[Array], shape: tuple[int, ...]) -> Moments:
    return Moments(*(np.ascontiguousarray(moment.T).reshape(shape) for moment in moments))
