"""The course's experiments, in a module for each lesson."""

from labkit._errors import LabkitError, suggest
from labkit.lessons._experiments import (
    ankle,
    frames,
    functional,
    gait,
    hip_knee,
    joint_loads,
    least_squares,
    rigid,
    trust,
    validation,
    virtual,
)
from labkit.lessons._panel import Experiment, Setup

SETUPS = {
    name: plan
    for lesson in (
        frames,
        rigid,
        virtual,
        least_squares,
        functional,
        ankle,
        hip_knee,
        trust,
        gait,
        joint_loads,
        validation,
    )
    for name, plan in vars(lesson).items()
    if isinstance(plan, Setup)
}


def experiment(name: str, /, **settings: float | str) -> Experiment:
    """One of the course's experiments, with its controls at `settings`. It shows itself in a notebook.

    Its `settings` follow the controls, and its `readouts` are the numbers on show.
    """
    if name not in SETUPS:
        raise LabkitError(f"there is no experiment '{name}'. {suggest(name, SETUPS)}")
    return Experiment(name, SETUPS[name], settings)
