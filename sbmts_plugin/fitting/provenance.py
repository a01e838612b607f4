"""How a fit was made, as fields. Its ``origin`` says the same in a sentence, for people to read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from ..engine.fit import BlockFit

ATLAS = "one partition for all graphs"


@dataclass(frozen=True)
class Provenance:
    blocks: str  # from a "plugin", a "function", an "atlas", an "attribute", or the graph's "own"
    detector: str | None = None  # the plugin's or the function's name
    weight: str | None = None  # the attribute, if weights were read
    threshold: float | None = None
    transform: str | None = None  # a built-in one
    own_transform: str | None = None  # the name of a user's function
    atlas: str | None = None  # the digest of its partition

    @classmethod
    def of_fit_file(cls, settings: Mapping[str, Any]) -> Self:
        partition, weight = settings.get("partition"), settings.get("weight")
        threshold = settings.get("threshold")
        blocks = "atlas" if isinstance(partition, dict) else "attribute"
        attribute = weight if isinstance(weight, str) else "weight"
        return cls(
            "plugin" if partition is None else blocks,
            settings.get("detector") if partition is None else None,
            attribute.lower() if weight or threshold is not None else None,
            threshold,
            settings.get("transform"),
        )

    @property
    def is_detected(self) -> bool:
        return self.blocks in ("plugin", "function")

    def attached_to(self, fit: BlockFit) -> BlockFit:
        return replace(fit, _provenance=asdict(self))


def common_provenance(fits: Sequence[BlockFit]) -> Provenance | None:
    """Return None unless all fits know how they were made, and agree."""
    first = fits[0]._provenance
    if first is None or any(fit._provenance is None for fit in fits):
        return None
    others = [fit._provenance or {} for fit in fits if fit._provenance != first]
    found = {replace(Provenance(**each), atlas=None) for each in (first, *others)}
    return found.pop() if len(found) == 1 else None


def are_on_one_atlas(fits: Sequence[BlockFit]) -> bool:
    """Numbers from different partitions, as a detector gives them, say nothing across graphs."""
    if not all(map(_is_on_atlas, fits)):
        return False
    digests = {(fit._provenance or {}).get("atlas") for fit in fits} - {None}
    names = (
        name for fit in fits for name in fit.block_names or () if not name.startswith("(empty")
    )
    return len(digests) <= 1 or not all(name.isdecimal() for name in names)


def _is_on_atlas(fit: BlockFit) -> bool:
    if fit._provenance is None:  # a fit from `to_dict`, or an old pickle, has only its sentence
        return (fit.origin or "").startswith(ATLAS)
    return bool(fit._provenance["blocks"] == "atlas")
