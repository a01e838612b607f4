"""The options about graphs and detectors, gathered in one value."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

from .._errors import InputError
from ..checks.arguments import picked
from ..graphs.atlas import Atlas, resolve_partition
from ..graphs.options import TRANSFORMS, Cleaning, GraphOptions
from ..graphs.own import OWN_PARTITIONS
from ..plugins.detector import Detector, resolve_detector
from ..plugins.several import listed
from .provenance import ATLAS, Provenance

DEFAULT_DETECTOR = "spectral"


@dataclass(frozen=True)
class Settings(GraphOptions):
    """All that decides a graph's fit, beside k and the seed."""

    detector: Any = DEFAULT_DETECTOR
    detector_options: Mapping[str, Any] | None = None
    #: Where there are several detectors: each one's settings by its name, with this one first.
    by_detector: Mapping[str, "Settings"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "partition", resolve_partition(self.partition))
        super().__post_init__()
        if self.partition is not None and (
            self.detector != DEFAULT_DETECTOR or self.detector_options
        ):
            raise InputError(
                "partition gives the blocks, so no detector runs. Pass one or the other."
            )

    def with_detectors_apart(self) -> "Settings":
        """Turn a list of detectors into the first one's settings, with all in `by_detector`."""
        if not isinstance(self.detector, list | tuple):
            return self
        by_name = {
            name: replace(self, detector=detector, detector_options=options)
            for name, (detector, options) in listed(self.detector, self.detector_options).items()
        }
        first, *others = by_name.values()
        return replace(first, by_detector=by_name) if others else first

    @property
    def of_other_detectors(self) -> list["Settings"]:
        return list(self.by_detector.values())[1:]

    @cached_property
    def chosen(self) -> Detector | None:
        """The detector, ready to run; None if the partition gives the blocks."""
        if self.partition is not None:
            return None
        return resolve_detector(self.detector, self.detector_options)

    def cleaning(self, keep_nodes: bool = False) -> Cleaning:
        detectors = [settings.chosen for settings in (self, *self.of_other_detectors)]
        as_networkx = any(detector and detector.takes_networkx for detector in detectors)
        options = picked(GraphOptions, vars(self))
        return Cleaning(
            **options, keep_nodes=keep_nodes or as_networkx, keep_attributes=as_networkx
        )

    @property
    def provenance(self) -> Provenance:
        if self.chosen is not None:
            blocks = "plugin" if self.chosen.is_plugin else "function"
        elif self.partition == OWN_PARTITIONS:
            blocks = "own"
        else:
            blocks = "atlas" if isinstance(self.partition, Atlas) else "attribute"
        own = getattr(self.transform, "__name__", type(self.transform).__name__)
        return Provenance(
            blocks,
            detector=self.chosen.name if self.chosen else None,
            weight=str(self.attribute).lower() if self.reads_weights else None,
            threshold=None if self.threshold is None else float(self.threshold),
            transform=None if callable(self.transform) else self.transform,
            own_transform=own if callable(self.transform) else None,
            atlas=self.partition.digest_in_any_order if isinstance(self.partition, Atlas) else None,
            deg_corr=(self.detector_options or {}).get("deg_corr") is True,
            shuffled_nodes=self.chosen is not None and self.chosen.shuffles_nodes,
        )

    @property
    def origin(self) -> str:
        """What each fit records of how it was made."""
        facts = self.provenance
        if self.chosen is not None:
            blocks = self.chosen.describe()
        else:
            blocks = {"atlas": ATLAS, "own": OWN_PARTITIONS[0]}.get(
                facts.blocks, f"partition {self.partition!r}"
            )
        if facts.weight is None:
            return blocks
        transform = facts.transform or facts.own_transform
        if facts.own_transform in TRANSFORMS:  # np.log is not "log"
            transform = f"the function {transform}"
        weight = facts.weight if transform is None else f"{transform}({facts.weight})"
        if facts.threshold is None:
            return f"{blocks}, weighted by {weight}"
        return f"{blocks}, {weight} > {facts.threshold!r}"

    @property
    def labels_for_fits(self) -> dict[str, Any]:
        """The keywords of `BlockFit` that say how it was made."""
        return {"origin": self.origin, "_provenance": asdict(self.provenance)}
