"""Load a study's table, and check the columns that its design uses."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..files.data_table import read_table
from ..files.paths import is_path
from ..files.tables.frames import is_frame
from ..files.tables.grid import number
from ..names.spelling import near_twins
from ..names.text import as_text, is_missing, listing, natural_key, suggestion

if TYPE_CHECKING:
    import pandas as pd

# As SAS, Stata, SPSS and Excel save a missing value.
_MISSING = re.compile(r"|n/a|\.|#(null!|n/a|div/0!|value!|ref!|num!|name\?)", re.IGNORECASE)
_LIKE_MISSING = re.compile(r"na|nan|null|missing|\?+|--+|-9+|9{3,}", re.IGNORECASE)
_THOUSANDS_MARK = re.compile(r"(?<=\d)[\s.,'\u2019](?=\d{3}(?!\d))")
_LIKE_A_CODE = re.compile(r"-?(9{2,}[678]?|9{3,}\.9+|9[78]|8{3,}|7{3,}|6{3,})|-[1-9]|-88|-77|9")


def load(data: Any, wanted: Collection[str]) -> "pd.DataFrame":
    """Return a DataFrame of our own. A file's header is the row that holds the ``wanted`` names."""
    import pandas as pd

    if is_path(data):
        return read_table(Path(data).expanduser(), wanted)
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except (TypeError, ValueError) as error:
            lengths = {
                name: len(values) for name, values in data.items() if isinstance(values, Sized)
            }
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
    for name in data.index.names:
        if name is not None and name not in data.columns:
            frame[name] = data.index.get_level_values(name)
    return frame


def rows_at(frame: "pd.DataFrame", marked: Array) -> str:
    """Return words for the rows that a mask marks, such as "lines 3, 7"."""
    rows = list(dict.fromkeys(frame.index[marked].tolist()))
    noun = "line" if frame.index.name == "line" else "row"
    return f"{noun}{'s' if len(rows) > 1 else ''} {listing(rows, 8)}"


def column(frame: "pd.DataFrame", name: Hashable, role: str) -> "pd.Series":
    """Return the column that the argument ``role`` names, or raise if the table lacks it."""
    if not isinstance(name, Hashable) or name not in frame.columns:
        raise InputError(
            f"{role} names the column {name!r}, and data has none. "
            + suggestion(name, frame.columns)
        )
    return frame[name]


def missing_in(values: Iterable[object]) -> Array:
    """Return a mask of shape (rows,) that marks the missing values."""
    return np.array(
        [is_missing(value) or bool(_MISSING.fullmatch(str(value).strip())) for value in values],
        bool,
    )


def variable(frame: "pd.DataFrame", name: Hashable, role: str, *, as_factor: bool) -> Any:
    """Return a column as numbers or as a Categorical. ``as_factor`` is the user's own choice."""
    import pandas as pd

    values = column(frame, name, role)
    if (missing := missing_in(values)).any():
        raise InputError(
            f"the column {name!r} has missing values, in {rows_at(frame, missing)}. Fill them in, "
            "or leave out those graphs with incomplete='drop' (--incomplete drop)."
        )
    if values.dtype == object:
        values = values.infer_objects()
    if values.dtype.kind == "O" and frame.index.name == "line":
        values = _as_numbers(values)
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
    _check_spellings(name, factor.categories)
    return factor


def _check_spellings(name: Hashable, levels: Iterable[object]) -> None:
    spellings: dict[str, object] = {}
    for level in levels:
        other = spellings.setdefault(re.sub(r"\s", "", str(level).lower()), level)
        if other != level:
            raise InputError(
                f"the column {name!r} has the levels {other!r} and {level!r}, which differ only by "
                "case or spaces. Spell them alike, or if they are two, further apart."
            )


def likely_slips(name: Hashable, values: Any, *, as_factor: bool) -> Iterator[Diagnostic]:
    """Say what looks like a slip in a column that `variable` has returned."""
    is_factor = str(values.dtype) == "category"
    levels = list(map(as_text, values.categories)) if is_factor else []
    odd: Sequence[object] = (
        [level for level in levels if _LIKE_MISSING.fullmatch(level.strip())]
        if is_factor
        else _codes(values)
    )
    if odd:
        yield Diagnostic.of("missing_value_code", name=name, values=listing(odd))
    numbers = [level for level in levels if number(level.strip()) is not None]
    if len(numbers) > 1 and len(numbers) < len(levels) and not as_factor:
        others = listing([level for level in levels if level not in numbers])
        yield Diagnostic.of("numbers_among_text", name=name, others=others, levels=len(levels))
    if twins := near_twins(levels):
        yield Diagnostic.of("similar_levels", name=name, twins=twins)


def _codes(values: Array) -> list[float]:
    """Return the numbers like -9999 or 99 that lie apart from all the others."""
    distinct, counts = np.unique(values, return_counts=True)
    suspect = np.array(
        [bool(_LIKE_A_CODE.fullmatch(as_text(value))) for value in distinct.tolist()]
    )
    rest = distinct[~suspect]
    if rest.size < 2:
        return []
    span = np.ptp(rest)
    gaps = np.maximum(rest.min() - distinct, distinct - rest.max())
    wrong_sign = (distinct < 0) & (rest.min() >= 0) & (gaps > 2)
    beyond_a_scale = (distinct == 9) & (gaps > 2) & (counts > 1) & (not (rest % 1).any())
    far = gaps > np.maximum(np.where(np.abs(distinct) < 10, 3 * span, span / 2), 1)
    found = distinct[suspect & (far | wrong_sign | beyond_a_scale)].tolist()
    return [int(value) if value % 1 == 0 else value for value in found]


def codes(frame: "pd.DataFrame", names: Sequence[Hashable], role: str) -> Array:
    """Return (rows,): a number from 0 for each distinct set of values in some columns."""
    import pandas as pd

    by_column = [pd.factorize(variable(frame, name, role, as_factor=True))[0] for name in names]
    return np.asarray(np.unique(np.transpose(by_column), axis=0, return_inverse=True)[1].ravel())


def _as_numbers(texts: "pd.Series") -> "pd.Series":
    """A file's column is text if any row is, also one that is not used."""
    import pandas as pd

    numbers = [number(str(text)) for text in texts]
    if None in numbers or any(re.fullmatch(r"0\d+|\d{16,}|.*,\d{3}", str(text)) for text in texts):
        return texts
    values = pd.Series(numbers)
    return values if (values % 1 != 0).any() else values.astype(np.int64)


def _check_is_no_number(frame: "pd.DataFrame", name: Hashable, texts: Sequence[str]) -> None:
    bare = (_THOUSANDS_MARK.sub("", text.strip()).replace(",", ".") for text in texts)
    is_text = np.array([number(text) is None for text in bare])
    if is_text.mean() < 0.5:
        strays = sorted({text for text, stray in zip(texts, is_text, strict=True) if stray})
        cause = f"but has {listing(strays)} in {rows_at(frame, is_text)}" if strays else "as text"
        raise InputError(
            f"the column {name!r} holds numbers, {cause}, so each value would be a level. Make it "
            f"numeric, or write C({name}) if it is a factor."
        )
