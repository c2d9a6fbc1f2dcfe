"""HTML pages that open offline: they hold their pictures and styles, and load no script."""

from typing import Any

import jinja2

from labkit import _markup

_PAGES = jinja2.Environment(loader=jinja2.PackageLoader("labkit.report", "pages"), autoescape=True)


def page(name: str, **content: Any) -> str:
    """One of the templates in `pages`, filled in. Text is escaped."""
    return _PAGES.get_template(name).render(style=_markup.STYLE, **content)
