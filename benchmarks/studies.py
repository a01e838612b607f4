"""Time studies with atlases, covariates, weights and directions, on one core, as ratios."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bct
import networkx as nx
import numpy as np
import scipy.sparse as sp
from common import SPEED_MODEL, machine, peak_megabytes, print_table, quiet_test, timed
from nilearn.mass_univariate import permuted_ols
from threadpoolctl import threadpool_limits

from sbmts_plugin import sbm_anova
from sbmts_plugin.generators import sbm_graph

RNG = np.random.default_rng(0)
Row = tuple[str, ...]


def scans(count: int, regions: int) -> np.ndarray:
    stack = np.empty((count, regions, regions))
    for scan in stack:
        scan[:] = np.corrcoef(RNG.normal(size=(regions, 60)) + 0.5 * RNG.normal(size=60))
    return stack


def against_nbs() -> Row:
    stack, atlas = scans(150, 78), np.arange(78) % 7
    halves = stack[:75], stack[75:]
    ours = timed(lambda: quiet_test(*halves, partition=atlas, weight=True, seed=0), 5)[0]
    with contextlib.redirect_stdout(io.StringIO()):
        theirs = timed(lambda: bct.nbs_bct(*(x.T for x in halves), thresh=2, k=50, seed=0))[0]
    faster = f"**{theirs / 50 / (ours / 9999):,.0f} times as fast** as `nbs_bct`, for each resample"
    return "150 matrices of 78 regions, on an atlas", f"{ours:.2f} s", faster


def study(count: int) -> dict[str, np.ndarray]:
    return {"group": np.arange(count) % 2, **{name: RNG.normal(size=count) for name in "abc"}}


def against_nilearn() -> Row:
    stack, atlas, data = scans(500, 400), np.arange(400) % 17, study(500)

    def by_hand() -> Any:
        members = np.eye(17)[atlas]
        pairs = np.outer(members.sum(0), members.sum(0)) - np.diag(members.sum(0))
        means = (members.T @ stack @ members - np.diag(members.sum(0))) / pairs
        group, *others = data.values()
        cells = means[:, *np.triu_indices(17)]
        return permuted_ols(group[:, None], cells, np.transpose(others), n_perm=9999, verbose=0)

    options = {"test": sbm_anova, "partition": atlas, "weight": True, "seed": 0}
    ours = timed(lambda: quiet_test(stack, "group + a + b + c", data, **options), 3)[0] / 4
    share = f"**{ours / timed(by_hand, 3)[0]:.2f}** of cell means by hand and `permuted_ols`"
    return "500 matrices of 400 regions, 17 systems, each of four terms", f"{ours:.2f} s", share


def growth() -> Row:
    options = {"test": sbm_anova, "partition": np.arange(68) % 17, "weight": True, "seed": 0}
    before, after = (
        timed(partial(quiet_test, scans(n, 68), "group + a + b + c", study(n), **options), 3)[0]
        for n in (500, 5000)
    )
    title = "5,000 matrices of 68 regions, the same design"
    return title, f"{after:.1f} s", f"**{after / before:.1f} x** the time for 500"


def memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for i in range(1000):
            np.save(Path(folder, f"{'ab'[i % 2]}{i}.npy"), scans(1, 400)[0])
        samples = ", ".join(repr(f"{folder}/{name}*") for name in "ab") + ", weight=True"
        for title, options in {
            "on an atlas": "partition=[i % 17 for i in range(400)]",
            "joint blocks": "k=7, matching='joint'",
        }.items():
            code = f"import sbmts_plugin as s; s.sbm_two_sample_test({samples}, {options})"
            seconds, peak = timed(partial(peak_megabytes, code))
            yield (
                f"1,000 files of 400 regions, {title}",
                f"{seconds:.1f} s",
                f"peak **{peak:.0f} MB**",
            )


def kinds() -> Iterator[Row]:
    """A directed graph here has the same edges, each in one direction."""
    for count, n, rho in [(400, 50, 1), (40, 1000, 0.1), (10, 10_000, 0.03)]:
        model = {"B": rho * SPEED_MODEL, "weights": np.ones((3, 3)), "distribution": "lognormal"}
        weighted = [sbm_graph(n, **model, seed=RNG, sparse=True) for _ in range(count)]
        directed = []
        for entries in (sp.triu(each, format="coo") for each in weighted):
            ends = RNG.permuted([entries.row, entries.col], axis=0)
            directed.append(sp.csr_array((np.ones(entries.nnz), tuple(ends)), shape=(n, n)))
        plain = [each.sign() for each in weighted]
        for form in ("sparse matrices", "NetworkX graphs"):

            def seconds(graphs: list[Any], form: str = form, **options: Any) -> float:
                if form == "NetworkX graphs":
                    kind = nx.DiGraph if "directed" in options else nx.Graph
                    graphs = [nx.from_scipy_sparse_array(x, create_using=kind) for x in graphs]
                return timed(
                    partial(quiet_test, graphs[::2], graphs[1::2], 3, seed=0, **options), 5
                )[0]

            base, others = (
                seconds(plain),
                (seconds(weighted, weight=True), seconds(directed, directed=True)),
            )
            yield (
                f"{count} {form} of {n:,} nodes",
                f"{base:.2f} s",
                *(f"**{x / base:.1f} x**" for x in others),
            )


def main() -> None:
    print(machine())
    with threadpool_limits(1):
        rows = against_nbs(), against_nilearn(), growth(), *memory()
        print_table("Studies", ("Work", "Ours", "Against"), rows)
        print_table("Kinds of graph", ("Work", "Plain", "Weighted", "Directed"), kinds())


if __name__ == "__main__":
    main()
