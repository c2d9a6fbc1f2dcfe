"""Commands that look at a study or a recording, and write nothing."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich.table import Table

from labkit._errors import LabkitError, about
from labkit._files import read_bytes
from labkit.batch.jobs import limbs_named
from labkit.cli.console import SOME_FAILED, StudyFile, say
from labkit.comparison import reference_depends_on, reference_for
from labkit.export.sources import check_model
from labkit.quality.warnings import Caution
from labkit.recordings import Plate, Trial
from labkit.recordings.read import holds_forces, parse_plates, parse_trial
from labkit.report.contents import referenced
from labkit.study.limb import Limb
from labkit.study.study import Study, load_study
from labkit.study.subject import Subject

commands = typer.Typer()


@commands.command()
def check(
    study_file: StudyFile,
    subject: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this visit or limb; may be repeated.")
    ] = None,
) -> None:
    """Check files, marker names and settings without fitting. The exit codes are those of run."""
    study = load_study(study_file)
    passed = [_check_limb(study, study[name]) for name in limbs_named(study, subject or ())]
    raise typer.Exit(0 if all(passed) else SOME_FAILED)


def _check_limb(study: Study, subject: Subject) -> bool:
    """Tell what is found in each analysis and movement, each warning once, and return whether all can run."""
    limb = subject.limb
    tasks = [(name, partial(limb.check, name)) for name in limb.analyses if name != "gait"]
    tasks += [(name, partial(limb.check_movement, name)) for name in limb.settings.every_movement]
    tasks += [(f"{name}, reference", partial(_check_reference, study, limb, name)) for name in referenced([limb])]
    if not tasks:
        say(f"{subject.id}: no analysis is set up, so nothing will run.", "yellow")
    passed = True
    try:
        check_model(subject)
    except LabkitError as error:
        passed = False
        say(str(error), "red", error=True)
    told = set()
    for name, task in tasks:
        try:
            cautions = task()
        except LabkitError as error:
            passed = False
            say(str(error), "red", error=True)
            continue
        say(f"{subject.id} {name}: ok")
        for caution in cautions:
            if caution not in told:
                told.add(caution)
                say(f"  warning, {caution.code}: {caution.message}", "yellow")
    return passed


def _check_reference(study: Study, limb: Limb, movement: str) -> list[Caution]:
    """Read a file. Of a group, only check that it has enough people: their curves would need fitting."""
    settings, _ = reference_depends_on(study, limb.visit.id, movement)
    with about(limb.place(movement)):
        if "error" in settings:
            raise LabkitError(settings["error"])
        if "file" in settings:
            reference_for(study, limb.visit.id, movement)
    return []


@commands.command()
def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)],
    units: Annotated[str | None, typer.Option(help="mm, cm, m or in, for a file that states none.")] = None,
    rate: Annotated[float | None, typer.Option(help="In Hz, for a file that states none.")] = None,
) -> None:
    """Show what a recording or a force file holds."""
    with about(file):
        content = read_bytes(file)
        if holds_forces(content):
            notes: list[str] = []
            plates = parse_plates(content, notes)
            say(f"{file}: forces from {plates[0].time_s[0]:g} to {plates[0].time_s[-1]:g} s")
            for note in notes:
                say(f"warning: {note}", "yellow")
            _list_plates(plates)
            return
        trial = parse_trial(content, file, units, rate)
    say(f"{file}: {trial.frames} frames at {trial.rate:g} Hz, from {trial.start_s:g} to {trial.time_s[-1]:g} s")
    say(f"{len(trial.markers)} markers, {len(trial.bodies)} bodies")
    for note in trial.notes:
        say(f"warning: {note}", "yellow")
    table = Table("Name", "Kind", "Missing frames", box=None, pad_edge=False)
    for name, missing in trial.gaps().items():
        table.add_row(name, "body" if name in list(trial.bodies) else "marker", str(missing))
    say(table)
    _list_plates(trial.plates)
    _list_analog_and_events(trial)


def _list_plates(plates: Sequence[Plate]) -> None:
    if not plates:
        return
    say(f"\n{len(plates)} force plates at {plates[0].rate:g} Hz")
    table = Table("Plate", "Type", "Largest load, N", "Loaded, s", box=None, pad_edge=False)
    for number, plate in enumerate(plates, start=1):
        zeroed = plate.zeroed()
        load = np.nan_to_num(zeroed.force @ plate.normal).max(initial=0)
        times = plate.time_s[zeroed.loaded]
        loaded = f"{times[0]:.2f} to {times[-1]:.2f}" if len(times) else "never"
        table.add_row(str(number), str(plate.wiring.type) if plate.wiring else "", f"{load:.0f}", loaded)
    say(table)


def _list_analog_and_events(trial: Trial) -> None:
    if analog := trial.analog:
        say(f"\n{len(analog)} analog channels at {analog.rate:g} Hz")
        say(", ".join(f"{name} ({unit})" if unit else name for name, unit in analog.units.items()))
    if trial.events:
        say(f"\n{len(trial.events)} events")
        table = Table("Time, s", "Side", "Kind", box=None, pad_edge=False)
        for event in trial.events:
            table.add_row(f"{event.time_s:.3f}", event.side or "", event.kind)
        say(table)
