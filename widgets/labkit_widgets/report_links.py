"""Let the links between reports work in JupyterLab's viewer.

Jupyter serves a file only to a request that is authenticated and comes from one of its own pages, which it tells by the
Referer header. The viewer sends none, so that every link gives 403.

Installing labkit enables this module as an extension of Jupyter's server. It stands outside the package `labkit`, so
that the server need not load NumPy and SciPy.
"""

from pathlib import Path
from typing import Any

from jupyter_server.base.handlers import AuthenticatedFileHandler
from jupyter_server.utils import url_path_join

_MARK_OF_RESULTS = ".labkit"
"""The folder that `labkit run` keeps among its results"""


class ReportFiles(AuthenticatedFileHandler):
    """Jupyter's own handler, except for the pages and the summary in a folder of results."""

    def check_referer(self) -> bool:
        """Sec-Fetch-Site says the same as a Referer would. The browser sets it, and no page can."""
        is_from_here = self.request.headers.get("Sec-Fetch-Site") == "same-origin"
        return (is_from_here and self._is_a_report()) or super().check_referer()

    def set_extra_headers(self, path: str) -> None:
        """As in the viewer, a report may run no script. It can then keep its origin, and so its links."""
        if self._is_a_report():
            policy = "frame-ancestors 'self'; script-src 'none'; sandbox allow-same-origin allow-downloads"
            self.set_header("Content-Security-Policy", policy)

    def _is_a_report(self) -> bool:
        file = Path(self.root, *self.path_args, *self.path_kwargs.values())
        return file.suffix in (".html", ".csv") and any(
            (folder / _MARK_OF_RESULTS).is_dir() for folder in file.parents[:2]
        )


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    """Take over pages and tables, unless the server has been given a handler for its files already."""
    contents = server.contents_manager
    if contents.files_handler_class is AuthenticatedFileHandler:
        route = url_path_join(server.base_url, r"/files/(.*\.(?:html|csv))")
        server.web_app.add_handlers(".*$", [(route, ReportFiles, contents.files_handler_params)])
