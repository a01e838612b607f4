"""What `choose_k` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..drawing import BLUE, VERMILION
from .drawing.images import pyplot, shown_once

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class KChoice:
    """The result of `choose_k`.

    Attributes
    ----------
    k : int
        The k with the largest AUC; the smallest on a tie.
    auc, standard_error : dict
        For each k, the chance that the statistic is larger on a changed sample than on an
        unchanged one, and the standard error of that from the simulation.
    k0 : int
        The number of blocks in the model that was simulated.
    """

    k: int
    auc: dict[int, float]
    standard_error: dict[int, float]
    k0: int

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain data for `json.dumps`."""
        return dict(vars(self))

    def plot(self) -> "Figure":
        """Draw each k's AUC with its standard error. Needs matplotlib."""
        figure: Figure = pyplot().figure(figsize=(6, 4), layout="constrained")
        axes = figure.subplots()
        ks, errors = list(self.auc), list(self.standard_error.values())
        axes.errorbar(ks, list(self.auc.values()), errors, fmt="o-", color=BLUE, capsize=3)
        axes.plot(self.k, self.auc[self.k], "s", color=VERMILION, markersize=10, zorder=3)
        axes.axhline(0.5, color="gray", linestyle=":")
        axes.set(xticks=ks, xlabel="Number of blocks, k", ylabel="AUC, with one standard error")
        axes.set_title(f"k = {self.k} best detects a small change (0.5 is chance)")
        return shown_once(figure)

    def _rows(self) -> list[tuple[int, str, str]]:
        return [(k, f"{auc:.3f}", f"{self.standard_error[k]:.3f}") for k, auc in self.auc.items()]

    def _headline(self) -> str:
        return f"k = {self.k} best detects a small change to a {self.k0}-block model of the sample."

    def __str__(self) -> str:
        rows = (f"{k:>3}  {auc}  {error:>14}" for k, auc, error in self._rows())
        return "\n".join([self._headline(), "", "  k    AUC  Standard error", *rows])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><td>{k}</td><td>{a}</td><td>{e}</td></tr>" for k, a, e in self._rows())
        head = "<tr><th>k</th><th>AUC</th><th>Standard error</th></tr>"
        return f"<p>{self._headline()}</p><table>{head}{rows}</table>"
