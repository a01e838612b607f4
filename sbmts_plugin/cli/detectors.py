"""`sbmts detectors`."""

import dataclasses
import json
from argparse import ArgumentParser, Namespace

from ..plugins.registry import detector_status, list_detectors


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: Namespace) -> str:
    statuses = [detector_status(name) for name in list_detectors()]
    if arguments.json:
        return json.dumps([dataclasses.asdict(status) for status in statuses])
    lines = []
    for status in statuses:
        state, backend = (
            "cannot run here" if status.problem else "ready",
            dict(status.backend or {}),
        )
        remark = backend.pop("remark", None)
        runs = "; ".join(f"{name}: {value}" for name, value in backend.items())
        lines.append(f"{status.name} ({status.source} {status.version or ''}): {state}")
        lines += [f"    {x}" for x in (status.description, runs, remark, status.problem) if x]
    return "\n".join(lines)
