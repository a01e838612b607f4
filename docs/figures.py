"""Redraw the manual's figures. Most are saved by the pages' own examples."""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

from sbmts_plugin import fit_sbm
from sbmts_plugin.cli.main import main

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "img"


def block_model() -> None:
    B = [[0.7, 0.15, 0.02], [0.15, 0.5, 0.05], [0.02, 0.05, 0.6]]
    A = nx.to_numpy_array(nx.stochastic_block_model([12, 12, 12], B, seed=0), range(36))
    G = nx.from_numpy_array(A)
    blocks = np.repeat(range(3), 12)
    colours = np.array(["#0072b2", "#e69f00", "#009e73"])
    figure, (graph, matrix, table) = plt.subplots(1, 3, figsize=(10, 3.5), layout="constrained")
    places = nx.spring_layout(G, seed=0)
    nx.draw(G, places, graph, node_color=colours[blocks], node_size=70, edge_color="0.7")
    graph.set_title("A graph with three blocks")
    matrix.imshow(A, cmap="Greys", vmax=1.3)
    matrix.set_title("Its edges, with the nodes sorted by block")
    for line in (11.5, 23.5):
        matrix.axhline(line, color="0.4", lw=0.8)
        matrix.axvline(line, color="0.4", lw=0.8)
    shares = fit_sbm(G, partition=blocks).connectivity
    table.imshow(shares, cmap="Greys", vmin=0, vmax=1.8)
    table.set_title("B: the share of pairs that are linked")
    for (row, column), share in np.ndenumerate(shares):
        table.text(column, row, f"{share:.0%}", ha="center", va="center", fontsize=13)
    names = "blue", "orange", "green"
    for axes, ticks in ((matrix, [5.5, 17.5, 29.5]), (table, range(3))):
        axes.set_xticks(ticks, names)
        axes.set_yticks(ticks, names)
        axes.tick_params(length=0)
    figure.savefig(IMAGES / "block-model.png", dpi=100)


def run_examples(page: Path) -> None:
    names: dict[str, object] = {}
    for kind, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if kind == "python":
            exec(code, names)
        elif kind == "console":
            main(shlex.split(code.replace("\\\n", "").splitlines()[0])[2:])


if __name__ == "__main__":
    block_model()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main(["demo", "--plot", "demo.png"])
        run_examples(DOCS / "tutorial.md")
        run_examples(DOCS / "aspects.md")
        run_examples(DOCS / "generators.md")
        for image in Path().glob("*.png"):
            shutil.copy(image, IMAGES)
