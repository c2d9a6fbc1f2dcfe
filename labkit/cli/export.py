"""The command that exports trials, angles and OpenSim models."""

from pathlib import Path
from typing import Annotated

import typer

from labkit._errors import LabkitError
from labkit.analyses import analysis_named
from labkit.cli.console import SOME_FAILED, StudyFile, say
from labkit.export import export_subject
from labkit.export.folder import RECORD
from labkit.export.sources import model_of, other_leg_of, standing_file
from labkit.export.subject import checked_formats
from labkit.export.writing import FORMATS
from labkit.study.study import load_study
from labkit.study.subject import Subject

commands = typer.Typer()


@commands.command()
def export(
    study_file: StudyFile,
    out: Annotated[Path, typer.Option(help="The files go into OUT/<id>/export.", show_default=False)],
    subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Export this subject; may be repeated.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A scaled .osim model; may hold {id} or {person}.")
    ] = None,
    analysis: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this analysis; may be repeated, the preferred first.")
    ] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="KIND", help="Only c3d, trc, csv or mot; may be repeated.")
    ] = None,
    undetermined: Annotated[bool, typer.Option("--undetermined", help="Use undetermined estimates too.")] = False,
) -> None:
    """Export trials with the fitted points, angles, and OpenSim models. The exit codes are those of run."""
    study, kinds = load_study(study_file), checked_formats(formats or FORMATS)
    wanted = [analysis_named(name).name for name in analysis or ()]
    asked = [study[name] for name in dict.fromkeys(subject or study)]
    chosen = [each for each in asked if _has_something(each, wanted)]
    if not chosen:
        table = wanted[0] if wanted else "ankle"
        raise LabkitError(
            f"{study_file}: there is nothing to export. Give a subject a table such as [subjects.{table}]."
        )
    if model:
        _check_one_person(model, chosen)
    failed = 0
    for each in asked:
        if each not in chosen:
            say(f"{each.id}: has nothing to export.", "yellow")
            continue
        folder = out / each.id / "export"
        try:
            done = export_subject(
                each,
                folder,
                analyses=[name for name in wanted if name in each.analyses] if wanted else None,
                formats=kinds,
                model=model,
                other_leg=other_leg_of(each, study.values(), model),
                undetermined=undetermined,
            )
        except Exception as error:  # whatever it is, the other subjects must still be exported
            failed += 1
            cause = error if isinstance(error, LabkitError) else f"labkit stopped with {error!r}. Please report it."
            say(f"{each.id}: failed: {cause}", "red", error=True)
            if (folder / RECORD).exists():
                say(f"  What is in {folder} is from an earlier export.", "red", error=True)
            continue
        say(f"{each.id}: {len(done.files)} files in {folder}")
        for change in done.joints:
            say(f"  {change}")
        for caution in done.warnings:
            say(f"  warning, {caution.code}: {caution.message}", "yellow")
    say(f"{len(chosen) - failed} of {len(chosen)} exported.")
    raise typer.Exit(SOME_FAILED if failed else 0)


def _has_something(subject: Subject, wanted: list[str]) -> bool:
    if wanted:
        return bool(set(wanted) & set(subject.analyses))
    return bool(subject.analyses) or any(landmark.is_virtual for landmark in subject.limb.settings.landmarks.values())


def _check_one_person(model: Path, subjects: list[Subject]) -> None:
    """A scaled model is one person's, and another's markers can come close enough to pass for theirs."""
    first_users: dict[Path | None, Subject] = {}
    for subject in subjects:
        first = first_users.setdefault(model_of(subject, model), subject)
        if first.person != subject.person and standing_file(first) != standing_file(subject):
            raise LabkitError(
                f"--model names one model for {first.id} and {subject.id}, who are not one person. Add --subject, "
                "put {id} or {person} in the path, or set opensim_model in the study file."
            )
