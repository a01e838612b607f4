"""Limits on input, far above real use, so that a slip or a corrupt file fails fast."""

from ._errors import InputError

MAX_BLOCKS = 256
MAX_NODES = 10_000_000
MAX_EDGE_VALUES = 250_000_000  # graphs times edges: a gigabyte in single precision
MAX_UNPACKED_BYTES = 2**30


def check_node_count(n: int) -> None:
    if n > MAX_NODES:
        raise InputError(
            f"it claims {n:,} nodes, and the limit is {MAX_NODES:,}. Check its stated size."
        )


def check_edge_table(graphs: int, edges: int) -> None:
    if graphs * edges > MAX_EDGE_VALUES:
        raise InputError(
            f"{graphs:,} graphs by {edges:,} edges are more than the limit of {MAX_EDGE_VALUES:,} "
            "values for aspects='edges'. Use fewer nodes, or aspects=['blocks', 'measures']."
        )


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. "
            "Split it, or load it yourself and pass the graphs."
        )
