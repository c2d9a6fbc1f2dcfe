"""Close a widget with everything it holds, which ipywidgets leaves alive."""

from ipywidgets import Widget


def close_all(value: object) -> None:
    """Close every widget reachable from `value` through synchronised traits, lists and dictionaries."""
    if isinstance(value, Widget):
        if value.comm is not None:
            held = [getattr(value, key) for key in value.keys]
            value.close()
            close_all(held)
    elif isinstance(value, dict):
        close_all(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            close_all(item)
