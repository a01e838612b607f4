"""Give a term the design that ``adjust_for`` asks for."""

from dataclasses import replace

from .._errors import InputError
from ..designs.terms import Term
from ..engine.growth import counts_of, traits_of
from .settling import Comparison


def adjusted(term: Term, comparison: Comparison) -> Term:
    """Return the term, to be tested among graphs that are alike in what is adjusted for."""
    if not comparison.plan.adjust_for:
        return term
    traits = traits_of(counts_of(comparison.fits[0]), comparison.plan.adjust_for)
    design = term.design.among_like(traits)
    if design is None:
        raise InputError(
            f"adjust_for cannot test the term {term.name!r}, which changes within subjects. It "
            "takes terms that differ between subjects, and two conditions with one graph of each "
            "from every subject. Keep two visits, or leave out adjust_for."
        )
    is_resampled_by_rows = design.subjects is None or design.by_subject() is not None
    if is_resampled_by_rows and not (term.is_factor or term.is_samples):
        # An interaction's columns depend on the coding of its main effects, until those are out.
        others = term.design.basis
        design = replace(design, tested=design.tested - others @ (others.T @ design.tested))
    return replace(term, design=design)
