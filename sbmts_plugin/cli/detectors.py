"""`sbmts detectors`."""

import dataclasses
import json
from argparse import ArgumentParser, Namespace

from ..plugins.registry import detector_status, list_detectors


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: Namespace) -> str:
    """Return the text that lists each detector and its status."""
    statuses = [detector_status(name) for name in list_detectors()]
    if arguments.json:
        return json.dumps([dataclasses.asdict(status) for status in statuses])
    lines = []
    for status in statuses:
        state = "cannot run here" if status.problem else "ready"
        backend = dict(status.backend or {})
        remark = backend.pop("remark", None)
        runs = "; ".join(f"{name}: {value}" for name, value in backend.items())
        lines.append(f"{status.name} ({status.source} {status.version or ''}): {state}")
        details = status.description, runs, remark, status.problem
        lines += [f"    {detail}" for detail in details if detail]
    return "\n".join(lines)
