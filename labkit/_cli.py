"""The `labkit` command."""

import io
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from labkit import _workspace
from labkit._errors import LabkitError, about
from labkit._files import read_bytes
from labkit._study.study import load_study
from labkit._version import __version__
from labkit.recordings._read import parse_trial

_SOME_FAILED, _UNUSABLE = 1, 2

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's TOML file.", show_default=False)]


def _say(text: object, style: str | None = None, *, error: bool = False) -> None:
    """Print text as it is: never as markup, and never broken across lines."""
    Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=error).print(text, style=style)


def _print_version(asked: bool) -> None:
    if asked:
        _say(f"labkit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Joint centres and axes from motion capture."""


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)]) -> None:
    """Create a workspace: the notebooks and a simulated example study. Never overwrites."""
    created = [path.name for path in _workspace.create(folder)]
    _say(f"Created in {folder}: {', '.join(created)}" if created else f"{folder} is a workspace already.")


@app.command(context_settings={"allow_extra_args": True})
def lab(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8888.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the browser.")] = True,
) -> None:
    """Open JupyterLab on a workspace, creating it if need be. Arguments after -- go to JupyterLab."""
    init(folder)
    raise typer.Exit(_workspace.open_lab(folder, port=port, browser=browser, extra=context.args))


@app.command()
def run(
    study_file: _StudyFile,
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
            _say(f"{job.subject} {job.name}: failed: {error}", "red", error=True)
            continue
        _say(f"{job.subject} {job.name}: ok")
        for warning in stored_result(job).get("warnings", []):
            _say(f"  warning, {warning['code']}: {warning['message']}", "yellow")
    write_summary(study, out, outcomes)
    failed = sum(map(bool, outcomes.values()))
    _say(f"{len(outcomes) - failed} of {len(outcomes)} ran. Open {out / 'index.html'}")
    raise typer.Exit(_SOME_FAILED if failed else 0)


@app.command()
def check(study_file: _StudyFile) -> None:
    """Check files, marker names and settings without fitting. The exit codes are those of run."""
    failed = False
    for subject in load_study(study_file).values():
        if not subject.analyses:
            _say(f"{subject.id}: no analysis is set up, so nothing will run.", "yellow")
        for analysis in subject.analyses:
            try:
                cautions = subject.check(analysis)
            except LabkitError as error:
                failed = True
                _say(str(error), "red", error=True)
                continue
            _say(f"{subject.id} {analysis}: ok")
            for caution in cautions:
                _say(f"  warning, {caution.code}: {caution.message}", "yellow")
    raise typer.Exit(_SOME_FAILED if failed else 0)


@app.command()
def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
    units: Annotated[str | None, typer.Option(help="mm, cm, m or in, for a file that states none.")] = None,
    rate: Annotated[float | None, typer.Option(help="In Hz, for a file that states none.")] = None,
) -> None:
    """Show what a recording holds."""
    with about(file):
        trial = parse_trial(read_bytes(file), file, units, rate)
    _say(f"{file}: {trial.frames} frames at {trial.rate:g} Hz, from {trial.start_s:g} to {trial.time_s[-1]:g} s")
    _say(f"{len(trial.markers)} markers, {len(trial.bodies)} bodies")
    for note in trial.notes:
        _say(f"warning: {note}", "yellow")
    table = Table("Name", "Kind", "Missing frames", box=None, pad_edge=False)
    for name, missing in trial.gaps().items():
        table.add_row(name, "body" if name in list(trial.bodies) else "marker", str(missing))
    _say(table)


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    _say(f"warning: {message}", "yellow", error=True)


def main() -> None:
    warnings.showwarning = _print_warning
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a degree sign must not stop a run in an ASCII locale
    try:
        app(prog_name="labkit")
    except LabkitError as error:
        _say(f"error: {error}", "red", error=True)
        sys.exit(_UNUSABLE)
