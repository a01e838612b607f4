"""Number the nodes of a study's graphs as they come, so that one node has one number in all."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._messages import Diagnostic
from ..._typing import Array
from ...graphs.atlas import counting
from ...names.joins import Side, Strictness, join
from ...names.text import as_text
from ..parallel.streaming import Outcome


class NoCommonNodesError(InputError):
    """The graphs are not of the same nodes."""


def check_have_common_nodes(
    outcomes: Sequence[Outcome[Any]], ids: Sequence[Array], cure: str
) -> None:
    """Raise an error if a graph shares no node with the others, or a sample with the other."""
    graphs_with = np.bincount(np.concatenate(ids))
    for outcome, own in zip(outcomes, ids, strict=True):
        if own.size and graphs_with[own].max() == 1:
            raise NoCommonNodesError(f"{outcome.name} shares no node with any other graph. {cure}")
    n1 = sum(outcome.sample == 0 for outcome in outcomes)
    if n1 < len(ids) and not np.isin(np.concatenate(ids[:n1]), np.concatenate(ids[n1:])).any():
        raise NoCommonNodesError(f"the two samples share no node. {cure}")


class NodeNumbers:
    """One number for each node of a study, however its graphs spell it."""

    def __init__(self, cure: str) -> None:
        self.nodes: list[Hashable] = []  # each as it was first spelt
        self.number: dict[Hashable, int] = {}  # under every spelling
        self.diagnostics: list[Diagnostic] = []
        self._cure = cure
        self._aliases: dict[Hashable, tuple[Hashable, str]] = {}
        self._unnamed_sizes: dict[int, str] = {}
        self._numberings: dict[tuple[str, int] | None, str] = {}
        self._named = False
        self._last: tuple[Sequence[Hashable], Array] = [], np.zeros(0, int)

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def how(self) -> str:
        """A phrase that says how the nodes were matched."""
        if not self._named:
            return f"across graphs by position: {len(self):,} rows of matrices without labels"
        return f"across graphs by name: {len(self):,} in all, such as {as_text(self.nodes[-1])!r}"

    def add(
        self,
        where: str,
        nodes: Sequence[Hashable],
        aliases: Sequence[Hashable] | None = None,
        unnamed_size: int | None = None,
    ) -> Array:
        """Return the numbers of one graph's nodes, in an array of shape (nodes,)."""
        if unnamed_size is None and nodes:
            self._named = True
        if unnamed_size is not None:
            self._check_size(where, unnamed_size)
        if aliases is not None:
            self._check_aliases(where, nodes, aliases)
        if nodes != self._last[0]:
            self._numberings.setdefault(_numbering(nodes, unnamed_size), where)
            self._match(where, nodes)
            self._last = nodes, np.array([self.number[node] for node in nodes], dtype=np.intp)
        return self._last[1]

    def _match(self, where: str, nodes: Sequence[Hashable]) -> None:
        new = [node for node in nodes if node not in self.number]
        taken = {self.number[node] for node in nodes if node in self.number}
        if len(taken) < len(nodes) - len(new):
            raise InputError(
                f"{where} has two nodes that other graphs use as two spellings of one. Spell each "
                "node alike in all graphs."
            )
        # A study with few nodes in common has nothing to respell, and would take quadratic time.
        comparable = new and len(self.nodes) <= 20 * len(nodes)
        free = [node for i, node in enumerate(self.nodes) if i not in taken] if comparable else []
        positions = np.full(len(new), -1)
        if free:
            left = Side("node", new, {0: new}, False)
            right = Side("earlier node", free, {0: free}, False)
            cure = "Spell each node alike in all graphs."
            matched = join(
                left, right, cure, spare=True, partial=True, loosest=Strictness.RESPELLED
            )
            positions = matched.positions
            pairs = zip(new, positions, strict=True)
            if not self.diagnostics and any(
                i >= 0 and as_text(node) != as_text(free[i]) for node, i in pairs
            ):
                self.diagnostics.append(
                    Diagnostic.of("respelled_nodes", graph=where, how=matched.how)
                )
        for node, position in zip(new, positions.tolist(), strict=True):
            self.number[node] = len(self.nodes) if position < 0 else self.number[free[position]]
            if position < 0:
                self.nodes.append(node)

    def _check_size(self, where: str, size: int) -> None:
        self._unnamed_sizes.setdefault(size, where)
        if len(self._unnamed_sizes) > 1:
            found = " and ".join(f"{name} has {n} rows" for n, name in self._unnamed_sizes.items())
            raise NoCommonNodesError(
                f"matrices without labels are matched by position, but {found}. {self._cure}"
            )

    def _check_aliases(
        self, where: str, nodes: Sequence[Hashable], aliases: Sequence[Hashable]
    ) -> None:
        for node, alias in zip(nodes, aliases, strict=True):
            known, other = self._aliases.setdefault(node, (alias, where))
            if known != alias:
                raise InputError(
                    f"node {node!r} is called {alias!r} in {where}, and {known!r} in {other}. Make "
                    "the names the nodes, with nx.relabel_nodes."
                )

    def check_numbering(self) -> None:
        """Refuse two numberings of one size. Beside other sets, they only lack an end node."""
        for size, where in self._unnamed_sizes.items():
            if len(self.nodes) >= 2 * size:
                self.diagnostics.append(Diagnostic.of("unlabelled_matrix", graph=where))
        if len(self._numberings) == 2 and None not in self._numberings:
            from_zero, from_one = sorted(filter(None, self._numberings))
            if from_zero[1] == from_one[1]:  # they have as many nodes
                zero, one = self._numberings[from_zero], self._numberings[from_one]
                raise InputError(
                    f"{zero} counts its nodes from 0, and {one} from 1, so each would match its "
                    "neighbour. Number them alike."
                )


def _numbering(nodes: Sequence[Hashable], unnamed_size: int | None) -> tuple[str, int] | None:
    """Return where nodes that only count begin, and how many they are."""
    if unnamed_size is not None:
        return "0", unnamed_size
    numbers = counting(nodes)
    return None if numbers is None else (as_text(nodes[numbers.index(0)])[-1], len(nodes))
