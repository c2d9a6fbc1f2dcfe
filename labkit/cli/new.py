"""The command that writes a study file from a folder of recordings."""

from pathlib import Path
from typing import Annotated

import typer
from rich import progress
from rich.console import Console

from labkit.cli.console import say
from labkit.proposal import Proposal, propose_study
from labkit.proposal.folder import free_path

commands = typer.Typer()
_WIDEST_COLUMN = 48
_MOST_QUESTIONS = 8


@commands.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)]) -> None:
    """Look at the recordings under DIR and write DIR/study.toml. Never overwrites."""
    study_file = free_path(folder.expanduser() / "study.toml")
    console = Console()
    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1)
        proposal = propose_study(folder, progress=lambda share: bar.update(task, completed=share))

    _list_files(proposal)
    _list_masses(proposal)
    for doubt in proposal.doubts[:_MOST_QUESTIONS]:
        say(f"To check: {doubt}", "yellow")
    if (hidden := len(proposal.doubts) - _MOST_QUESTIONS) > 0 and proposal.entries:
        say(f"The study file starts with these questions and {hidden} more of less weight.", "yellow")
    proposal.write()
    visits = len(proposal.visits)
    people = len({entry["person"] for entry in proposal.entries})
    counts = f"{visits} {'visit' if visits == 1 else 'visits'} of {people} {'person' if people == 1 else 'people'}"
    say(f"Wrote {study_file}: {counts}.")
    say("Next, `labkit lab` in that folder shows the legs, and `labkit run study.toml --out results` runs them all.")


def _list_files(proposal: Proposal) -> None:
    rows = [("File", "Visit", "Side", "Taken as")] if proposal.files else []
    for each in proposal.files:
        has_own_name = each.movement and each.movement not in each.role and not each.role.startswith("forces")
        role = f"{each.role} ({each.movement})" if has_own_name else each.role
        rows.append((each.file, each.visit, " and ".join(each.sides), role))
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip())


def _list_masses(proposal: Proposal) -> None:
    for visit, measures in proposal.measures.items():
        if mass := measures.get("mass_kg"):
            say(f"{visit}: the mass is {mass.value:g} kg, from {mass.source}.")
