"""Keep one copy of the nodes' known blocks, in place of each graph's."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

from ..._errors import InputError
from ..each_graph.fitter import GraphSummary, as_bits
from ..parallel.streaming import Outcome

_MOST_MEMBERS = 200_000  # nodes whose blocks a result remembers


class _Membership:
    """Each node's block, for as long as all graphs agree on that."""

    def __init__(self) -> None:
        self.blocks: dict[Hashable, str] = {}
        self.agree = True
        self._numbers: dict[Hashable, int] = {}
        self._last: object = None
        self._last_nodes = b""

    def add(self, fitted: GraphSummary) -> bytes:
        """Return the graph's nodes as bits."""
        if not (self.agree and fitted.labels and fitted.fits[0].block_names):
            return b""
        names, codes = fitted.fits[0].block_names or (), fitted.labels[0].tolist()
        if (fitted.nodes, names, codes) != self._last:
            self._last = fitted.nodes, names, codes
            for node, code in zip(fitted.nodes, codes, strict=True):
                if code >= 0 and self.blocks.setdefault(node, names[code]) != names[code]:
                    self.agree = False
            if len(self.blocks) > _MOST_MEMBERS:
                self.agree = False
            numbers = [self._numbers.setdefault(node, len(self._numbers)) for node in fitted.nodes]
            self._last_nodes = as_bits(numbers)
        return self._last_nodes


def on_given_blocks(
    fitted: Iterable[Outcome[GraphSummary]],
) -> tuple[list[Outcome[GraphSummary]], list[dict[Hashable, str]]]:
    """Return the outcomes without their nodes, and each node's block if all graphs agree."""
    membership = _Membership()
    outcomes = []
    nodes = []
    orders: dict[int, tuple[int, str]] = {}
    for outcome in fitted:
        if isinstance(value := outcome.value, GraphSummary):
            if value.listed_as:
                _check_order(orders, *value.listed_as, outcome.name)
            nodes.append(membership.add(value))
            outcome = replace(outcome, value=replace(value, nodes=(), labels=()))
        outcomes.append(outcome)
    if not (membership.agree and membership.blocks):
        return outcomes, []
    if len(nodes) == len(outcomes):
        # Nodes that keep their blocks from graph to graph are the same nodes.
        for i, (outcome, bits) in enumerate(zip(outcomes, nodes, strict=True)):
            if isinstance(outcome.value, GraphSummary) and outcome.value.measured is None:
                outcomes[i] = replace(outcome, value=replace(outcome.value, measured=bits))
    return outcomes, [membership.blocks]


def _check_order(seen: dict[int, tuple[int, str]], nodes: int, order: int, name: str) -> None:
    """Labels that go by position need the same nodes in the same order; both come as digests."""
    expected, other = seen.setdefault(nodes, (order, name))
    if order != expected:
        raise InputError(
            f"{name} lists its nodes in another order than {other}, so a list of labels would put "
            "them in other blocks. Pass a dict from node to label."
        )
