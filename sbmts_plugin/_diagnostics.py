"""Every warning and note is a `Diagnostic`, and is worded in messages.toml."""

import sys
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

from . import _errors

NOTE = "note"


@dataclass(frozen=True)
class Diagnostic:
    code: str
    severity: str  # NOTE, or the name of a warning's class
    text: str
    term: str | None = None  # the name of the one that it concerns, if not all
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, code: str, /, **facts: Any) -> Self:
        return cls(code, _messages()[code][0], phrase(code, **facts), None, facts)

    @property
    def is_warning(self) -> bool:
        return self.severity != NOTE

    def about(self, term: str) -> Self:
        return replace(self, term=term)

    def emit(self) -> None:
        """Warn at the first caller outside this package, however deep the cause was found."""
        if self.is_warning:
            frame, level = sys._getframe(), 1
            while frame.f_back and frame.f_globals.get("__name__", "").startswith("sbmts_plugin"):
                frame, level = frame.f_back, level + 1
            warnings.warn(self.text, getattr(_errors, self.severity), stacklevel=level)


def warn(code: str, /, **facts: Any) -> None:
    Diagnostic.of(code, **facts).emit()


def phrase(code: str, /, **facts: Any) -> str:
    """Return the words of a message, or of a part of one."""
    return _messages()[code][1].format(**facts).strip()


@cache
def _messages() -> dict[str, tuple[str, str]]:
    sections = tomllib.loads(Path(__file__).with_name("messages.toml").read_text("utf-8"))
    return {
        code: (severity, " ".join(text.split()))
        for severity, texts in sections.items()
        for code, text in texts.items()
    }
