"""What the blocks are: their shares of the nodes, how they connect, and who is in them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..._typing import Array
from ...names.text import counted, in_a_row, natural_key
from ..finding import Finding
from .tables import MAX_ROWS, TextTable

_MOST_NAMED = 5  # nodes of a joint block
_MOST_GROUPS = 6
_MISLEADING = 0.15  # a difference between two shares of the nodes


def has_legend(finding: Finding) -> bool:
    """Tell whether a result has several blocks to describe."""
    has_blocks = "blocks" in finding.shown and finding.blocks.block_pairs.k > 1
    return has_blocks and not finding.is_from_earlier_release


def shares_table(finding: Finding, *, title: str = "", most: int | None = MAX_ROWS) -> TextTable:
    """Return each block's share of the nodes in each group."""
    columns = {"Block": list(finding.block_names)}
    columns |= {name: [f"{share:.0%}" for share in own] for name, own in _shares(finding).items()}
    if labels := _labels(finding):
        columns["Labels (graphs)"] = labels
    k = finding.blocks.block_pairs.k
    whose = "each side's " if finding.fits[0].bipartite else ""
    caption = f"{title}Share of {whose}nodes in each block"
    caption += f", at k = {k}." if len(finding.run.ks) > 1 else "."
    if most is not None and len(finding.block_names) > most:
        caption += f" The first {most} are shown."
    if len(finding.term.members) > _MOST_GROUPS:
        caption += f" Only {_MOST_GROUPS} of the {len(finding.term.members)} groups are shown."
    caption += _by_size(finding)
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True))[:most])


def _by_size(finding: Finding) -> str:
    """Where large and small blocks connect alike, the shares by block mislead about sizes."""
    if finding.run.plan.shares_blocks or finding.fits[0].bipartite:
        return ""
    shown = _shares(finding)
    ranked = replace(finding.blocks, sizes=-np.sort(-finding.blocks.sizes))
    by_size = {group: ranked.proportions(finding.term.members[group]) for group in shown}
    as_shown, as_ranked = np.array(list(shown.values())), np.array(list(by_size.values()))
    blurred = np.abs(-np.sort(-as_shown) - as_ranked).max()
    swapped = np.ptp(as_shown, axis=0).max() - np.ptp(as_ranked, axis=0).max()
    if max(blurred, swapped) < _MISLEADING:
        return ""
    phrases = (
        f"{', '.join(f'{share:.0%}' for share in own)} in {group}" for group, own in by_size.items()
    )
    return (
        " Blocks are matched by how they connect, so one can be large in some graphs and small in "
        f"others. Sorted by size, a graph's blocks hold on average {'; and '.join(phrases)}."
    )


def descriptions(finding: Finding) -> list[str]:
    """Return a few sentences on each block that was found in the graphs' own edges."""
    if finding.run.plan.matching == "shared" and finding.fits[0].block_names:
        return []
    sentences = []
    for block, name in enumerate(finding.block_names):
        if finding.blocks.sizes[:, block].any():
            if finding.fits[0].bipartite:
                opening = f"{name[0].upper()}{name[1:]} {_on_its_side(finding, block)}."
            else:
                opening = f"Block {name} {_character(finding, block)}."
            parts = opening, _who(finding, block)
            sentences.append(" ".join(filter(None, parts)))
    return sentences


def member_facts(finding: Finding) -> list[tuple[str, str]]:
    """Return a heading for each joint block, with a text that names some of its nodes."""
    run, k = finding.run, finding.blocks.block_pairs.k
    if run.plan.matching != "joint" or not run.members or "blocks" not in finding.shown:
        return []
    which = f" at k = {k}" if len(run.ks) > 1 else ""
    return [(f"Block {name}{which}", _members(finding, name)) for name in finding.block_names]


def _members(finding: Finding, name: str) -> str:
    members = finding.run.members[finding.evidence.best]
    nodes = sorted((str(node) for node, block in members.items() if block == name), key=natural_key)
    some = ", ".join(nodes[:_MOST_NAMED])
    if len(nodes) > _MOST_NAMED:
        some += ", ..."
    return counted(len(nodes), "node") + (f": {some}" if nodes else "")


def _shares(finding: Finding) -> dict[str, Array]:
    groups = list(finding.term.members.items())[:_MOST_GROUPS]
    return {name: finding.blocks.proportions(members) for name, members in groups}


def _labels(finding: Finding) -> list[str]:
    """Say which given labels each block holds, where they were matched by connectivity."""
    if finding.run.plan.shares_blocks:
        return []
    counts: list[Counter[str]] = [Counter() for _ in finding.block_names]
    for fit, order in zip(finding.fits, finding.blocks.orders.tolist(), strict=True):
        if not fit.block_names:
            return []
        for count, own in zip(counts, order, strict=True):
            if fit.sizes[own]:
                count[fit.block_names[own]] += 1
    return [
        ", ".join(f"{name} ({n:,})" for name, n in count.most_common(3))
        + (", ..." if len(count) > 3 else "")
        for count in counts
    ]


def _character(finding: Finding, block: int) -> str:
    sentences = []
    for group, shares in _shares(finding).items():
        means = finding.means[group][block]
        others = (np.arange(shares.size) != block) & np.isfinite(means) & (shares > 0)
        where = "" if group == "All graphs" else f" in {group}"
        text = f"holds {_percent(shares[block])} of the nodes{where}"
        if others.any() and np.isfinite(means[block]):
            within, between = means[block], np.average(means[others], weights=shares[others])
            # Scaled densities are no shares of pairs, and can exceed 1.
            if finding.fits[0].weighted or finding.run.plan.density_adjustment:
                unit = finding.unit[0].lower() + finding.unit[1:]
                text += (
                    f", whose {unit} is {_rounded(within, means)} among them and "
                    f"{_rounded(between, means)} to the rest"
                )
            else:
                text += (
                    f", which link to {_percent(within)} of each other and to "
                    f"{_percent(between)} of the rest"
                )
        sizes = finding.blocks.sizes[finding.term.members[group], block]
        if empty := int((sizes == 0).sum()):
            text += f" (it is empty in {empty:,} of {counted(sizes.size, 'graph')})"
        sentences.append(text)
    scaled = " (at a common overall density)" if finding.run.plan.density_adjustment else ""
    return ". It ".join(sentences) + scaled


def _on_its_side(finding: Finding, block: int) -> str:
    k = finding.blocks.block_pairs.k
    sentences = []
    side, position = divmod(block, k)
    is_share = not (finding.fits[0].weighted or finding.run.plan.density_adjustment)
    for group, shares in _shares(finding).items():
        means = finding.means[group].take(position, axis=side)
        links = [
            f"{_percent(mean)} of {name}" if is_share else f"{_rounded(mean, means)} with {name}"
            for mean, name in zip(means, finding.axis_names[1 - side], strict=True)
            if np.isfinite(mean)
        ]
        where = "" if group == "All graphs" else f" in {group}"
        text = f"holds {_percent(shares[block])} of its side{where}"
        how = "its nodes link on average to" if is_share else f"its {finding.unit.lower()} is"
        sentences.append(text + (f", where {how} {in_a_row(links)}" if links else ""))
    scaled = " (at a common overall density)" if finding.run.plan.density_adjustment else ""
    return ". It ".join(sentences) + scaled


def _percent(share: float) -> str:
    return f"{round(100 * share, 4):.2g}%" if share < 0.1 else f"{share:.0%}"


def _rounded(value: float, others: Array) -> str:
    """Averaging over block orders leaves traces where a value is 0."""
    is_visible = abs(value) > 1e-6 * np.nanmax(np.abs(others))
    shown = value if is_visible else value * 0.0  # a NaN and the sign stay
    return f"{shown:.3g}"


def differences(finding: Finding) -> str:
    """Say in words which pairs of blocks differ between two samples, and which way."""
    if not finding.term.is_samples:
        return ""
    (contrast,) = finding.contrasts
    sentences = []
    what = "Weights are higher" if finding.fits[0].weighted else "Links are more frequent"
    for sign, (more, less) in ((1, finding.term.levels), (-1, finding.term.levels[::-1])):
        pairs = [
            pair
            for pair in finding.pairs()
            if finding.differs[pair] and sign * contrast.estimate[pair] > 0
        ]
        places = [place_of(finding, *pair) for pair in pairs[:_MOST_NAMED]]
        if len(pairs) > len(places):
            places.append(f"in {counted(len(pairs) - len(places), 'more pair')}")
        if places:
            sentences.append(f"{what} in {more} than in {less}: {'; '.join(places)}.")
    return " ".join(sentences)


def place_of(finding: Finding, a: int, b: int) -> str:
    """Return a phrase such as "between blocks 0 and 1", for a place in B."""
    first, second = finding.axis_names[0][a], finding.axis_names[1][b]
    if first == second:
        return f"within block {first}"
    if finding.blocks.block_pairs.directed:
        return f"from block {first} to block {second}"
    if finding.fits[0].bipartite:
        return f"between {first} and {second}"
    return f"between blocks {first} and {second}"


def _who(finding: Finding, block: int) -> str:
    if finding.run.plan.matching == "joint" and finding.run.members:
        members = _members(finding, finding.block_names[block])
        return f"It has {members.replace(', ...', ' and others')}."
    places = [
        f"{', '.join(graph.nodes[i] for i in hubs)} in {finding.run.graph_names[graph.graph]} "
        f"({group})"
        for group, graph in finding.typical.items()
        if (hubs := graph.hubs(block))
    ]
    cut = "" if finding.run.uncut_sizes is None else ", of those that match_sizes kept,"
    return f"Its best-connected nodes{cut} are {'; and '.join(places)}." if places else ""
