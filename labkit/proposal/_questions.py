"""What the recordings cannot tell, most important first, each with the line of the study file that answers it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from labkit._errors import listed
from labkit.proposal._text import ANSWER, assignment

_TOPICS = (
    "side",
    "file",
    "person",
    "mass",
    "forces",
    "units",
    "static",
    "activity",
    "segments",
    "landmarks",
    "probe",
    "mend",
    "other",
    "confirm",
)
"""By how much of the result depends on the answer"""


@dataclass(frozen=True)
class Question:
    """Something that could not be told, or only from weak evidence.

    Attributes
    ----------
    text : str
    visit : str
        The id of the entry that it is about; empty if it is about none.
    key : tuple of str
        The key of that entry which answers it, such as `("measures", "mass_kg")`; empty if no key does.
    value
        What the key was given, or an example of what it may be given.
    file : str
        The file that it is about, if any.
    topic : str
        Such as "mass", "forces" or "person".
    """

    text: str
    visit: str = ""
    key: tuple[str, ...] = ()
    value: Any = None
    file: str = ""
    topic: str = "other"

    @property
    def line(self) -> str:
        """The line of the study file that answers it, such as `measures.mass_kg = 70`; empty if there is none."""
        return assignment(self.key, self.value) if self.key else ""

    def __str__(self) -> str:
        about = f"{self.visit}: " if self.visit else ""
        return f"{about}{self.text} {ANSWER} {self.line}" if self.key else f"{about}{self.text}"


def ranked(questions: Iterable[Question]) -> list[Question]:
    """The questions by the weight of their topics, each once."""
    distinct = {str(question): question for question in questions}
    return sorted(distinct.values(), key=lambda question: _TOPICS.index(topic_of(question.topic)))


def as_sentences(questions: Iterable[Question]) -> list[str]:
    """Each question once, with all the visits that it is asked of."""
    alike: defaultdict[tuple[str, str], list[Question]] = defaultdict(list)
    for question in questions:
        alike[question.text, question.line].append(question)
    return [str(replace(some[0], visit=listed(each.visit for each in some))) for some in alike.values()]


def topic_of(key: str) -> str:
    return key if key in _TOPICS else "other"
