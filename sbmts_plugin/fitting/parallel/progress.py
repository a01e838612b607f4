"""A progress bar that shows only where someone is watching, and only on long work."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..._errors import InputError

_PATIENCE = 2.0  # seconds


@contextmanager
def progress_bar(
    progress: bool | None, title: str, total: int | None, *, shares: bool = False
) -> Iterator[Callable[[float], object]]:
    """Yield a function that advances the bar, by graphs or by ``shares`` of a total of 1."""
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or None; got {progress!r}.")
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield lambda _: None
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about ipywidgets, without which it draws text
        from tqdm.auto import tqdm
    style: dict[str, Any] = {"unit": " graphs"}
    if shares:
        style = {"bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"}
    delay = 0 if progress else _PATIENCE
    with tqdm(desc=title, total=total, delay=delay, leave=False, **style) as bar:
        # Shares can add up to a hair over 1, which tqdm warns about.
        yield lambda step: bar.update(min(step, 1 - bar.n) if shares else step)
