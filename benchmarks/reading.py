"""Time the readers against `np.loadtxt`, and the start of the package against its libraries'."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import machine, peak_megabytes, print_table, symmetric, timed

from sbmts_plugin import fit_sbm


def write(path: Path, kind: str, share: float) -> None:
    rng, count = np.random.default_rng(0), int(2e6 * share)
    if "matrix" in kind:
        values = symmetric(rng.random((int(1265 * share**0.5),) * 2))
        values, style = (values < 0.3, "%d") if "0/1" in kind else (values * (values < 0.3), "%.6f")
    else:
        values, style = rng.integers(count // 20, size=(count, 2)), "%d"
        if "weighted" in kind:
            values, style = np.column_stack([values, rng.random(count)]), ["%d", "%d", "%.4f"]
    np.savetxt(path, values, style, delimiter=",")


def tables(path: Path) -> Iterator[tuple[str, ...]]:
    for kind in (
        "2 million edges",
        "2 million weighted edges",
        "A 1,265 x 1,265 matrix of 0/1",
        "A 1,265 x 1,265 matrix of weights",
    ):
        write(path, kind, 0.1)
        tenth = timed(lambda: fit_sbm(path, 1), 7)[0]
        write(path, kind, 1)
        ours = timed(lambda: fit_sbm(path, 1), 5)[0]
        theirs = timed(lambda: np.loadtxt(path, delimiter=","), 5)[0]
        peak = peak_megabytes(f"import sbmts_plugin; sbmts_plugin.fit_sbm({str(path)!r}, 1)")
        ratios = (f"**{ours / other:.1f} x**" for other in (theirs, tenth))
        yield kind, f"{ours:.2f} s", *ratios, f"{peak:.0f} MB"


def starts() -> Iterator[tuple[str, ...]]:
    def seconds(*arguments: str) -> float:
        command = [sys.executable, *arguments]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True), 9)[0]

    libraries = seconds("-c", "import networkx, scipy.sparse, scipy.optimize, joblib, pluggy")
    for title, arguments in {
        "import sbmts_plugin": ("-c", "import sbmts_plugin"),
        "from sbmts_plugin import *": ("-c", "from sbmts_plugin import *"),
        "sbmts --help": ("-m", "sbmts_plugin", "--help"),
    }.items():
        ours = seconds(*arguments)
        yield f"`{title}`", f"{ours:.2f} s", f"{ours / libraries:.2f}"


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        columns = "File", "`fit_sbm(path, 1)`", "Over `np.loadtxt`", "Over a tenth of it", "Peak"
        print_table("Reading", columns, tables(Path(folder, "graph.csv")))
    print_table("Starting", ("Start", "Time", "Over importing its libraries"), starts())


if __name__ == "__main__":
    main()
