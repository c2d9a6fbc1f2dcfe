"""The command that exports trials, angles and OpenSim models."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from labkit._errors import LabkitError
from labkit.analyses import analysis_named
from labkit.batch.jobs import limbs_named
from labkit.cli.console import SOME_FAILED, StudyFile, say
from labkit.export import Export, export_subject, export_visit
from labkit.export.folder import RECORD
from labkit.export.sources import other_leg_of
from labkit.export.subject import checked_formats, exportable
from labkit.export.writing import FORMATS
from labkit.study.study import Study, load_study
from labkit.study.subject import Subject
from labkit.study.visit import Visit

commands = typer.Typer()


@commands.command()
def export(
    study_file: StudyFile,
    out: Annotated[Path, typer.Option(help="The files go into OUT/<id>/export.", show_default=False)],
    subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this visit or limb; may be repeated.")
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
    asked = _asked(study, subject or ())
    chosen = [each for each in asked if any(_has_something(limb, wanted) for limb in _limbs(each))]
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
        options: dict[str, Any] = {"formats": kinds, "model": model, "undetermined": undetermined}
        try:
            if isinstance(each, Visit):
                done = export_visit(each, folder, analyses=wanted or None, **options)
            else:
                own = [name for name in wanted if name in exportable(each)] if wanted else None
                done = export_subject(each, folder, analyses=own, other_leg=other_leg_of(each, model), **options)
        except Exception as error:  # whatever it is, the other subjects must still be exported
            failed += 1
            cause = error if isinstance(error, LabkitError) else f"labkit stopped with {error!r}. Please report it."
            say(f"{each.id}: failed: {cause}", "red", error=True)
            if (folder / RECORD).exists():
                say(f"  What is in {folder} is from an earlier export.", "red", error=True)
            continue
        _tell(f"{each.id}: {len(done.files)} files in {folder}", done)
        if any(caution.code == "failed" for caution in done.warnings):
            failed += 1
    say(f"{len(chosen) - failed} of {len(chosen)} exported.")
    raise typer.Exit(SOME_FAILED if failed else 0)


def _asked(study: Study, ids: Sequence[str]) -> list[Subject | Visit]:
    """What the ids name. Without any, each entry of the study: a visit if its side is "both", and else a limb."""
    limbs_named(study, ids)  # refuses an unknown id
    names = ids or [subject.limb.settings.both_id or name for name, subject in study.items()]
    return [study[name] if name in study else study.visits[name] for name in dict.fromkeys(names)]


def _limbs(exported: Subject | Visit) -> list[Subject]:
    return list(map(Subject.of, exported.members)) if isinstance(exported, Visit) else [exported]


def _has_something(subject: Subject, wanted: list[str]) -> bool:
    if wanted:
        return bool(set(wanted) & set(exportable(subject)))
    return bool(exportable(subject)) or any(mark.is_virtual for mark in subject.limb.settings.landmarks.values())


def _tell(headline: str, done: Export) -> None:
    say(headline)
    for change in done.joints:
        say(f"  {change}")
    for caution in done.warnings:
        if caution.code == "failed":
            say(f"  failed: {caution.message}", "red", error=True)
        else:
            say(f"  warning, {caution.code}: {caution.message}", "yellow")


def _check_one_person(model: Path, exported: Sequence[Subject | Visit]) -> None:
    """A scaled model is one person's, and another's markers can come close enough to pass for theirs."""
    first_users: dict[str, Subject | Visit] = {}
    for each in exported:
        path = str(model).replace("{id}", each.id).replace("{person}", each.person)
        first = first_users.setdefault(path, each)
        placements = {_limbs(one)[0].limb.visit.placement for one in (first, each)}
        if first.person != each.person and len(placements) > 1:
            raise LabkitError(
                f"--model names one model for {first.id} and {each.id}, who are not one person. Add --subject, "
                "put {id} or {person} in the path, or set opensim_model in the study file."
            )
