"""Run the docs' Python and console examples, and check their links and the API page."""

import re
import shlex

import pytest

import sbmts_plugin
from helpers import ROOT
from sbmts_plugin.cli.main import main
from sbmts_plugin.testing import check_detector

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(python|console|text)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, code in examples(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif kind == "text":  # what the example above it prints
            assert capsys.readouterr().out == code
        else:
            for entry in code.replace("\\\n", "").split("$ sbmts ")[1:]:
                command, *shown = entry.splitlines()
                assert main(shlex.split(command)) == 0
                printed = capsys.readouterr().out
                assert [line for line in shown if line not in printed] == []
                if page.name == "tutorial.md" and shown:  # which shows its output whole
                    assert printed.splitlines() == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    modules = sbmts_plugin, sbmts_plugin.baselines, sbmts_plugin.generators, sbmts_plugin.testing
    assert [name for module in modules for name in module.__all__ if name not in text] == []


@pytest.mark.parametrize("page", ["plugins.md", "../README.md"])
def test_the_plugins_that_are_shown_keep_the_contract(page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    (code,) = (code for _, code in examples(ROOT / "docs" / page) if "@hookimpl" in code)
    name = re.search(r"class (\w+)", code)[1]
    namespace = {}
    exec(re.split(r"\n\n\n(?!class)", code)[0], namespace)
    check_detector(namespace[name]())
    for shown in re.findall(r'detectors"]\n.* = "(.*)"', text):
        assert shown.endswith(f":{name}")
