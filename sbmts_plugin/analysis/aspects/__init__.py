"""The aspects in which graphs are compared. Each has a file, and is listed here."""

from .base import Aspect
from .blocks import BlockAspect
from .edges import EdgeAspect
from .measures import MeasureAspect

ASPECTS: dict[str, type[Aspect]] = {x.name: x for x in (BlockAspect, MeasureAspect, EdgeAspect)}
#: Each family of tested items, from coarse to fine, with its labels; and the aspect that has it.
FAMILIES = {name: labels for each in ASPECTS.values() for name, labels in each.families.items()}
ASPECT_OF = {name: each.name for each in ASPECTS.values() for name in each.families}
