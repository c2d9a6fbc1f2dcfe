"""What the kernel can tell about who is running the current cell."""

import os
from typing import Any

from IPython.core.getipython import get_ipython


def _request() -> dict[str, Any]:
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel.get_parent() if kernel else {}


def unattended() -> bool:
    """Whether a program such as papermill runs the notebook. Those allow no input; Voila neither, but it is watched."""
    return _request().get("content", {}).get("allow_stdin") is False and "VOILA_REQUEST_URL" not in os.environ


def current_cell() -> tuple[str, str] | None:
    """The id of the running cell and of this run of it, if the front end sends them."""
    request = _request()
    cell = request.get("metadata", {}).get("cellId")
    return (cell, request["header"]["msg_id"]) if cell else None


def watched() -> bool:
    """Whether this is a kernel whose widgets someone can see."""
    return hasattr(get_ipython(), "kernel") and not unattended()
