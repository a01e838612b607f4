"""Fill in the HTML templates, which escape all that they are given."""

from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import jinja2


def render(template: str, /, **values: Any) -> str:
    """Return the HTML of a template, filled in with these values."""
    return str(_environment().get_template(template).render(**values))


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("sbmts_plugin.results"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
