"""The command that writes a study file from a folder of recordings."""

from pathlib import Path
from typing import Annotated

import typer
from rich import progress
from rich.console import Console

from labkit.cli.console import say
from labkit.proposal import propose_study
from labkit.proposal.folder import free_path

commands = typer.Typer()
_WIDEST_COLUMN = 48


@commands.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)]) -> None:
    """Look at the recordings under DIR and write DIR/study.toml. Never overwrites."""
    study_file = free_path(folder.expanduser() / "study.toml")
    console = Console()
    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1)
        proposal = propose_study(folder, progress=lambda share: bar.update(task, completed=share))

    rows = [(each.file, each.person, " and ".join(each.sides), each.role) for each in proposal.files]
    rows = [("File", "Person", "Side", "Taken as"), *rows] if rows else []
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip())
    for doubt in proposal.doubts:
        say(f"To check: {doubt}", "yellow")
    proposal.write()
    visits = len(proposal.visits)
    people = len({entry["person"] for entry in proposal.entries})
    counts = f"{visits} {'visit' if visits == 1 else 'visits'} of {people} {'person' if people == 1 else 'people'}"
    say(f"Wrote {study_file}: {counts}.")
    say("Next, `labkit lab` in that folder shows the legs, and `labkit run study.toml --out results` runs them all.")
