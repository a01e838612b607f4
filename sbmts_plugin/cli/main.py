"""The ``sbmts`` command: a thin layer over the library."""

import dataclasses
import io
import json
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import check_ks, resolve_seed
from .._errors import InputError, ModelFitWarning, SBMTestError
from ..api.choose_k import KChoice, choose_k
from ..api.two_sample import sbm_two_sample_test
from ..files.reading import ReadOptions
from ..files.tu import read_tu_class
from ..fitting.fitter import fitting_job
from ..fitting.resume import find_sources, fit_into
from ..fitting.samples import Files
from ..generators import sbm_graph
from ..plugins.registry import detector_status, list_detectors
from ..results.figures import pyplot
from ..results.two_sample import TwoSampleResult
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    commands = {
        "test": _test,
        "fit": _fit,
        "choose-k": _choose_k,
        "detectors": _detectors,
        "demo": _demo,
    }
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # block names in an ASCII locale
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # those are for programmers
            warnings.simplefilter("always", ModelFitWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            arguments = build_parser().parse_args(argv)
            _check_plot(getattr(arguments, "plot", None))
            commands[arguments.command](arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (SBMTestError, OSError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        _say("stopped", "interrupted.")
        return 130
    return 0


def _say(kind: str, message: object) -> None:
    text = re.sub(r"\s*\n\s*", " ", str(message))
    for name, ours in (("G_list1", "sample A"), ("G_list2", "sample B"), ("G_list", "the sample")):
        text = text.replace(name, ours)
    print(f"sbmts: {kind}: {text}", file=sys.stderr)


def _check_plot(file: str | None) -> None:
    """Refuse a figure that cannot be saved before the work, not after it."""
    if file is None:
        return
    kinds = pyplot().FigureCanvasBase.get_supported_filetypes()
    if Path(file).suffix[1:].lower() not in kinds:
        raise InputError(f"--plot cannot write {file!r}. End its name in .png, .pdf or .svg.")
    if not Path(file).parent.is_dir():
        raise InputError(f"--plot cannot write {file!r}. Create its folder first.")


def _show(result: TwoSampleResult | KChoice, arguments: Namespace) -> None:
    print(json.dumps(result.to_dict()) if arguments.json else result)
    if arguments.plot:
        pyplot().switch_backend("agg")
        result.plot().savefig(arguments.plot, dpi=130)


def _reading(arguments: Namespace) -> ReadOptions:
    names = (field.name for field in dataclasses.fields(ReadOptions))
    return ReadOptions(**{name: getattr(arguments, name) for name in names})


def _detection(arguments: Namespace) -> dict[str, Any]:
    chosen = {name: getattr(arguments, name) for name in ("detector", "weight", "threshold")}
    return chosen | {"detector_options": dict(arguments.detector_option)}


def _running(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("seed", "n_jobs", "progress")}


def _test(arguments: Namespace) -> None:
    if (arguments.B is None) == (arguments.classes is None):
        raise InputError("give two samples, A and B; or one TU data set, and --classes.")
    samples: list[Any]
    if arguments.classes:
        samples = [read_tu_class(arguments.A, label) for label in arguments.classes]
    else:
        samples = [Files(path, _reading(arguments)) for path in (arguments.A, arguments.B)]
    result = sbm_two_sample_test(
        samples[0],
        samples[1],
        arguments.k,
        partition=arguments.partition,
        matching=arguments.matching,
        method=arguments.method,
        n_resamples=arguments.n_resamples,
        density_adjustment=arguments.density_adjustment,
        **_detection(arguments),
        **_running(arguments),
    )
    _show(result, arguments)


def _fit(arguments: Namespace) -> None:
    ks, seed, output = check_ks(arguments.k), resolve_seed(arguments.seed), Path(arguments.output)
    if not ks and arguments.partition is None:
        raise InputError("give the number of blocks with -k, or known blocks with --partition.")
    detection, reading = (
        _detection(arguments) | {"partition": arguments.partition},
        _reading(arguments),
    )
    job, _ = fitting_job(ks, seed, **detection)
    # How a file is read is left out: one that needs an option can then join the others.
    settings = {"k": list(ks), "seed": seed, **detection}
    sources = find_sources(arguments.inputs, output, reading, arguments.tu_class)
    had, added = fit_into(output, sources, job, settings, arguments.n_jobs, arguments.progress)
    print(f"{output}: {added} fitted now, {had} before.")


def _choose_k(arguments: Namespace) -> None:
    sample: list[Any] = [Files(path, _reading(arguments)) for path in arguments.inputs]
    if arguments.tu_class is not None:
        sample = [G for path in arguments.inputs for G in read_tu_class(path, arguments.tu_class)]
    choice = choose_k(
        sample,
        k_max=arguments.k_max,
        n_replications=arguments.n_replications,
        **_detection(arguments),
        **_running(arguments),
    )
    _show(choice, arguments)


def _detectors(arguments: Namespace) -> None:
    statuses = [detector_status(name) for name in list_detectors()]
    if arguments.json:
        print(json.dumps([dataclasses.asdict(status) for status in statuses]))
        return
    for status in statuses:
        state = "cannot run here" if status.problem else "ready"
        print(f"{status.name} ({status.source} {status.version or ''}): {state}")
        for line in filter(None, (status.description, status.problem)):
            print(f"    {line}")


def _demo(arguments: Namespace) -> None:
    rng = np.random.default_rng(0)
    B = np.array([[0.6, 0.1, 0.05], [0.1, 0.45, 0.1], [0.05, 0.1, 0.3]])
    changed = B.copy()
    changed[0, 2] = changed[2, 0] = 0.08
    samples = [
        [sbm_graph(n, each, seed=rng) for n in rng.integers(100, 200, size=12)]
        for each in (B, changed)
    ]
    if not arguments.json:
        print(
            "Two samples of random graphs with three blocks. They differ in one way: blocks 0\n"
            "and 2 are linked with probability 0.05 in the first, and 0.08 in the second.\n"
        )
    _show(sbm_two_sample_test(samples[0], samples[1], 3, seed=0), arguments)
