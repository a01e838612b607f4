"""What each of several detectors found, and whether they agree."""

from collections.abc import Mapping

from ...engine.inference.pvalues import LEVEL
from ...names.text import in_a_row
from ..finding import Finding
from .tables import TextTable


def has_detector_grid(finding: Finding) -> bool:
    """Tell whether several detectors have p-values to show."""
    return bool(finding.evidence.by_detector) and not finding.evidence.lacks_counterparts


def detector_table(finding: Finding, title: str = "") -> TextTable:
    """Return the p-values by detector and k."""
    alone, ks = finding.evidence.by_detector, finding.run.ks
    pvalues: dict[str, list[float]] = {}
    if "blocks" in finding.by_aspect:
        for position, k in enumerate(ks):
            pvalues[f"k = {k}"] = [own.pvalue_by_k[position] for own in alone.values()]
        if len(ks) > 1:
            pvalues["All k"] = [own.by_aspect["blocks"].pvalue for own in alone.values()]
    caption = f"{title}Each detector's own p-values"
    if list(finding.by_aspect) != ["blocks"]:
        caption += ": of the blocks, and last of all aspects" if pvalues else ""
        pvalues["All aspects"] = [own.pvalue for own in alone.values()]
    caption += (
        ". Report the overall p-value, which allows for looking at all of these. The other tables "
        f"describe the blocks of {next(iter(alone))}."
    )
    texts = ([f"{pvalue:.2g}" for pvalue in column] for column in pvalues.values())
    return TextTable(caption, ["Detector", *pvalues], list(zip(alone, *texts, strict=True)))


def agreement(finding: Finding) -> str:
    """Say whether the detectors lead to one verdict; "" if there is only one."""
    if not has_detector_grid(finding):
        return ""
    alone = finding.evidence.by_detector
    if split := _split({name: own.pvalue for name, own in alone.items()}):
        return f"The detectors disagree: {split}."

    # Other aspects are the same for all detectors, and may well be what decides.
    aspect = "blocks" if "blocks" in finding.by_aspect else "proportions"
    pvalues = {name: own.by_aspect[aspect].pvalue for name, own in alone.items()}
    if split := _split(pvalues):
        return f"The detectors agree on the verdict, but not on the {aspect}, where {split}."
    low, high = (f"{pvalue:.2g}" for pvalue in (min(pvalues.values()), max(pvalues.values())))
    found = "each finds" if max(pvalues.values()) <= LEVEL else "none finds"
    span = low if low == high else f"{low} to {high}"
    return f"The detectors agree: {found} a difference in the {aspect} (p = {span})."


def _split(pvalues: Mapping[str, float]) -> str:
    """Name the detectors on each side of the level; "" if all are on one."""
    named = {name: f"{name} (p = {pvalue:.2g})" for name, pvalue in pvalues.items()}
    finding = [named[name] for name, pvalue in pvalues.items() if pvalue <= LEVEL]
    missing = [named[name] for name, pvalue in pvalues.items() if pvalue > LEVEL]
    if not (finding and missing):
        return ""
    return f"a difference shows with {in_a_row(finding)}, and not with {in_a_row(missing, 'or')}"
