"""A paragraph of methods that is true of one run, and the works that it cites."""

from collections.abc import Iterator, Sequence

from ...aspects.blocks import BLOCK_COUNTS
from ...aspects.family import PATTERN
from ...aspects.registry import aspect_named, labels_of
from ...engine.inference.pvalues import LEVEL
from ...engine.jackknife import KEPT_SHARE
from ...names.text import counted, in_a_row
from ..finding import Finding
from ..run import TRANSFORMED, Run
from .summary import describe_graphs, resampling

_WORKS = {
    "Nguen et al.": "C. K. Nguen, O. H. Madrid Padilla and A. A. Amini. Network two-sample test "
    "for block models. arXiv:2406.06014 (2024).",
    "Westfall and Young, 1993": "P. H. Westfall and S. S. Young (1993). Resampling-Based Multiple "
    "Testing. Wiley.",
    "Benjamini and Hochberg, 1995": "Y. Benjamini and Y. Hochberg (1995). Controlling the false "
    "discovery rate. JRSS B 57:289.",
    "Amini et al., 2013": "A. A. Amini, A. Chen, P. J. Bickel and E. Levina (2013). "
    "Pseudo-likelihood methods for community detection in large sparse networks. Annals of "
    "Statistics 41:2097.",
    "Zhang and Zhou, 2016": "A. Y. Zhang and H. H. Zhou (2016). Minimax rates of community "
    "detection in stochastic block models. Annals of Statistics 44:2252.",
    "Karrer and Newman, 2011": "B. Karrer and M. E. J. Newman (2011). Stochastic blockmodels and "
    "community structure in networks. Physical Review E 83:016107.",
    "Blondel et al., 2008": "V. D. Blondel, J.-L. Guillaume, R. Lambiotte and E. Lefebvre (2008). "
    "Fast unfolding of communities in large networks. Journal of Statistical Mechanics P10008.",
    "Clauset et al., 2004": "A. Clauset, M. E. J. Newman and C. Moore (2004). Finding community "
    "structure in very large networks. Physical Review E 70:066111.",
    "Almeida-Neto et al., 2008": "M. Almeida-Neto, P. Guimarães, P. R. Guimarães Jr, R. D. Loyola "
    "and W. Ulrich (2008). A consistent metric for nestedness analysis in ecological systems. "
    "Oikos 117:1227.",
    "Robins and Alexander": "G. Robins and M. Alexander (2004). Small worlds among interlocking "
    "directors. Computational and Mathematical Organization Theory 10:69.",
    "Peixoto, 2014": "T. P. Peixoto (2014). The graph-tool python library. "
    "doi:10.6084/m9.figshare.1164194.",
    "DerSimonian and Laird, 1986": "R. DerSimonian and N. Laird (1986). Meta-analysis in clinical "
    "trials. Controlled Clinical Trials 7:177.",
    "Winkler et al., 2014": "A. M. Winkler et al. (2014). Permutation inference for the general "
    "linear model. NeuroImage 92:381.",
    "Berrett et al., 2020": "T. B. Berrett, Y. Wang, R. F. Barber and R. J. Samworth (2020). The "
    "conditional permutation test for independence while controlling for confounders. JRSS B "
    "82:175.",
    "Saade et al., 2014": "A. Saade, F. Krzakala and L. Zdeborová (2014). Spectral clustering of "
    "graphs with the Bethe Hessian. Advances in Neural Information Processing Systems 27.",
    "Hemerik et al., 2020": "J. Hemerik, J. J. Goeman and L. Finos (2020). Robust testing in "
    "generalized linear models by sign flipping score contributions. JRSS B 82:841.",
}
_DETECTORS = {
    "spectral": "regularized spectral clustering (Amini et al., 2013)",
    "likelihood": "penalized likelihood (Zhang and Zhou, 2016)",
    "graph-tool": "Bayesian inference in graph-tool (Peixoto, 2014)",
    "louvain": "the Louvain method (Blondel et al., 2008)",
    "greedy-modularity": "greedy modularity maximization (Clauset et al., 2004)",
}


def methods(findings: Sequence[Finding], question: str) -> tuple[str, list[str]]:
    """Return the paragraph and its references. ``question`` says what was compared."""
    finding = findings[0]
    text = " ".join([*_graphs(finding, question), *_test(findings), *_software(finding)])
    return text, [work for name, work in _WORKS.items() if name in text]


def _graphs(finding: Finding, question: str) -> Iterator[str]:
    run, fit = finding.run, finding.fits[0]
    quantity = finding.unit[0].lower() + finding.unit[1:]
    parts = {name: aspect_named(name).noun for name in run.plan.aspects}
    parts["blocks"] = f"block connectivity (the {quantity} within and between blocks of nodes)"
    tested = in_a_row([parts[name] for name in run.plan.aspects], "or")
    yield (
        f"We tested {question} in {tested}, using "
        f"{describe_graphs(finding)} and a block-model test that builds on Nguen et al."
    )
    if fit.bipartite:
        yield "Only pairs across the two sides counted, and k is the number of blocks on each side."
    if "labels" in finding.families:
        yield (
            "Node labels were compared by their shares of the nodes, by their pairs' shares of the "
            "edges, and by their assortativity."
        )
    if "structure" in finding.families:
        nouns = [profile.noun for profile in finding.families["structure"].profiles.values()]
        yield f"Structure comprised {in_a_row(nouns)}."
    if fit.bipartite and "measures" in finding.families:
        yield (
            "Nestedness is NODF (Almeida-Neto et al., 2008), and clustering that of Robins and "
            "Alexander (2004)."
        )
    yield from _preparation(finding)
    yield from _blocks(run, with_blocks="blocks" in finding.shown)
    if "blocks" in finding.shown:
        yield from _matching(finding)
    if fit.weighted:
        yield "Absent edges had the weight 0."
    if fit.weighted and "blocks" in finding.shown and run.plan.method != "jackknife":
        yield "Each graph's block means counted by their precision (DerSimonian and Laird, 1986)."
    if run.plan.adjust_for:
        density = "connectance" if fit.bipartite else "mean degree"
        size = "number of nodes on each side" if fit.bipartite else "number of nodes"
        traits = [size if trait == "size" else density for trait in run.plan.adjust_for]
        yield (
            "Differences were adjusted by polynomial regression on the logarithm of the "
            f"{in_a_row(traits)}, which were not themselves tested."
        )
    if run.plan.density_adjustment:
        yield "Each graph's overall density was fitted, and set aside."


def _preparation(finding: Finding) -> Iterator[str]:
    """Say what was done to the graphs before they were fitted."""
    run = finding.run
    if run.settings is not None and run.settings.directed is False:
        yield "The two directions of each pair were added into one edge."
    nodes = sum(fit.sizes.sum() + fit.unlabelled_nodes for fit in finding.fits)
    if run.uncut_sizes is not None and nodes < run.uncut_sizes.sum():
        yield "Graphs were first cut down to random sets of nodes, to match their sizes."
    if run.subsamples > 1:
        yield (
            f"The overall p-value combines {run.subsamples} such subsamples, and the estimates are "
            "those of the first."
        )


def _matching(finding: Finding) -> Iterator[str]:
    run, fit = finding.run, finding.fits[0]
    if run.plan.matching == "pooled" and max(run.ks) > 1 and run.plan.method == "jackknife":
        yield "They were matched in the order under which the two graphs differ least."
    elif run.plan.matching == "pooled" and max(run.ks) > 1:
        yield "They were aligned softly to one template, blind to the design."
        if not finding.is_from_earlier_release:
            yield (
                "For the estimates and the tests of single block pairs, each graph's block orders "
                "were weighted by its sampling noise alone."
            )
    elif run.plan.follows_the_paper:
        yield f"They were aligned by that paper's Algorithm 2, with {run.plan.matching} matching."
    elif run.plan.matching == "shared":
        if fit.block_names:
            means = "name"
        elif fit.origin:
            means = "their nodes"
        else:
            means = "position"
        yield f"Blocks were matched across graphs by {means}."


def _blocks(run: Run, *, with_blocks: bool) -> Iterator[str]:
    ks, facts = ", ".join(map(str, run.ks)), run.provenance
    if facts is None:
        yield f"Each graph was summarized in {ks} blocks, with the settings given below."
        return
    if with_blocks and facts.blocks == "own":
        yield f"Each graph came with its own partition, into at most {ks} blocks."
    elif with_blocks and not facts.is_detected:
        yield f"The blocks, {ks} in all, were given in advance."
    elif with_blocks:
        how = f"the {facts.blocks} {facts.detector!r}"
        how = _DETECTORS.get(str(facts.detector), how) if facts.blocks == "plugin" else how
        where = (
            "once, on the mean of all graphs," if run.plan.matching == "joint" else "in each graph"
        )
        yield f"Blocks (k = {ks}) were detected {where} by {how}."
    if run.other_origins:
        others = in_a_row([_DETECTORS.get(name, repr(name)) for name in run.other_origins])
        yield (
            f"They were also detected by {others}. The detectors' p-values were combined by "
            "Fisher's rule on the same resamples, and the estimates are those of the first."
        )
    if with_blocks and any(
        diagnostic.code == "merged_communities" for diagnostic in run.diagnostics
    ):
        yield (
            "Communities beyond k were merged greedily, by the degree-corrected likelihood "
            "(Karrer and Newman, 2011)."
        )
    if facts.own_transform:
        yield f"Nonzero weights were first transformed by the function {facts.own_transform!r}."
    if facts.threshold is not None:
        value = TRANSFORMED.get(
            facts.transform, "transformed weight" if facts.own_transform else facts.weight
        )
        yield f"Edges were the pairs with {value} > {facts.threshold!r}."
    if facts.weight not in (None, "weight"):
        yield f"The weights were the attribute {facts.weight!r}."


def _test(findings: Sequence[Finding]) -> Iterator[str]:
    yield from _design(findings)
    yield from _calibration(findings)
    yield from _adjustments(findings)
    if any(x.effect is not None and x.effect.explained is not None for x in findings):
        yield (
            f"The variance explained is {'' if findings[0].term.is_samples else 'partial '}omega "
            "squared, averaged over what was tested, with a jackknife interval."
        )


def _design(findings: Sequence[Finding]) -> Iterator[str]:
    finding = findings[0]
    design = finding.term.design
    if len(findings) > 1:
        yield "Each term was tested given all others that do not contain it (type II)."
    if design.subjects is not None and not (
        finding.term.is_samples or finding.is_from_earlier_release
    ):
        yield f"The graphs came from {counted(int(design.subjects.max()) + 1, 'subject')}."
        yield from map(_within_or_between, findings)
    all_strata = (other.term.design.strata for other in findings)
    strata = next((strata for strata in all_strata if strata is not None), None)
    if strata is not None:
        yield f"The graphs were in {strata.max() + 1} strata, whose own effects were allowed for."


def _compared_with(findings: Sequence[Finding]) -> str:
    """Name the law or the resamples that the terms' statistics were compared with."""
    first = findings[0]
    if first.run.plan.method == "chi2":
        return "the chi-squared law"
    ways = {
        finding.term.name: resampling(finding).replace(", over", " over") for finding in findings
    }
    how = ways[first.term.name]
    if len(set(ways.values())) > 1:
        how = "; ".join(f"{way} for {name}" for name, way in ways.items())
    design = first.term.design
    is_flipped = not all(finding.evidence.by_subject for finding in findings)
    if first.run.plan.adjust_for:
        return f"{how} (Berrett et al., 2020)"
    if design.subjects is not None and not design.is_paired and is_flipped:
        return how.replace("whole subjects", "whole subjects (Hemerik et al., 2020)", 1)
    if design.subjects is None and not design.is_plain:
        return f"{how} (Smith's scheme in Winkler et al., 2014)"
    return how


def _calibration(findings: Sequence[Finding]) -> Iterator[str]:
    finding = findings[0]
    plan = finding.run.plan
    how = _compared_with(findings)
    if plan.method == "jackknife":
        detected = finding.run.provenance and finding.run.provenance.is_detected
        yield (
            f"The covariance of each graph's block pairs was estimated by a {how}, each with "
            f"{KEPT_SHARE:.0%} of its nodes{' and its blocks detected anew' if detected else ''}. "
            "Wald's statistic of the difference was referred to the "
            + ("F law." if finding.run.has_all_of(5) else "chi-squared law.")
        )
    else:
        yield from _aspects(finding)
        yield f"The test was calibrated by {how}."
    if len(finding.run.ks) > 1:
        rule = "Fisher" if plan.method == "permutation" else "Bonferroni"
        yield f"The numbers of blocks were combined by {rule}'s rule."


def _adjustments(findings: Sequence[Finding]) -> Iterator[str]:
    """Say how the p-values of single items allow for their number."""
    finding = findings[0]
    plan = finding.run.plan
    rule = {
        "chi2": "Šidák's rule",
        "jackknife": "Šidák's rule",
        "bootstrap": "the largest statistic of each resample",
        "permutation": "a step-down on the resamples' largest scaled statistic "
        "(Westfall and Young, 1993)",
    }[plan.method]
    if (
        finding.families["blocks"].qvalues is None and not plan.adjust_for
    ):  # a result of an earlier release
        rule = rule if plan.method == "chi2" else "the largest statistic of each resample"
    items = in_a_row([labels_of(name).plural.lower() for name in finding.shown])
    across = ", and no adjustment was made across terms" if len(findings) > 1 else ""
    yield (
        f"P-values of single {items} were adjusted within each kind by {rule}, at level {LEVEL}; "
        f"intervals are for each item alone{across}."
    )
    if "edges" in finding.shown:
        yield "False discovery rates follow Benjamini and Hochberg, 1995."


def _within_or_between(finding: Finding) -> str:
    term = finding.term
    codes = {
        diagnostic.code for diagnostic in finding.run.diagnostics if diagnostic.term == term.name
    }
    where = "between and within" if "one_slope" in codes else "between"
    if "within_subjects" in codes or term.design.is_within_subjects:
        where = "within"
    return f"The term {term.name} was tested {where} subjects."


def _aspects(finding: Finding) -> Iterator[str]:
    plan = finding.run.plan
    yield from (aspect_named(name).methods(plan) for name in plan.aspects)
    if "blocks" in plan.aspects and BLOCK_COUNTS in finding.evidence.local:
        yield "The graphs' numbers of blocks were tested too, and counted as much as all the pairs."
    if "blocks" in finding.shown and PATTERN in finding.families["blocks"].columns:
        yield "The pattern of a pair of blocks was tested by the same sum over its edges."
    if len(plan.aspects) > 1:
        yield "The aspects' p-values were combined by a weighted mean of their reciprocals."


def _software(finding: Finding) -> Iterator[str]:
    run = finding.run
    if run.versions:
        (name, version), *others = run.versions.items()
        libraries = ", ".join(f"{library} {release}" for library, release in others)
        yield f"We used {name} {version} ({libraries})."
    yield (
        f"Settings: {'; '.join([*run.origins, *run.other_origins.values()])}"
        + (f"; seed {run.seed}" if run.seed is not None else "")
        + "."
    )
