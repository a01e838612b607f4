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
    deg_corr: bool = False  # the detector's option
    shuffled_nodes: bool = False  # whether the detector got them in a random order

    @classmethod
    def of_fit_file(cls, settings: Mapping[str, Any]) -> Self:
        """Return how the fits of a fit file were made, from the settings that it records."""
        partition, weight = settings.get("partition"), settings.get("weight")
        threshold = settings.get("threshold")
        if partition is None:
            blocks = "plugin"
        elif isinstance(partition, dict):
            blocks = "atlas"
        else:
            blocks = "attribute"
        attribute = weight if isinstance(weight, str) else "weight"
        return cls(
            blocks,
            settings.get("detector") if partition is None else None,
            attribute.lower() if weight or threshold is not None else None,
            threshold,
            settings.get("transform"),
            deg_corr=(settings.get("detector_options") or {}).get("deg_corr") is True,
            shuffled_nodes=bool(settings.get("shuffled_nodes")),
        )

    @property
    def is_detected(self) -> bool:
        """Whether a detector found the blocks."""
        return self.blocks in ("plugin", "function")

    def attached_to(self, fit: BlockFit) -> BlockFit:
        """Return a copy of the fit that records this provenance."""
        return replace(fit, _provenance=asdict(self))


def common_provenance(fits: Sequence[BlockFit]) -> Provenance | None:
    """Return the fits' provenance; None unless all know how they were made, and agree."""
    first = fits[0]._provenance
    if first is None or any(fit._provenance is None for fit in fits):
        return None
    others = [fit._provenance or {} for fit in fits if fit._provenance != first]
    found = {replace(Provenance(**fields), atlas=None) for fields in (first, *others)}
    return found.pop() if len(found) == 1 else None


def mixes_node_orders(fits: Sequence[BlockFit]) -> bool:
    """Tell whether one detector got some graphs' nodes shuffled, and others' as they came."""
    known = [fit._provenance for fit in fits if fit._provenance]
    shuffled = {made["detector"] for made in known if made.get("shuffled_nodes")}
    return any(
        made.get("detector") in shuffled and not made.get("shuffled_nodes") for made in known
    )


def are_on_one_atlas(fits: Sequence[BlockFit]) -> bool:
    """Tell whether all fits have their blocks from one atlas.

    Numbers from different partitions, as a detector gives them, say nothing across graphs.
    """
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
