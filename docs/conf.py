"""Build the manual as a site, with a reference from the docstrings."""

import re
from typing import Any

project = "sbmts-plugin"
author = "The sbmts-plugin developers"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "Mapping, BaseException"}
numpydoc_show_class_members = False


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """Make the sidebar from the first page's tables, so that the page stays plain Markdown."""
    if name != "index":
        return
    for section in source[0].split("\n## "):
        if pages := re.findall(r"^\| \[[^]]+\]\(([\w-]+)\.md\)", section, re.MULTILINE):
            entries = "\n".join(pages).replace("api", "api\nreference")
            caption = section.partition("\n")[0]
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def hide_constructor(app: Any, what: str, name: str, *_: Any) -> tuple[str, None] | None:
    """Only the tests make results."""
    return ("", None) if what == "class" and name.endswith("Result") else None


def setup(app: Any) -> None:
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-signature", hide_constructor)
