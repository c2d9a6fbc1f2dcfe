"""The command that runs a whole study."""

from pathlib import Path
from typing import Annotated

import typer

from labkit._cli.console import SOME_FAILED, StudyFile, say
from labkit._errors import LabkitError
from labkit._study.study import load_study

commands = typer.Typer()


@commands.command()
def run(
    study_file: StudyFile,
    out: Annotated[Path, typer.Option(help="The folder for the results.", show_default=False)],
    jobs: Annotated[int, typer.Option(min=1, help="Notebooks to run at once.")] = 1,
    subject: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this subject; may be repeated.")] = None,
    template: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own notebook to run.")] = None,
) -> None:
    """Run every subject's notebooks. Exit 0: all ran; 1: some failed; 2: the study cannot be used."""
    from labkit._batch.jobs import plan
    from labkit._batch.runner import run_all
    from labkit._batch.summary import stored_result, write_summary

    study = load_study(study_file)
    planned = plan(study, out, subject or (), template)
    if not planned:
        raise LabkitError(f"{study_file}: there is nothing to run. Give a subject a table such as [subjects.ankle].")
    outcomes = {}
    for job, error in run_all(planned, jobs):
        outcomes[job] = error
        if error:
            say(f"{job.subject} {job.name}: failed: {error}", "red", error=True)
            continue
        say(f"{job.subject} {job.name}: ok")
        for warning in stored_result(job).get("warnings", []):
            say(f"  warning, {warning['code']}: {warning['message']}", "yellow")
    write_summary(study, out, outcomes)
    failed = sum(map(bool, outcomes.values()))
    say(f"{len(outcomes) - failed} of {len(outcomes)} ran. Open {out / 'index.html'}")
    raise typer.Exit(SOME_FAILED if failed else 0)
