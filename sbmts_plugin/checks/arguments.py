"""Checks of arguments other than graphs. Each error names the argument."""

import dataclasses
import math
import numbers
import random
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._limits import MAX_BLOCKS
from .._typing import Array, Seed


def is_integer(value: object) -> bool:
    """Tell an integer of Python or NumPy. True and False do not count."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def check_integer(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    """Return the value as an int, if it is an integer from ``low`` to ``high``."""
    if not is_integer(value) or value < low or (high is not None and value > high):
        bounds = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise InputError(f"{name} must be an integer {bounds}; got {value!r}.")
    return int(value)


def check_number(name: str, value: Any, *, positive: bool = False) -> float:
    """Return the value as a float, if it is a real number other than NaN."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or math.isnan(value) or (positive and not 0 < value < math.inf):
        raise InputError(
            f"{name} must be a {'positive ' if positive else ''}number; got {value!r}."
        )
    return float(value)


def check_flag(name: str, value: object) -> bool:
    """Return the value as a bool, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_k(k: Any, name: str = "k") -> int:
    """Return a number of blocks as an int, if it is within the limit."""
    return check_integer(name, k, high=MAX_BLOCKS)


def check_ks(k: Any) -> tuple[int, ...]:
    """Return the distinct numbers of blocks asked for, in rising order; none for ``None``."""
    if k is None:
        return ()
    if isinstance(k, np.ndarray):
        k = k.tolist()
    if isinstance(k, str) or not isinstance(k, Iterable):
        return (check_k(k),)
    ks = tuple(sorted({check_k(value) for value in k}))
    if not ks:
        raise InputError("k is empty. Give an integer, or several such as range(1, 5).")
    return ks


def check_square(name: str, values: ArrayLike) -> Array:
    """Return the values as a new (k, k) array of finite floats."""
    problem = f"{name} must be a k x k matrix of finite numbers, k from 1 to {MAX_BLOCKS}"
    try:
        matrix = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{problem}.") from error
    if matrix.ndim != 2 or not 1 <= matrix.shape[0] == matrix.shape[1] <= MAX_BLOCKS:
        raise InputError(f"{problem}; got shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{problem}. Fill its NaN or infinite entries, as np.nan_to_num does.")
    return matrix


def is_symmetric(matrix: Array) -> bool:
    """Tell whether a square array equals its transpose, up to rounding."""
    return bool(np.abs(matrix - matrix.T).max() <= 1e-8 * np.abs(matrix).max())


def check_symmetric(name: str, values: ArrayLike, otherwise: str) -> Array:
    """Return an exactly symmetric (k, k) array. ``otherwise`` is a second cure, for the error."""
    if not is_symmetric(matrix := check_square(name, values)):
        raise InputError(
            f"{name} must be symmetric. Symmetrize it with ({name} + {name}.T) / 2, or {otherwise}."
        )
    return np.asarray((matrix + matrix.T) / 2)


def resolve_seed(seed: Seed) -> int:
    """Reduce any accepted seed to one integer. A generator passed in is advanced."""
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**63, dtype=np.uint64))
    if isinstance(seed, random.Random):
        return seed.getrandbits(63)
    if not is_integer(seed) or seed < 0:
        raise InputError(
            "seed must be None, a non-negative integer, a NumPy Generator or RandomState, "
            f"or a random.Random; got {seed!r}."
        )
    return int(seed)


def detector_seed(seed: int) -> int:
    """Derive the integer that every graph's detection gets: positive, and within 31 bits."""
    return int(np.random.SeedSequence([seed, 1]).generate_state(1)[0]) % (2**31 - 1) + 1


def picked(options: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a call's arguments that are fields of a dataclass."""
    return {
        field.name: arguments[field.name]
        for field in dataclasses.fields(options)
        if field.name in arguments
    }
