"""Count the cycles of four nodes, in little memory and also beside hubs."""

import numpy as np
import scipy.sparse as sp

from .._typing import Sparse

_LARGEST_DENSE = 400  # nodes
_PATHS_AT_ONCE = 2**22


def count_four_cycles(links: Sparse) -> float:
    """Count them in a symmetric 0/1 matrix, whether or not they have chords.

    Each cycle is found from its node of the highest degree (Chiba and Nishizeki, 1985), so no path
    is followed through a hub.
    """
    n = links.shape[0]
    if n <= _LARGEST_DENSE:
        dense = links.toarray()
        common = np.triu(dense @ dense, 1).astype(float)
        return float((common * (common - 1)).sum() / 4)
    order = np.argsort(np.diff(links.indptr), kind="stable")
    ranked = sp.csr_array(links[order][:, order], dtype=float)
    downwards = sp.csr_array(sp.tril(ranked))
    paths = np.cumsum(downwards @ np.diff(ranked.indptr))
    cuts = np.unique(paths.searchsorted(np.arange(0, paths[-1], _PATHS_AT_ONCE), side="right"))
    cycles = 0.0
    for start, stop in zip(cuts, np.append(cuts, n)[1:], strict=True):
        reached = sp.coo_array(downwards[start:stop] @ ranked)
        shared = reached.data[reached.col < reached.row + start]
        cycles += shared @ (shared - 1) / 2
    return float(cycles)
