"""The test for any design."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array, Seed
from ..designs.study_table import Selection, StudyTable
from ..diagnostics.of_tests import about_a_test
from ..files.paths import is_path
from ..fitting.parallel.streaming import Parallelism
from ..fitting.pipeline import FittedGraphs
from ..fitting.samples.opening import Source, Tag
from ..fitting.samples.own import with_their_own
from ..fitting.settings import DEFAULT_DETECTOR, Settings
from ..graphs.options import Transform
from ..planning.plan import Request
from ..procedures.adjusting import adjusted
from ..procedures.by_permutation import align, permute
from ..procedures.options import Options
from ..procedures.settling import settle
from ..results.anova import AnovaResult
from . import steps


def sbm_anova(
    G_list: Any,
    formula: str,
    data: Any,
    k: int | Iterable[int] | None = None,
    *,
    aspects: Any = "blocks",
    node_attr: Hashable | Sequence[Hashable] | None = None,
    on: Hashable | Sequence[Hashable] | None = None,
    subject: Hashable | Sequence[Hashable] | None = None,
    strata: Hashable | Sequence[Hashable] | None = None,
    incomplete: str = "raise",
    detector: str | Callable[..., Any] | Sequence[Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    partition: Any = None,
    matching: str = "auto",
    weight: Hashable | None = None,
    threshold: float | None = None,
    transform: Transform | None = None,
    directed: bool | None = None,
    bipartite: Hashable | None = None,
    adjust_for: str | Sequence[str] | None = None,
    density_adjustment: bool = False,
    match_sizes: bool = False,
    combine: str = "auto",
    n_resamples: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> AnovaResult:
    """Test whether the connectivity between blocks depends on each term of a formula.

    A term's null hypothesis is that B does not depend on it, given the terms that do not contain
    it (type II). Graphs must be independent, or with ``subject``, the subjects.

    Parameters
    ----------
    G_list : iterable, dict, or stack of matrices
        All graphs of the study, like a sample of `sbm_two_sample_test`.
    formula : str
        A right-hand side as in R, read by formulaic: ``"group * visit + bs(age, df=4)"``. Text
        columns are factors, and ``C(site)`` makes one of numbers. It is run as code, and the
        table's contents never are.
    data : DataFrame, dict of columns, or path
        A row for each graph or, with ``on`` and ``subject``, for each subject. With ``on``, rows
        without a graph are counted and left out.
    k, aspects
        As in `sbm_two_sample_test`.
    on : str or list of str, optional
        The column or columns that name each graph: its key in a dict, or whole parts of its file's
        name. A dict, a folder or a glob needs it. Without it, graphs match rows by position.
    subject : str or list of str, optional
        The column that says which graphs belong together.
    strata : str or list of str, optional
        The column within whose values graphs are permuted. Its own effect is allowed for.
    incomplete : {"raise", "drop"}
        What to do about a graph that lacks a row, or a value that is used. The report names those
        that are dropped.
    match_sizes : bool
        Cut all graphs down to random nodes, as many as the smallest has.
    detector, detector_options, partition, matching, weight, threshold, transform, directed
        As in `sbm_two_sample_test`, except for Algorithm 2.
    adjust_for, density_adjustment, combine, n_resamples, seed, n_jobs, progress
        Likewise.

    Returns
    -------
    AnovaResult
        A mapping from term to `TermResult`. Print it for a report.

    Warns
    -----
    SBMTestWarning
        If a term's design cannot reach p <= 0.05, or has too few subjects to hold that level.
    InputWarning, SizeWarning, WeightWarning
        As in `sbm_two_sample_test`.

    Notes
    -----
    Each pair of blocks is regressed on the other terms by weighted least squares, and the term's
    columns are then resampled: permuted [1]_, or with ``subject``, flipped in sign [2]_.

    References
    ----------
    .. [1] A. M. Winkler et al., NeuroImage 92:381, 2014.
    .. [2] J. Hemerik, J. J. Goeman and L. Finos, JRSS B 82:841, 2020.

    Examples
    --------
    >>> import networkx as nx
    >>> data = {"age": range(20, 44), "site": ["north", "south", "west"] * 8}
    >>> graphs = [nx.planted_partition_graph(2, 30, x / 60, 0.05, seed=x) for x in data["age"]]
    >>> study = sbm_anova(graphs, "age + site", data, k=2, seed=0)
    >>> study["age"].pvalue < 0.01, list(study["site"].coefficients)
    (True, ['site[T.south]', 'site[T.west]'])
    """
    # Check the arguments.
    G_list, partition, weight = with_their_own([G_list], partition, weight)
    settings = Settings(
        detector=detector,
        detector_options=detector_options,
        partition=partition,
        weight=weight,
        threshold=threshold,
        transform=transform,
        directed=directed,
        bipartite=bipartite,
    )
    request = Request.checked(
        matching=matching,
        method="permutation",
        combine=combine,
        n_resamples=n_resamples,
        density_adjustment=density_adjustment,
        adjust_for=adjust_for,
    )
    options = Options.checked(
        "formula",
        settings,
        request,
        Parallelism(n_jobs, progress),
        k=k,
        aspects=aspects,
        node_attr=node_attr,
        match_sizes=match_sizes,
        seed=seed,
    )
    table = StudyTable.of(
        data, formula, on=on, subject=subject, strata=strata, incomplete=incomplete
    )

    # Fit a block model to each graph, and give each term a design.
    fitted, selection = _fit_with_rows(options, graphs_beside(data, G_list), table)
    model = table.model(selection.frame)
    terms = [term.take(np.arange(selection.graphs.size)) for term in model.terms]
    comparison = settle(options, fitted, terms[0].design, model.covariates)
    precision = max(term.design.precision for term in terms)
    terms = [adjusted(term, comparison) for term in terms]

    with steps.resampling(options) as (rng, advance):
        # Align the graphs' blocks once, and test each term.
        aligned = align(comparison, precision, rng)
        cases = []
        for term in terms:
            evidence = permute(aligned, term.design, lambda share: advance(share / len(terms)))
            cases.append(
                steps.permutation_case(
                    options, comparison, aligned, term, evidence, model.covariates
                )
            )

        # Report.
        diagnostics = [*selection.diagnostics, *model.diagnostics]
        for case in cases:
            diagnostics += about_a_test(case, model.covariates)
        run = steps.record(options, comparison, terms, diagnostics, {"rows": selection.join})
        findings = [steps.finding_of(run, case) for case in cases]
    traits = {name: selection.frame[name].tolist() for name in (*table.on, *model.variables)}
    return AnovaResult._of(formula.strip(), findings, aligned, traits)


def _fit_with_rows(
    options: Options, source: Source, table: StudyTable
) -> tuple[FittedGraphs, Selection]:
    """Return the fits of the graphs that are tested, and their rows of the table."""
    selections = []

    def select(tags: Sequence[Tag]) -> Array:
        selections.append(table.select(tags, source))
        return selections[0].graphs

    def smallest_size(_: object, sizes: Array) -> Array:
        return np.full_like(sizes, sizes.min())

    fitted = steps.fit(options, {source.name: source}, smallest_size, select)
    (selection,) = selections
    return fitted, selection


def graphs_beside(data: Any, G_list: Any) -> Source:
    """Return the graphs as a source without the table's file, which may lie among the graphs'."""
    source = G_list if isinstance(G_list, Source) else Source(G_list, "G_list")
    return replace(source, leave_out=Path(data).expanduser() if is_path(data) else None)
