"""What the graphs' sizes have to do with a result, and the one piece of advice about them."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from .._messages import Diagnostic, phrase
from .._typing import Array
from ..engine.growth import Slope, counts_of, growth_of_degree, mean_degrees, traits_of
from ..engine.inference.conditional import overlapping_sets
from ..engine.inference.design import Design
from ..engine.inference.permutation import limits_of
from ..engine.inference.pvalues import LEVEL
from ..engine.sizes import association
from ..names.text import in_a_row
from .case import Case

_LEAST_RATIO = 1.1  # of sizes, or of mean degrees, that is worth a word
_CLEAR_RATIO = 1.5  # for graphs that are too few for a p-value
_DRAWS = 300
_HALFWAY = 0.5  # the slope between a constant mean degree and a constant density


def about_size(test: Case) -> Iterator[Diagnostic]:
    """Yield what size may explain, or what keeps its adjustment from working."""
    if test.fitted is not None and test.fitted.uncut_counts is not None:
        yield from _cutting_contradicted(test, test.fitted.uncut_counts)
    elif test.evidence.lacks_counterparts:
        yield _levels_apart(test) or Diagnostic.of(
            "no_counterparts",
            count=test.evidence.counterparts,
            traits=in_a_row(test.plan.adjust_for),
            test=test.term.test,
            cure=_without_counterparts(test),
        )
    elif test.rejects and "size" not in test.plan.adjust_for and (factor := size_ratio(test)):
        cure = advice_on_size(test)
        yield Diagnostic.of("sizes_differ", factor=factor, between=test.term.between, cure=cure)


def _without_counterparts(test: Case) -> str:
    design = test.term.design.unadjusted()
    if limits_of(design.by_subject() or design, _DRAWS).least_pvalue > LEVEL:
        return phrase("too_few_anyway")
    if size_ratio(test):
        return _by_a_model(test) if _lacks_overlap_in_size(test) else ""
    return phrase("small_gap") if test.plan.adjust_for == ("size",) else ""


def _levels_apart(test: Case) -> Diagnostic | None:
    """Name the levels that lie apart, if the others could be tested without them."""
    term = test.term
    if term.design.likeness is None or not term.is_factor or len(term.levels) < 3:
        return None
    sets = overlapping_sets(np.asarray(term.groups), term.design.likeness)
    if not sets.any() or np.bincount(sets).max() < 2:
        return None
    is_apart = sets != np.bincount(sets).argmax()
    levels = in_a_row(list(map(repr, compress(term.levels, is_apart))))
    traits = in_a_row(test.plan.adjust_for)
    return Diagnostic.of("levels_apart", levels=levels, name=term.name, traits=traits)


def size_ratio(test: Case) -> float | None:
    """Return the factor by which the graphs' sizes differ with the term, if they plainly do."""
    factors = []
    for sizes in traits_of(counts_of(test.fits[0]), ["size"]).T:
        found = association(sizes, test.term.design.unadjusted())
        is_clear = np.isnan(found.pvalue) and found.gap >= np.log(_CLEAR_RATIO)
        if is_clear or (found.pvalue <= LEVEL and found.gap >= np.log(_LEAST_RATIO)):
            factors.append(float(np.exp(found.gap)))
    return max(factors, default=None)


def advice_on_size(test: Case) -> str:
    """Return what to do about groups that differ in size."""
    if test.plan.adjust_for and "size" not in test.plan.adjust_for:
        return phrase("add_size")
    if _lacks_overlap_in_size(test):
        return _by_a_model(test)
    return _with_its_method(test, phrase("use_adjust_for"))


def _with_its_method(test: Case, advice: str) -> str:
    """Add what else must change before ``adjust_for`` is taken."""
    if test.plan.method != "permutation" or test.plan.follows_the_paper:
        return f"{advice} {phrase('leave_out_method')}"
    return advice


def _can_be_scaled(test: Case) -> bool:
    """Tell whether ``density_adjustment`` would serve all that is tested."""
    return test.plan.aspects == ("blocks",) and test.situation.ks != (1,)


def _lacks_overlap_in_size(test: Case) -> bool:
    design = test.term.design.unadjusted().among_like(traits_of(counts_of(test.fits[0]), ["size"]))
    return design is None or limits_of(design.by_subject() or design, _DRAWS).least_pvalue > LEVEL


def _by_a_model(test: Case) -> str:
    """Say what the two options for unlike sizes assume, and which of them the data support."""
    keeps_density, support = _growth_in_words(test)
    if test.plan.density_adjustment and not test.plan.adjust_for:
        return phrase("scaled_already", cure=phrase("cut_instead" if keeps_density else "collect"))
    if test.plan.adjust_for:
        support += " " + phrase("drop_adjust_for")
    if not _can_be_scaled(test):
        support += " " + phrase("only_blocks_scale")
    return phrase("sizes_apart", support=support)


def _growth_in_words(test: Case) -> tuple[bool, str]:
    """Tell whether density stays as the graphs grow, and say how that shows."""
    counts = counts_of(test.fits[0])
    slope = _slope_within_groups(counts, test.term.design.unadjusted())
    if slope is not None and (_lags(slope) or slope.low > _LEAST_RATIO):
        return False, phrase("degree_departs", slope=slope)
    if slope is not None and slope.low > _HALFWAY:
        return True, phrase("degree_keeps_up", slope=slope)
    overall = growth_of_degree(counts, np.ones((len(counts), 1)))
    if overall is None:
        return False, phrase("growth_unknown")
    keeps_density = 1 / _LEAST_RATIO <= overall.value <= _LEAST_RATIO
    option = "first" if keeps_density else "second"
    return keeps_density, phrase("growth_between_groups", slope=overall, option=option)


def _lags(slope: Slope) -> bool:
    """Tell whether degree clearly grows more slowly than size."""
    return slope.high < 1 and slope.value < 1 / _LEAST_RATIO


def _slope_within_groups(counts: Array, design: Design) -> Slope | None:
    return growth_of_degree(counts, np.hstack([design.nuisance, design.tested]))


def _cutting_contradicted(test: Case, whole: Array) -> Iterator[Diagnostic]:
    """Cutting keeps a graph's density, and so lowers its mean degree in step with its size."""
    before, after = mean_degrees(whole), mean_degrees(counts_of(test.fits[0]))
    groups = test.term.groups_to_draw
    group = min(
        groups, key=lambda name: after[groups[name]].sum() / (before[groups[name]].sum() or 1)
    )
    before, after = before[groups[group]].mean(), after[groups[group]].mean()
    if before <= _LEAST_RATIO * after:
        return
    slope = _slope_within_groups(whole, test.term.design)
    if slope is None or not (slope.high < 1 or slope.low > _HALFWAY):
        # The groups' own sizes vary too little to tell, so compare all graphs.
        slope = growth_of_degree(whole, np.ones((len(whole), 1)))
        is_contradicted = slope is not None and slope.value < _HALFWAY
    else:
        is_contradicted = _lags(slope)
    if not is_contradicted:
        return
    design = test.term.design.among_like(traits_of(whole, ["size"]))
    overlaps = design and limits_of(design.by_subject() or design, _DRAWS).least_pvalue <= LEVEL
    if overlaps:
        cure = _with_its_method(test, phrase("adjust_instead"))
    elif test.plan.density_adjustment:
        cure = phrase("leave_out_cutting")
    else:
        cure = phrase("scale_instead" if _can_be_scaled(test) else "scale_blocks_instead")
    scale = 2 if test.fits[0][0].directed else 1
    yield Diagnostic.of(
        "cutting_thins",
        group=group,
        before=before / scale,
        after=after / scale,
        slope=slope,
        cure=cure,
    )
