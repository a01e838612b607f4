"""Check a detector's options against its defaults."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from sbmts_plugin import InputError

T = TypeVar("T")


def parse(defaults: T, options: Mapping[str, Any]) -> T:
    """Return the dataclass ``defaults``, with each option replacing a value of its own kind."""
    known = vars(defaults)
    for name, value in options.items():
        if name not in known:
            raise InputError(f"there is no option {name!r}. The options are {sorted(known)}.")
        flag = isinstance(value, bool | np.bool_)
        if isinstance(known[name], bool):
            valid, kind = flag, "True or False"
        elif isinstance(known[name], int):
            valid = not flag and isinstance(value, numbers.Integral) and int(value) >= 1
            kind = "a positive integer"
        else:
            valid = not flag and isinstance(value, numbers.Real) and 0 <= float(value) < math.inf
            kind = "a number that is not negative"
        if not valid:
            raise InputError(f"option {name!r} must be {kind}; got {value!r}.")
    return dataclasses.replace(defaults, **options)  # type: ignore[type-var]
