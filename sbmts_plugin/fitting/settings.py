"""The options about graphs and detectors, gathered in one value."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from .._errors import InputError
from ..graphs.atlas import Atlas, resolve_partition
from ..graphs.options import Cleaning, Transform
from ..plugins.detector import Detector, resolve_detector

DEFAULT_DETECTOR = "spectral"
ATLAS = "one partition for all graphs"


@dataclass(frozen=True)
class Settings:
    """See `sbm_two_sample_test`."""

    detector: str | Callable[..., Any] = DEFAULT_DETECTOR
    detector_options: Mapping[str, Any] | None = None
    partition: Any = None
    weight: Hashable | None = None
    threshold: float | None = None
    transform: Transform | None = None
    directed: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "partition", resolve_partition(self.partition))
        if self.partition is not None and (
            self.detector != DEFAULT_DETECTOR or self.detector_options
        ):
            raise InputError(
                "partition gives the blocks, so no detector runs. Pass one or the other."
            )

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the settings out of a function's or a command's arguments."""
        names = (field.name for field in dataclasses.fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})

    @cached_property
    def chosen(self) -> Detector | None:
        """The detector, ready to run; None if the partition gives the blocks."""
        if self.partition is not None:
            return None
        return resolve_detector(self.detector, self.detector_options)

    def cleaning(self, keep_nodes: bool = False) -> Cleaning:
        as_networkx = self.chosen is not None and self.chosen.takes_networkx
        return Cleaning(
            *(self.weight, self.threshold, self.transform, self.directed, self.partition),
            keep_nodes=keep_nodes or as_networkx,
            keep_attributes=as_networkx,
        )

    @property
    def transform_name(self) -> str | None:
        if callable(self.transform):
            return getattr(self.transform, "__name__", type(self.transform).__name__)
        return self.transform

    @property
    def origin(self) -> str:
        """What each fit records of how it was made."""
        if self.chosen is not None:
            blocks = self.chosen.describe()
        else:
            blocks = ATLAS if isinstance(self.partition, Atlas) else f"partition {self.partition!r}"
        how = self.cleaning()
        if not how.reads_weights:
            return blocks
        weight = str(how.attribute).lower()
        weight = weight if self.transform is None else f"{self.transform_name}({weight})"
        if self.threshold is None:
            return f"{blocks}, weighted by {weight}"
        return f"{blocks}, {weight} > {float(self.threshold)!r}"
