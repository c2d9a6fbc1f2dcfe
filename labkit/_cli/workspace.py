"""Commands that make and open a workspace."""

from pathlib import Path
from typing import Annotated

import typer

from labkit import _workspace
from labkit._cli.console import say

commands = typer.Typer()


@commands.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)]) -> None:
    """Create a workspace: the notebooks and a simulated example study. Never overwrites."""
    created = [path.name for path in _workspace.create(folder)]
    say(f"Created in {folder}: {', '.join(created)}" if created else f"{folder} is a workspace already.")


@commands.command(context_settings={"allow_extra_args": True})
def lab(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8888.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the browser.")] = True,
) -> None:
    """Open JupyterLab on a workspace, creating it if need be. Arguments after -- go to JupyterLab."""
    init(folder)
    raise typer.Exit(_workspace.open_lab(folder, port=port, browser=browser, extra=context.args))
