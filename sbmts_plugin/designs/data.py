"""Load a study's table, and check the columns that its design uses."""

import re
from collections.abc import Hashable, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..checks.names import as_text, is_missing, listing, natural_key, suggestion
from ..files.options import ReadOptions
from ..files.paths import is_path
from ..files.reading import read_table
from ..files.tables.frames import is_frame
from ..files.tables.grid import number


def load(data: Any) -> Any:
    """Return a DataFrame of our own."""
    import pandas as pd

    if is_path(data):
        return read_table(Path(data).expanduser(), ReadOptions())
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except (TypeError, ValueError) as error:
            lengths = {name: len(x) for name, x in data.items() if isinstance(x, Sized)}
            raise InputError(f"data must have columns of one length; got {lengths}.") from error
    if not is_frame(data):
        raise InputError(
            "data must be a DataFrame, a dict of columns or a table's path; got a "
            f"{type(data).__name__}."
        )
    if data.columns.has_duplicates:
        twice = data.columns[data.columns.duplicated()][0]
        raise InputError(f"data has two columns named {twice!r}. Rename one.")
    frame = data.copy()
    for name in (x for x in data.index.names if x is not None and x not in data.columns):
        frame[name] = data.index.get_level_values(name)
    return frame


def rows_at(frame: Any, marked: Array) -> str:
    noun = "line" if frame.index.name == "line" else "row"
    return f"{noun}{'s' * int(marked.sum() > 1)} {listing(frame.index[marked].tolist(), 8)}"


def column(frame: Any, name: Hashable, role: str) -> Any:
    """Return a column that has no missing values."""
    if not isinstance(name, Hashable) or name not in frame.columns:
        raise InputError(
            f"{role} names the column {name!r}, and data has none. "
            + suggestion(name, frame.columns)
        )
    values = frame[name]
    missing = np.array(
        [is_missing(x) or str(x).strip().lower() in ("", "n/a") for x in values], bool
    )
    if missing.any():
        raise InputError(
            f"the column {name!r} has missing values, in {rows_at(frame, missing)}. Fill them in, "
            "or drop those rows and their graphs."
        )
    return values


def variable(frame: Any, name: Hashable, role: str, *, as_factor: bool) -> Any:
    """Return a column as numbers or as a Categorical. ``as_factor`` is the user's own choice."""
    import pandas as pd

    values = column(frame, name, role)
    if values.dtype == object:
        values = values.infer_objects()
    if values.dtype.kind in "iuf":
        return values.to_numpy(dtype=np.int64 if values.dtype.kind in "iu" else float)
    if values.dtype.kind in "mM" and not as_factor:
        raise InputError(f"the column {name!r} holds times. Turn them into numbers, such as days.")
    if isinstance(values.dtype, pd.CategoricalDtype):
        factor = values.array.remove_unused_categories()
    else:
        texts = list(map(as_text, values))
        factor = pd.Categorical(texts, sorted(set(texts), key=natural_key))
        if not as_factor:
            _check_is_no_number(frame, name, texts)
    spellings: dict[str, Any] = {}
    for level in factor.categories:
        if (other := spellings.setdefault(re.sub(r"\s", "", str(level).lower()), level)) != level:
            raise InputError(
                f"the column {name!r} has the levels {other!r} and {level!r}, which differ only by "
                "case or spaces. Spell them alike, or if they are two, further apart."
            )
    return factor


def codes(frame: Any, names: Sequence[Hashable], role: str) -> Array:
    """Number the rows' distinct values in some columns."""
    import pandas as pd

    each = [pd.factorize(variable(frame, name, role, as_factor=True))[0] for name in names]
    return np.asarray(np.unique(np.transpose(each), axis=0, return_inverse=True)[1].ravel())


def _check_is_no_number(frame: Any, name: Hashable, texts: Sequence[str]) -> None:
    is_text = np.array([number(text.strip().replace(",", ".")) is None for text in texts])
    if is_text.mean() < 0.5:
        strays = sorted({text for text, stray in zip(texts, is_text, strict=True) if stray})
        cause = f"but has {listing(strays)} in {rows_at(frame, is_text)}" if strays else "as text"
        raise InputError(
            f"the column {name!r} holds numbers, {cause}, so each value would be a level. Make it "
            f"numeric, or write C({name}) if it is a factor."
        )
