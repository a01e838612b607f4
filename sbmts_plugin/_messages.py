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
_MINOR = "minor"


@dataclass(frozen=True)
class Diagnostic:
    code: str
    severity: str  # NOTE, or the name of a warning's class
    text: str
    term: str | None = None  # the name of the one that it concerns, if not all
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)
    is_minor: bool = False  # a note that does not change how the result is read

    @classmethod
    def of(cls, code: str, /, **facts: Any) -> Self:
        section, text = _messages()[code][0], phrase(code, **facts)
        if detector := facts.get("by_detector"):
            text = f"With the detector {detector!r}: {text[0].lower()}{text[1:]}"
        if section == _MINOR:
            return cls(code, NOTE, text, None, facts, is_minor=True)
        return cls(code, section, text, None, facts)

    @property
    def is_warning(self) -> bool:
        return self.severity != NOTE

    @property
    def rank(self) -> int:
        """Its place in messages.toml, where the notes that matter most come first."""
        codes = list(_messages())
        return codes.index(self.code) if self.code in codes else len(codes)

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
    return _messages()[code][1].format(**facts).replace(".  ", ". ").strip()


@cache
def _messages() -> dict[str, tuple[str, str]]:
    sections = tomllib.loads(Path(__file__).with_name("messages.toml").read_text("utf-8"))
    return {
        code: (severity, " ".join(text.split()))
        for severity, texts in sections.items()
        for code, text in texts.items()
    }
