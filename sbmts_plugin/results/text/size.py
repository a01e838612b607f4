"""How large a difference is, in words."""

import math

from ...engine.inference.pvalues import LEVEL
from ...names.text import in_a_row
from ..finding import Finding

_LEAST_SHOWN = 0.001


def percent(share: float) -> str:
    """Return a share of the variance as text, with a decimal where it is small."""
    if abs(share) >= 0.0995:
        return f"{share:.0%}"
    return f"{round(share, 3) + 0.0:.1%}"


def interval_text(finding: Finding) -> str:
    """Return the interval of the variance explained, or "" if there is none."""
    if finding.effect is None or finding.effect.interval is None:
        return ""
    return " to ".join(map(percent, finding.effect.interval))


def size_in_words(finding: Finding) -> str:
    """Say how much the term explains; or, without evidence, how much it still could."""
    effect, term = finding.effect, finding.term
    if effect is None or effect.explained is None or effect.interval is None:
        return ""
    variance = _which_variance(finding)
    estimate = percent(effect.explained)
    if finding.evidence.pvalue <= LEVEL:
        subject = "The groups explain" if term.is_samples else f"The term {term.name} explains"
        return f"{subject} {estimate} of {variance} (95% interval {interval_text(finding)})."

    if effect.interval[1] <= 0:
        # No share is negative, so such an interval is one of those that miss the truth.
        return (
            f"The estimate of the share of {variance} that is explained, {estimate}, is below what "
            "chance gives. Its interval sets no bound on a difference."
        )
    most = max(effect.interval[1], _LEAST_SHOWN)
    subject = "The groups" if term.is_samples else f"The term {term.name}"
    text = f"{subject} could still explain up to {percent(most)} of {variance}"
    text += f" (estimate {estimate}, 95% interval {interval_text(finding)})."
    if term.is_samples and most < 1:
        gap = 2 * math.sqrt(most / (1 - most))
        text += f" That allows a typical difference of {gap:.1f} standard deviations."
    return text


def _which_variance(finding: Finding) -> str:
    design, plan = finding.term.design, finding.run.plan
    text = "the variance between graphs"
    if plan.adjust_for:
        text += f" of like {in_a_row(plan.adjust_for)}"
    if design.strata is not None:
        text += ", beyond the strata and any other terms"
    elif not finding.term.is_samples and design.unadjusted().basis.shape[1] > 1:
        text += ", beyond the other terms"
    if plan.detectors:
        text += f", with the blocks of {plan.detectors[0]}"
    return text
