"""A list of detectors: what each is called, and which options are its own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import InputError
from .functions import method_name


def listed(detectors: Sequence[Any], options: Any) -> dict[str, tuple[Any, Any]]:
    """Return each detector and its options, by its name. ``options`` goes by those names."""
    names = _names(detectors)
    options = {} if options is None else options
    if not isinstance(options, Mapping):
        raise InputError(f"detector_options must be a dict; got {options!r}.")
    for name, own in options.items():
        if name not in names or not isinstance(own, Mapping | None):
            raise InputError(
                "with a list of detectors, detector_options maps a detector's name to its options, "
                f"as {{{names[0]!r}: {{'name': value}}}} (--detector-option "
                f"{names[0]}:name=value). It has {name!r}: {own!r}, and the detectors are "
                f"{', '.join(map(repr, names))}."
            )
    return {name: (x, options.get(name)) for name, x in zip(names, detectors, strict=True)}


def _names(detectors: Sequence[Any]) -> list[str]:
    """Detectors of one name are numbered, since their options or settings may differ."""
    if not detectors:
        raise InputError("detector is an empty list. Name one, such as 'spectral'.")
    names = [x if isinstance(x, str) else method_name(x) for x in detectors]
    counts, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if counts[name] == 1 else f"{name.strip('<>')} {seen[name]}")
    return numbered
