"""The command that runs a whole study."""

import signal
from pathlib import Path
from typing import Annotated

import typer
from rich import progress
from rich.console import Console

from labkit.batch.run import TIMEOUT_S, Batch
from labkit.cli.console import SOME_FAILED, StudyFile, say
from labkit.cohort.summary import Entry

_STOPPED = 130

commands = typer.Typer()


@commands.command()
def run(
    study_file: StudyFile,
    out: Annotated[Path, typer.Option(help="The folder for the results.", show_default=False)],
    jobs: Annotated[int, typer.Option(min=1, help="Notebooks to run at once.")] = 1,
    subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this visit or limb; may be repeated.")
    ] = None,
    template: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own notebook to run.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Also redo results that are up to date.")] = False,
    timeout: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="For each notebook; 0: none.")] = TIMEOUT_S,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")] = None,
) -> None:
    """Run the notebooks of each visit that is new, changed or failed. Exit 0: all ran; 1: some failed; 2: unusable."""
    batch = Batch(
        study_file,
        out,
        jobs=jobs,
        subjects=subject or (),
        template=template,
        force=force,
        timeout_s=timeout,
        scheduler=scheduler,
    )

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends it at once
        batch.stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    console = Console()
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, speed_estimate_period=3600
    ) as bar:
        task = bar.add_task("", total=None)

        def tell(done: int, due: int, entry: Entry | None) -> None:
            bar.update(task, completed=done, total=due)
            if entry:
                _report(f"[{done}/{due}]", entry)

        outcome = batch.run(tell)
    say(f"{outcome} Open {out / 'index.html'}")
    if outcome.unfinished:
        say("Stopped. Finished results are kept; the same command does the rest.", "yellow", error=True)
    raise typer.Exit(_STOPPED if outcome.unfinished else SOME_FAILED if outcome.failed else 0)


def _report(count: str, entry: Entry) -> None:
    if entry.error:
        say(f"{count} {entry.id} {entry.analysis}: failed: {entry.error}", "red", error=True)
        return
    say(f"{count} {entry.id} {entry.analysis}: ok")
    for warning in entry.warnings:
        say(f"  warning, {warning['code']}: {warning['message']}", "yellow")
