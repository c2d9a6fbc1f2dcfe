"""Judge an answer, and say something useful about a wrong one."""

import copy
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from markupsafe import Markup

from labkit import _markup
from labkit._types import Array

Status = Literal["correct", "wrong", "unsolved"]
_LOOKS = {"correct": ("Correct.", "done"), "wrong": ("Not yet.", "warning"), "unsolved": ("To do.", "note")}
_MOST_SHOWN = 16


@dataclass(frozen=True)
class Feedback:
    """What a check found. It shows itself in a notebook."""

    status: Status
    text: str
    detail: str = field(default="", repr=False)

    def _repr_html_(self) -> str:
        lead, kind = _LOOKS[self.status]
        detail = Markup("<pre>{}</pre>").format(self.detail) if self.detail else ""
        return str(_markup.block(_markup.message(Markup("<b>{}</b> {}").format(lead, self.text), kind), detail))


Exercise = Callable[[Any], Feedback]
UNSOLVED = Feedback("unsolved", "Put your answer in place of the three dots, and run this cell again.")


def is_blank(answer: object) -> bool:
    """Whether the three dots of the student's copy are still there."""
    parts = answer.values() if isinstance(answer, dict) else answer if isinstance(answer, list | tuple) else ()
    return answer is ... or any(map(is_blank, parts))


def as_numbers(answer: object) -> Array | None:
    try:
        return None if answer is None or np.iscomplexobj(answer) else np.asarray(answer, dtype=float)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None


@dataclass(frozen=True, kw_only=True)
class Function:
    """The answer is a function, which must agree with `right` on the arguments that `cases` gives."""

    right: Callable[..., Any]
    cases: Callable[[], Sequence[tuple[Any, ...]]]
    mistakes: Mapping[str, Any]
    """The usual wrong functions, by the hint that each deserves"""
    hint: str
    """For any other wrong answer"""
    lesson: str
    """What to take away, said when the answer is right"""
    tolerance: float = 1e-6
    either_sign: bool = False

    def __call__(self, answer: Any) -> Feedback:
        if not callable(answer):
            return Feedback("wrong", "Give the check the function itself, without brackets after its name.")
        for case in self.cases():
            try:
                with np.errstate(all="ignore"):
                    returned = answer(*copy.deepcopy(case))
            except Exception as error:
                return _crashed(error)
            if is_blank(returned):
                return UNSOLVED
            if (theirs := as_numbers(returned)) is None:
                found = "nothing. Is a return missing?" if returned is None else "something other than real numbers."
                return Feedback("wrong", f"Your function returns {found}")
            if not self._same(theirs, right := np.asarray(self.right(*case), dtype=float)):
                return self._diagnose(theirs, right, case)
        return Feedback("correct", self.lesson)

    def _same(self, theirs: Array, other: Array) -> bool:
        return theirs.shape == other.shape and any(
            np.allclose(sign * theirs, other, rtol=0, atol=self.tolerance, equal_nan=True)
            for sign in ((1, -1) if self.either_sign else (1,))
        )

    def _diagnose(self, theirs: Array, right: Array, case: tuple[Any, ...]) -> Feedback:
        detail = f"On a test case, yours gives\n{_printed(theirs)}\nwhere it should give\n{_printed(right)}"
        for hint, mistake in self.mistakes.items():
            with np.errstate(all="ignore"):
                if self._same(theirs, np.asarray(mistake(*case), dtype=float)):
                    return Feedback("wrong", hint, detail)
        if theirs.shape != right.shape:
            return Feedback("wrong", f"The result should be {_shape(right)}, but yours is {_shape(theirs)}.")
        return Feedback("wrong", self.hint, detail)


@dataclass(frozen=True, kw_only=True)
class Number:
    """The answer is one number, which the check never gives away."""

    right: float
    within: float
    mistakes: Mapping[str, float]
    hint: str
    lesson: str

    def __call__(self, answer: Any) -> Feedback:
        theirs = as_numbers(answer)
        if theirs is None or theirs.size != 1:
            return Feedback("wrong", "The answer should be one number.")
        if abs(theirs.item() - self.right) <= self.within:
            return Feedback("correct", self.lesson)
        known = (hint for hint, value in self.mistakes.items() if abs(theirs.item() - value) <= self.within)
        return Feedback("wrong", next(known, self.hint))


def _crashed(error: Exception) -> Feedback:
    own = traceback.extract_tb(error.__traceback__)[1:]
    line = f"in the line: {own[0].line}" if own and own[0].line else ""
    return Feedback("wrong", f"Your function stopped with {type(error).__name__}: {error}", line)


def _shape(values: Array) -> str:
    return f"an array of shape {values.shape}" if values.ndim else "one number"


def _printed(values: Array) -> str:
    return np.array2string(values, precision=3, suppress_small=True, threshold=_MOST_SHOWN, edgeitems=2)
