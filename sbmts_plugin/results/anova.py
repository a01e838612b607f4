"""What `sbm_anova` returns."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..aspects.registry import family_names
from ..checks.arguments import check_choice
from ..engine.inference.design import Design
from ..engine.inference.pvalues import holm
from ..files.paths import PathLike
from ..fitting.parallel.threads import one_thread
from ..names.text import in_a_row, suggestion
from ..procedures.by_permutation import AlignedGraphs, permute
from . import frames
from .base import Result, SingleTestResult, run_fields
from .drawing import figures, images
from .finding import Finding
from .overviews import OVERVIEWS, influence_columns
from .report.page import page
from .text.study import summary_of_study
from .text.summary import Summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TermResult(SingleTestResult):
    """The test of one term. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    name : str
    statistic, pvalue : float
    df : int
        The number of the term's columns.
    r_squared : float
        The term's share of the weighted variation that the other terms leave, over all block pairs.
    null_distribution : ndarray
        The resampled statistics, on the scale of ``statistic``.
    exact : bool
        Whether every resample was tried.
    best_k : int
        The k with the strongest evidence. Everything about blocks describes this k.
    pvalue_by_k : dict
    block_names : tuple of str
    block_pvalues : ndarray, shape (k, k)
        Adjusted for all pairs of blocks at all k. If directed, ``[a, b]`` is from a to b.
    coefficients : dict
        A k x k array for each of the term's columns, in the unit of the block pairs, given the
        terms that do not contain this one.
    intervals : dict
        The ends of a 95% interval for each of those, taken one entry at a time.
    reference : str or None
        The level that a factor's coefficients are measured from.
    """

    name: str
    statistic: float
    pvalue: float
    df: int
    r_squared: float
    null_distribution: Array
    exact: bool
    best_k: int
    pvalue_by_k: dict[int, float]
    block_names: tuple[str, ...]
    block_pvalues: Array
    coefficients: dict[str, Array]
    intervals: dict[str, tuple[Array, Array]]
    reference: str | None
    _finding: Finding

    @classmethod
    def _of(cls, finding: Finding) -> Self:
        """Return the result that shows one term's finding."""
        return cls(
            **cls._fields_of(finding),
            name=finding.term.name,
            df=len(finding.term.columns),
            r_squared=finding.families["blocks"].r_squared,
            coefficients={contrast.name: contrast.estimate for contrast in finding.contrasts},
            intervals={
                contrast.name: (contrast.low, contrast.high) for contrast in finding.contrasts
            },
            reference=finding.term.reference,
        )

    def __repr__(self) -> str:
        return f"TermResult({self.name!r}, statistic={self.statistic!r}, pvalue={self.pvalue!r})"


def _by_term(tables: Mapping[str, "pd.DataFrame"]) -> "pd.DataFrame":
    import pandas as pd

    return pd.concat(tables, names=["term"]).reset_index("term").reset_index(drop=True)


class _NoSuchTermError(InputError, KeyError):
    __str__ = Exception.__str__  # without a KeyError's quotes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AnovaResult(Result, Mapping[str, TermResult]):
    """The result of `sbm_anova`: a mapping from each term's name to its `TermResult`.

    Attributes
    ----------
    formula, matching, combine : str
        The last two as they were used, never ``"auto"``.
    k : int, or tuple of int if several were tested
    notes, warnings : tuple of str
        As the report gives them.
    """

    formula: str
    matching: str
    combine: str
    k: int | tuple[int, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _terms: dict[str, TermResult]
    _finding: Finding  # of the strongest term
    _analysis: AlignedGraphs
    _traits: dict[Any, list[Any]]  # the table's columns that were used, in the graphs' order

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def _of(
        cls,
        formula: str,
        findings: Sequence[Finding],
        analysis: AlignedGraphs,
        traits: dict[Any, list[Any]],
    ) -> Self:
        """Return the result of a study, from the findings of its terms."""
        return cls(
            **run_fields(findings[0]),
            formula=formula,
            _terms={finding.term.name: TermResult._of(finding) for finding in findings},
            _finding=min(findings, key=lambda finding: finding.evidence.pvalue),
            _analysis=analysis,
            _traits=traits,
        )

    @property
    def table(self) -> "pd.DataFrame":
        """A DataFrame with each term's ``df``, ``statistic``, ``r_squared`` and ``pvalue``.

        Then come ``variance_explained`` and the ends of its interval. With several aspects, each
        has its own p-value too, as in ``pvalue_edges``.
        """
        import pandas as pd

        names = "df", "statistic", "r_squared", "pvalue"
        columns = {name: [getattr(term, name) for term in self.values()] for name in names}
        sizes = [
            (term.variance_explained, *(term.variance_explained_interval or (None, None)))
            for term in self.values()
        ]
        for end, values in zip(("", "_low", "_high"), np.array(sizes, dtype=float).T, strict=True):
            columns[f"variance_explained{end}"] = list(values)
        aspects = self._finding.run.plan.aspects
        if len(aspects) > 1:
            for aspect in aspects:
                columns[f"pvalue_{aspect}"] = [
                    term.pvalue_by_aspect[aspect] for term in self.values()
                ]
        return pd.DataFrame(columns, index=pd.Index(list(self), name="term"))

    def pairwise(self, term: str) -> "pd.DataFrame":
        """Test each two levels of a factor on their own graphs, given the other terms.

        Returns
        -------
        DataFrame
            ``level_a``, ``level_b``, ``statistic``, ``pvalue``, and Holm's ``pvalue_adjusted``.
            Under ``adjust_for``, they are NaN for two levels that do not overlap enough.
        """
        import pandas as pd

        factor = self[term]._finding.term
        rows = []
        if not factor.is_factor or factor.groups is None:
            raise InputError(f"pairwise compares the levels of one factor, and {term!r} is none.")
        for (a, first), (b, second) in itertools.combinations(enumerate(factor.levels), 2):
            among = np.isin(factor.groups, (a, b))
            design = replace(factor.design, tested=(factor.groups == b)[:, None] * 1.0)
            own = design.take(np.flatnonzero(among))
            if not _leaves_a_test(own.unadjusted()):
                raise InputError(
                    f"{first!r} and {second!r} cannot be compared on their own: the other terms "
                    "leave nothing of their difference. Drop a term, or merge levels."
                )
            evidence = None
            if _leaves_a_test(own):
                with one_thread():
                    evidence = permute(self._analysis, design, lambda _: None, among)
            if evidence is None or evidence.lacks_counterparts:
                rows.append((first, second, np.nan, np.nan))
            else:
                rows.append((first, second, evidence.statistic, evidence.pvalue))
        frame = pd.DataFrame(rows, columns=["level_a", "level_b", "statistic", "pvalue"])
        tested = frame["pvalue"].dropna()
        return frame.assign(pvalue_adjusted=pd.Series(holm(tested.to_numpy()), tested.index))

    def to_frame(self, what: str = "blocks") -> "pd.DataFrame":
        """Return a DataFrame with a row for each term's coefficient and each tested item.

        ``what`` is as in `TermResult.to_frame`. Nodes and detectors have one row for each term.
        Graphs have one row in all, and with several terms, columns for each of those.
        """
        import pandas as pd

        check_choice("what", what, (*family_names(), *OVERVIEWS))
        if what == "graphs":
            return self._graph_table()
        if what == "detectors":
            return _by_term({name: term.to_frame(what) for name, term in self.items()})
        families = {name: term._finding.family(what) for name, term in self.items()}
        if not families[self._finding.term.name].contrasts:
            return _by_term(
                {name: family.table("coefficient") for name, family in families.items()}
            )
        parts = {
            (name, contrast.label): family.table("coefficient", contrasts=[contrast])
            for name, family in families.items()
            for contrast in family.contrasts
        }
        whole = pd.concat(parts, names=["term", "contrast"])
        return whole.reset_index(["term", "contrast"]).reset_index(drop=True)

    def _graph_table(self) -> "pd.DataFrame":
        first, *others = self.values()
        table = first.to_frame("graphs")
        if not others:
            return table
        table = table.drop(columns=["group", *influence_columns(first._finding)], errors="ignore")
        for place, (name, values) in enumerate(self._traits.items(), 1):
            table.insert(place, f"{name}_" if name in table else name, values)
        for term in self.values():
            for name, column in influence_columns(term._finding).items():
                table[f"{name} ({term.name})"] = column
        return table

    def graph_frame(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each graph and pair of blocks, and the graph's data.

        With several k, it and `communities` describe the strongest term's.
        """
        return frames.graph_frame(self._finding, self._traits)

    def plot(self, kind: str | None = None) -> "Figure":
        """Draw a row for each term: its verdict, and where it is strongest. Needs matplotlib.

        With ``kind``, such as ``"map"``, draw that figure of the strongest term instead.
        """
        if kind is not None:
            return self[self._finding.term.name].plot(kind)
        findings = [term._finding for term in self.values()]
        return images.shown_once(figures.study_overview(findings, self._summary().verdicts))

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes and the terms as plain data for `json.dumps`."""
        terms = {name: term.to_dict() for name, term in self.items()}
        return super().to_dict() | {"terms": terms}

    def to_html(self, path: PathLike | None = None) -> str:
        """Return the report as one self-contained page, and write it to ``path`` if given."""
        summary = self._summary()
        findings = [term._finding for term in self.values()]
        title = f"How networks depend on {self.formula}"
        overview = replace(summary, tables=summary.tables[:1])
        terms = in_a_row(list(self))
        if len(self) > 1:
            terms = f"each of {terms}"
        question = f"whether {terms} is associated with differences"
        return page(title, overview, findings, question, path)

    def _summary(self) -> Summary:
        return summary_of_study([term._finding for term in self.values()])

    def __getitem__(self, term: str) -> TermResult:
        if term not in self._terms:
            raise _NoSuchTermError(f"there is no term {term!r}. {suggestion(term, self._terms)}")
        return self._terms[term]

    def __iter__(self) -> Iterator[str]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}: p = {term.pvalue:.3g}" for name, term in self.items())
        return f"AnovaResult({terms})"


def _leaves_a_test(design: Design) -> bool:
    """Tell whether Z leaves something of one tested column, and some residuals."""
    return bool(design.contrasts.size) and design.basis.shape[1] + 1 < len(design.tested)
