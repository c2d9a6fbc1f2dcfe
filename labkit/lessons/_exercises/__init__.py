"""The course's exercises, in a module for each lesson."""

from labkit._errors import LabkitError, suggest
from labkit.lessons._checking import UNSOLVED, Exercise, Feedback, is_blank
from labkit.lessons._exercises import (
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

EXERCISES: dict[str, Exercise] = {
    name: exercise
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
    for name, exercise in lesson.EXERCISES.items()
}


def check(name: str, answer: object) -> Feedback:
    """Judge the answer to one of the course's exercises. No answer, however wrong, raises an error.

    The result shows itself in a notebook. Its `status` is 'correct', 'wrong' or 'unsolved', and its `text` a hint.
    """
    if name not in EXERCISES:
        raise LabkitError(f"there is no exercise '{name}'. {suggest(name, EXERCISES)}")
    return UNSOLVED if is_blank(answer) else EXERCISES[name](answer)
