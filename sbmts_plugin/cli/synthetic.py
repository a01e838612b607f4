"""The tutorial's study: invented scans, in which age passes for a difference between groups."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..files.writing import write_whole

_SYSTEMS = "attention", "default", "limbic", "motor", "visual"
_ATTENTION, _DEFAULT, _MOTOR = 0, 1, 3
_REGIONS, _SUBJECTS, _TIME_POINTS = 8, 40, 400  # the first, in each system
_README = """\
SYNTHETIC DATA. `sbmts demo --write` drew every number here at random. No person was scanned.

scans/            a correlation matrix of 40 regions for each of 40 subjects at 2 visits
participants.tsv  a row for each scan
atlas.tsv         each region's system

What is true by construction:
- The group has no effect of its own, but the patients are older than the controls.
- With age, the regions of the default system correlate less.
- At the second visit, the attention and motor systems correlate more.
"""


def write_study(folder: Path) -> None:
    """Write the scans, their two tables and a README into a new or empty folder."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not empty, and nothing is overwritten. Name a new folder.")
    (folder / "scans").mkdir(parents=True)
    rng = np.random.default_rng(2)
    rows = []
    regions = [f"{system}_{i + 1}" for system in _SYSTEMS for i in range(_REGIONS)]
    for i in range(_SUBJECTS):
        name = f"sub-{i + 1:02}"
        group, mean_age = ("patient", 53) if i % 2 else ("control", 41)
        age = int(np.clip(rng.normal(mean_age, 9), 18, 85))
        own = rng.normal(0, 0.025, len(_SYSTEMS))  # lasts from visit to visit
        for visit in (1, 2):
            rows.append([name, f"ses-{visit}", group, str(age)])
            matrix = _scan(age, visit, own, rng)
            lines = (
                [region, *(f"{r:.4f}" for r in row)]
                for region, row in zip(regions, matrix, strict=True)
            )
            _write(
                folder / "scans" / f"{name}_ses-{visit}_synthetic.tsv", ["region", *regions], lines
            )
    _write(folder / "participants.tsv", ["participant_id", "visit", "group", "age"], rows)
    _write(
        folder / "atlas.tsv",
        ["region", "system"],
        ([region, region.partition("_")[0]] for region in regions),
    )
    write_whole(folder / "README.txt", _README.encode())


def _scan(age: int, visit: int, own: Array, rng: np.random.Generator) -> Array:
    """Correlate time series that share a signal within each system, and a weaker one overall."""
    within = 0.4 + own
    within[_DEFAULT] -= 0.005 * (age - 47)
    B = 0.08 + np.diag(within - 0.08)
    B[_ATTENTION, _MOTOR] = B[_MOTOR, _ATTENTION] = 0.08 + 0.04 * (visit - 1)
    truth = np.kron(B, np.ones((_REGIONS, _REGIONS)))
    np.fill_diagonal(truth, 1)
    return np.asarray(
        np.corrcoef(np.linalg.cholesky(truth) @ rng.normal(size=(len(truth), _TIME_POINTS)))
    )


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    write_whole(path, "".join("\t".join(row) + "\n" for row in (header, *rows)).encode())
