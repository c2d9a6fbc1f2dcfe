"""Which model is a subject's, and which subject is its other leg."""

import os
from collections.abc import Iterable
from pathlib import Path

from labkit._errors import about
from labkit._files import PathLike, read_bytes
from labkit.export.opensim.model import Model
from labkit.study.subject import Subject


def model_of(subject: Subject, given: PathLike | None = None) -> Path | None:
    """The `given` model, from the working folder and with `{id}` and `{person}` filled in, or else the study's."""
    if given is not None:
        text = str(given).replace("{id}", subject.id).replace("{person}", subject.person)
        return Path.cwd() / os.path.expanduser(text)
    named = subject.limb.settings.opensim_model
    return subject.limb.study_path.parent / os.path.expanduser(named.replace("\\", "/")) if named else None


def standing_file(subject: Subject) -> Path | None:
    static = subject.limb.settings.static
    return subject.limb.files.path(static).resolve() if static else None


def other_leg_of(subject: Subject, study: Iterable[Subject], given: PathLike | None = None) -> Subject | None:
    """The one subject of the other side that has the same model and the same standing trial."""
    model = model_of(subject, given)
    found = [
        other
        for other in (study if model else ())
        if {subject.limb.settings.side, other.limb.settings.side} == {"right", "left"}
        and model_of(other, given) == model
        and standing_file(other) == standing_file(subject)
    ]
    return found[0] if len(found) == 1 else None


def check_model(subject: Subject) -> None:
    """Raise if the study names a model for the subject that cannot be read."""
    if model := model_of(subject):
        with about(f"subject {subject.id}: {subject.limb.settings.opensim_model}"):
            Model(read_bytes(model))
