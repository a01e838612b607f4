"""Align all graphs softly to one template, blind to which sample each is in."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..arrays import ratio
from ..block_pairs import BlockPairs
from ..models.template import EdgeModel, Moments, Template, fit_aligned, has_settled
from . import matching
from .orders import OrderAverager, order_averager

_NEGLIGIBLE_CHANCE = 0.01  # that a graph's block belongs in another position


@dataclass(frozen=True)
class SoftAlignment:
    template: Template
    _start: Array
    _averager: OrderAverager

    def best_orders(self) -> Array:
        """Return each graph's likeliest block order, shape (problems, graphs, k)."""
        steps = self._averager.best(self.template).reshape(self._start.shape)
        return np.take_along_axis(self._start, steps, axis=-1)

    def rivals(self, orders: Array) -> Array:
        """Return, for each graph and position, another position whose block may belong there.

        That is -1 where ``orders`` is all but certain. The data must be of one problem.
        """
        steps = np.take_along_axis(np.argsort(self._start[0]), orders, axis=1)
        chances = np.take_along_axis(self._averager.placements(self.template), steps[:, None], 2)
        others = chances * (1 - np.eye(orders.shape[1]))
        return np.where(others.sum(axis=2) > _NEGLIGIBLE_CHANCE, others.argmax(axis=2), -1)


def align_softly(
    block_pairs: BlockPairs,
    data: Array,
    model: EdgeModel,
    rng: np.random.Generator,
    precision: float,
    matcher: matching.Matcher = matching.search,
) -> SoftAlignment:
    """Return the template fitted by EM over block orders.

    ``data`` has the shape (fields, problems, graphs, block pairs).

    A hard alignment sorts each graph's noise, and small graphs have more of it, so samples that
    differ only in size would seem to differ. Averaging over orders removes that bias.
    ``precision`` is the inverse variance, in graphs, of the finest comparison to be made.
    """
    start = _align_hard(block_pairs, data, model, matcher)
    data = block_pairs.reorder(data, start)
    template = fit_aligned(data, model)
    averager = order_averager(block_pairs, data, model, rng)
    # Where B has symmetries EM creeps. What bias it leaves counts only against the standard
    # error of a comparison, so the smaller that is, the more rounds there are.
    rounds = min(4 + round(8 * precision), 80)
    burn_in = rounds if averager.exact else rounds // 2
    for step in range(rounds):
        if step <= burn_in:
            averager.forget()
        latest = averager.moments(template)
        if step <= burn_in:
            moments = latest
        else:
            gain = 1 / (step - burn_in + 1)
            moments = Moments(*(a + gain * (b - a) for a, b in zip(moments, latest, strict=True)))
        previous, template = template, model.estimate(moments, template)
        if averager.steady and has_settled(previous, template):
            break
    return SoftAlignment(template, start, averager)


def _align_hard(
    block_pairs: BlockPairs, data: Array, model: EdgeModel, matcher: matching.Matcher
) -> Array:
    """Match to a template, average and repeat, from a few graphs; keep the tightest result."""
    densities = matching.filled_densities(data)
    if model.scaled:
        densities = ratio(densities, densities.mean(axis=-1, keepdims=True))
    problems, graphs, _ = densities.shape
    candidates, spreads = [], []
    # Graphs come sorted by size, and the larger ones are the less noisy.
    for first in sorted({graphs // 2, 3 * graphs // 4, graphs - 1}):
        template = densities[:, [first]]
        for _ in range(1 if graphs == 2 else 3):
            orders = matching.match_pairs(block_pairs, matcher, densities, template)
            aligned = block_pairs.reorder(densities, orders)
            previous, template = template, aligned.mean(axis=1, keepdims=True)
            if np.array_equal(previous, template):
                break
        candidates.append(orders)
        spreads.append(((aligned - template) ** 2).sum(axis=(1, 2)))
    return np.asarray(np.array(candidates)[np.argmin(spreads, axis=0), np.arange(problems)])
