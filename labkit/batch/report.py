"""The report of a notebook that writes none of its own."""

from typing import Any

from markupsafe import Markup

from labkit.report.page import page

_NEEDS_A_KERNEL = ("application/vnd.jupyter.widget-view+json", "application/javascript")
_LEFT_OUT = {"interactive", "injected-parameters", "papermill-error-cell-tag"}


def notebook_report(notebook: Any, title: str, error: str | None) -> str:
    """An executed notebook's text and outputs, without its code or the cells tagged 'interactive'."""
    from nbconvert import HTMLExporter

    notebook.metadata.pop("widgets", None)
    notebook.cells = [cell for cell in notebook.cells if not _LEFT_OUT & set(cell.metadata.get("tags", ()))]
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            for kind in _NEEDS_A_KERNEL:
                output.get("data", {}).pop(kind, None)
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    body = Markup(exporter.from_notebook_node(notebook)[0])
    return page("report.html", title=title, body=body, error=error)
