"""What the study, the steps and the batch need to know about an analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from labkit._types import Progress
from labkit.analyses.result import Result
from labkit.inputs.inputs import Inputs
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording, Table

Key = tuple[str, ...]
"""The path of a setting within a subject, such as ("ankle", "trials")."""

Computation = Callable[[Progress | None], Result]


@dataclass(frozen=True)
class Needs:
    """What the user is asked for."""

    segments: tuple[str, ...]
    landmarks: tuple[str, ...]
    trials: Mapping[str, Key]
    """The lists of trials, by what the user calls them"""
    options: Mapping[Key, Table]
    """The tables that hold the fit's options, with their current values"""


@dataclass(frozen=True)
class Analysis:
    name: str
    """Of its folder, its table in the study file, its template and its result files"""
    settings: type[Table]
    needs: Callable[[SubjectSettings], Needs]
    prepare: Callable[[Inputs], Computation] | None
    """Reads and checks everything, and returns the fit that is left to do. A movement has none: the visit runs it."""
    borrows: Callable[[SubjectSettings], Sequence[Recording]] = lambda _: ()
    """Any trials of the movements that it reads besides those of its own table"""
    reports_both_legs: bool = False
    """Whether a limb's report in a batch also shows the visit's other leg"""

    def prepared(self, inputs: Inputs) -> Computation:
        if self.prepare is None:
            raise TypeError(f"{self.name} is a movement, which needs the whole visit.")
        return self.prepare(inputs)
