"""The test for any design."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Array, Seed
from ..analysis.permuting import Analysis
from ..designs.study_table import Selection, StudyTable
from ..diagnostics.of_tests import Test, about_a_test
from ..files.paths import is_path
from ..fitting.own import with_their_own
from ..fitting.samples import Source, Tag
from ..fitting.settings import DEFAULT_DETECTOR
from ..graphs.options import Transform
from ..results.anova import AnovaResult
from ..results.finding import Finding
from . import steps
from .options import Options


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
    detector: str | Callable[..., Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    partition: Any = None,
    matching: str = "auto",
    weight: Hashable | None = None,
    threshold: float | None = None,
    transform: Transform | None = None,
    directed: bool | None = None,
    bipartite: Hashable | None = None,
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
    density_adjustment, combine, n_resamples, seed, n_jobs, progress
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
    G_list, partition, weight = with_their_own([G_list], partition, weight)
    options = Options.of(locals())
    options.check(formula=True)
    table = StudyTable.of(
        data, formula, on=on, subject=subject, strata=strata, incomplete=incomplete
    )
    source = graphs_beside(data, G_list)
    selections: list[Selection] = []

    def select(tags: Sequence[Tag]) -> Array:
        selections.append(table.select(tags, source))
        return selections[0].graphs

    fitted = steps.fit(
        options, {source.name: source}, lambda _, sizes: np.full_like(sizes, sizes.min()), select
    )
    (selection,) = selections
    model = table.model(selection.frame)
    terms = [term.take(np.arange(selection.graphs.size)) for term in model.terms]
    settled = steps.settle(options, fitted, terms[0], model.covariates)
    fitted, plan, subsamples, others = settled
    with steps.resampling(options) as (rng, advance):
        precision = max(term.design.precision for term in terms)
        analysis = Analysis.of(subsamples, others, plan, precision, rng)
        blocks, found, tests = analysis.blocks, [*selection.diagnostics, *model.diagnostics], []
        for term in terms:
            evidence = analysis.test(term.design, lambda share: advance(share / len(terms)))
            tests.append(Test(term, evidence, blocks, plan, subsamples[0].fits, fitted))
            found += about_a_test(tests[-1], others, model.covariates)
        run = steps.record(options, settled, terms, found, {"rows": selection.join})
        findings = [Finding.of(run, x.term, x.evidence, blocks, others, fitted) for x in tests]
    traits = {name: selection.frame[name].tolist() for name in (*table.on, *model.variables)}
    return AnovaResult._of(formula.strip(), findings, analysis, traits)


def graphs_beside(data: Any, G_list: Any) -> Source:
    """The table's file may lie among the graphs'."""
    source = G_list if isinstance(G_list, Source) else Source(G_list, "G_list")
    return replace(source, leave_out=Path(data).expanduser() if is_path(data) else None)
