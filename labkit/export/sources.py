"""Which model is a subject's, and which subject is its other leg."""

import os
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


def other_leg_of(subject: Subject, given: PathLike | None = None) -> Subject | None:
    """The other leg of the subject's visit, if it has the same model."""
    model = model_of(subject, given)
    others = [Subject.of(limb) for limb in subject.limb.limbs_of_visit if limb.settings.id != subject.id]
    return next((other for other in others if model and model_of(other, given) == model), None)


def check_model(subject: Subject) -> None:
    """Raise if the study names a model for the subject that cannot be read."""
    if model := model_of(subject):
        with about(f"subject {subject.id}: {subject.limb.settings.opensim_model}"):
            Model(read_bytes(model))
