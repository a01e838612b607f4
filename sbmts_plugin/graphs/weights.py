"""Find the edges' weights, check them, and transform or threshold them."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import DirectedGraphError, InputError
from .._typing import Array
from .adjacency import Edges, Irregularities, canonical, keep_entries, matrix_from
from .options import Cleaning, Transform

_NO_WEIGHT = re.compile(
    r"(.*[\W_])?(id|key|index|label|name|type|time|timestamp|date|year|start|end)|t|ts|.*_repeats",
    re.IGNORECASE,
)
WHICH_DIRECTION = (
    "Keep the directions with directed=True (--directed). Symmetrize it, adding the two "
    "directions' weights, with directed=False (--no-directed)."
)


def may_be_weight(name: object) -> bool:
    """Tell whether an attribute's name could be a weight's, and not an identifier's or a time's."""
    return _NO_WEIGHT.fullmatch(str(name)) is None


def weight_key(available: Iterable[Any], how: Cleaning) -> Any:
    """Find the weight attribute, in any letter case: file readers lower-case column names."""
    wanted, names = how.attribute, list(available)
    alike = [name for name in names if str(name).lower() == str(wanted).lower()]
    if wanted in names:
        return wanted
    if len(alike) == 1:
        return alike[0]
    raise InputError(
        f"{'weight' if how.threshold is None else 'threshold'} needs the edge attribute "
        f"{wanted!r}, and an edge has only {names}. Name the right one in weight (--weight), or "
        "give every edge a weight."
    )


def as_numbers(values: Any, key: object) -> Array:
    """Return the weights as floats, with shape (edges,), and refuse any that is no number."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.ndim != 1 or np.isnan(numbers).any():
        raise InputError(
            f"the attribute {key!r} is missing, NaN or not a number on some edge. Give every edge "
            "a number, or remove those edges; in a table, missing='zero' (--missing zero) does."
        )
    return numbers


def unused_weights(names: Iterable[Any], values_of: Callable[[Any], Any]) -> dict[str, Any]:
    """Describe the first numeric attribute that varies, "weight" before others."""
    for name in sorted(filter(may_be_weight, names), key=lambda key: str(key).lower() != "weight"):
        try:
            values = np.asarray(values_of(name), dtype=float)
        except (TypeError, ValueError):
            continue
        known = values[~np.isnan(values)]
        if known.size and known.min() < known.max():
            zeros = int((known == 0).sum()) if str(name).lower() == "weight" else 0
            return {"ignored_weights": str(name), "zero_edges": zeros}
    return {}


def differ(forward: Array, backward: Array) -> Array:
    """Mark the weights that differ between the two directions by more than rounding."""
    present = np.abs(forward[(forward != 0) & np.isfinite(forward)])
    typical = np.median(present) if present.size else 0
    return np.asarray(~np.isclose(forward, backward, rtol=1e-5, atol=1e-6 * typical))


def two_way_error(key: object) -> DirectedGraphError:
    """Return the error for a list whose weights differ between an edge's two directions."""
    return DirectedGraphError(
        f"it lists edges both ways, and their {key!r} differs between the two directions. Read it "
        f"again, and say what it is. {WHICH_DIRECTION}"
    )


def weighed(matrix: Any, directed: bool, how: Cleaning, irregularities: Irregularities) -> Edges:
    """Transform a matrix of weights, and then keep them or choose edges by them.

    The matrix has an empty diagonal, and is symmetric unless ``directed``.
    """
    dense = isinstance(matrix, np.ndarray)
    if how.tests_weights and not np.isfinite(matrix if dense else matrix.data).all():
        raise InputError(
            "some weights are infinite, so they have no mean. Replace them; if they are Fisher's "
            "z of a correlation of 1, drop one of the two nodes."
        )
    if how.transform is not None:
        matrix = _transformed(matrix, directed, how.transform)
    if how.threshold is None:
        stored = matrix if dense or matrix.data.all() else canonical(matrix.copy())
        return Edges(stored, directed, True, irregularities)
    if dense:
        return Edges((matrix > how.threshold) & (matrix != 0), directed, False, irregularities)
    chosen = keep_entries(matrix.indices, matrix.indptr, matrix.data > how.threshold)
    return Edges(matrix_from(*chosen), directed, False, irregularities)


def _transformed(matrix: Any, directed: bool, transform: Transform) -> Any:
    dense = isinstance(matrix, np.ndarray)
    if transform in ("log", "fisher"):  # these keep 0 as it is, and need no other weight
        values = (_log if transform == "log" else _fisher)(matrix if dense else matrix.data)
        return values if dense else matrix_from(matrix.indices, matrix.indptr, values)
    function = transform if callable(transform) else _rank
    if dense:
        once = matrix.copy() if directed else np.triu(matrix)
        present = once != 0
        once[present] = _applied(function, once[present])
        return once if directed else once + once.T
    listed = canonical(matrix.copy() if directed else sp.triu(matrix))
    listed.data = _applied(function, listed.data)
    return canonical(listed if directed else listed + listed.T)


def _log(weights: Array) -> Array:
    if weights.min(initial=0) < 0:
        raise InputError(
            f"transform='log' needs weights that are not negative, and one is {weights.min():.3g}. "
            "Use 'rank', or 'fisher' for correlations."
        )
    return np.asarray(np.log1p(weights))


def _fisher(weights: Array) -> Array:
    if (largest := max(weights.max(initial=0), -weights.min(initial=0))) >= 1:
        raise InputError(
            f"transform='fisher' needs correlations between -1 and 1, and one has the size "
            f"{largest:.3g}. Rescale them, or leave it out if they are Fisher's z already."
        )
    return np.asarray(np.arctanh(weights))


def _rank(weights: Array) -> Array:
    """Rank by size and keep the sign, so that absent edges stay between negative and positive."""
    order = np.argsort(np.abs(weights))
    ordered = np.abs(weights[order])
    # Sums that are equal but for rounding must tie, or the ranks would depend on the unit.
    starts = np.flatnonzero(np.append(True, ~np.isclose(ordered[1:], ordered[:-1], 1e-13, 0)))
    counts, ranks = np.diff(starts, append=weights.size), np.empty(weights.size)
    ranks[order] = np.repeat(starts + (counts + 1) / 2, counts)
    return np.asarray(np.sign(weights) * ranks / (weights.size + 1))


def _applied(function: Callable[[Array], Any], weights: Array) -> Array:
    if not weights.size:
        return weights
    try:
        with np.errstate(all="ignore"):
            values = np.array(function(weights), dtype=float)
    except Exception as error:
        raise InputError(
            f"transform failed with {type(error).__name__}: {error}. It must take the array of a "
            "graph's nonzero weights."
        ) from error
    if values.shape != weights.shape or not np.isfinite(values).all():
        raise InputError(
            "transform must return one finite number for each weight, and did not. Check it on "
            f"weights from {weights.min():.3g} to {weights.max():.3g}."
        )
    return values
