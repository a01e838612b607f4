"""Test a design's term by resampling its columns, while the values and weights stay in place."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ..arrays import ratio
from ..table import Table
from .design import Design
from .evidence import Advance, Evidence, from_resamples
from .imbalance import welch_factors
from .regression import Regression
from .resampling import Permutations


def by_permutation(
    tables: Sequence[Table], design: Design, count: int, rng: np.random.Generator, advance: Advance
) -> Evidence:
    members = design.smaller_group
    assert members is not None
    plan = Permutations(members.size, int(members.sum()), count)
    fitted = [Regression(table, design.basis) for table in tables]

    def terms_of(regression: Regression, in_first: Array) -> Array:
        return np.asarray(regression.scores(in_first[None] - members.mean())[0] ** 2)

    terms = [terms_of(each, members[None])[0] for each in fitted]
    sums, largest = [], []
    for splits in plan.batches(rng, width=16 * terms[-1].size):
        resampled = []
        for each in fitted:
            both = np.vstack([members, splits.in_first])
            factors = welch_factors(each.weights, each.weights * each.residuals, both)
            scale = ratio(factors[0], factors[1:], 1.0)[:, None]
            resampled.append(terms_of(each, splits.in_first) * scale)
        sums.append([each.sum(axis=1) for each in resampled])
        largest.append(np.hstack(resampled).max(axis=1))
        advance(len(splits.leaders) / plan.count)
    # The last digits depend on the order of summation.
    observed = np.array([float(f"{each.sum():.11g}") * (each.sum() > 1e-14) for each in terms])
    return from_resamples(observed, np.hstack(sums), terms, np.hstack(largest), exact=plan.exact)
