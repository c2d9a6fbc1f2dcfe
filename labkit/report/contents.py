"""Everything that a visit's report holds, computed so that one failure costs nothing else."""

import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from labkit._errors import LabkitError
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.result import Result
from labkit.comparison import Comparison, Reference, compare, reference_for
from labkit.quality.warnings import Caution
from labkit.study.limb import Limb
from labkit.study.study import load_study
from labkit.study.visit import Visit

NOT_COMPARED = "not_compared"
"""The code of the warning that a movement's reference cannot be used"""


@dataclass(frozen=True)
class Part:
    """One analysis or one movement of one limb. Every movement's `analysis` is "gait"."""

    limb: str
    analysis: str
    movement: str | None = None


@dataclass(frozen=True)
class Compared:
    """A movement against its reference."""

    reference: Reference | None = None
    comparison: Comparison | None = None
    warnings: Sequence[Caution] = ()
    """The comparison's, or why there is none"""


@dataclass(frozen=True)
class Contents:
    """Results, and why others are missing."""

    results: dict[Part, Result] = field(default_factory=dict)
    failed: dict[Part, str] = field(default_factory=dict)
    """With the cause"""
    movements: dict[str, MovementResult] = field(default_factory=dict)
    """Those that at least one limb has a result for"""
    comparisons: dict[str, Compared] = field(default_factory=dict)
    """By the name of a movement that has a `reference`"""

    def of(self, analysis: str) -> list[Result]:
        """The limbs' results of one analysis, left first."""
        results = [result for part, result in self.results.items() if part.analysis == analysis]
        return sorted(results, key=lambda result: result.side or "")


def parts_of(limbs: Sequence[Limb]) -> Iterator[Part]:
    """What there is to compute for these limbs. A limb with a movement has a `leg`, even without that table."""
    for limb in limbs:
        movements = limb.settings.every_movement
        analyses = [name for name in limb.analyses if name not in ("leg", "gait")]
        if movements or "leg" in limb.analyses:
            analyses.insert(0, "leg")
        yield from (Part(limb.settings.id, name) for name in analyses)
        yield from (Part(limb.settings.id, "gait", name) for name in movements)


def contents_of(visit: Visit, cache: Path | None = None) -> Contents:
    """Run every analysis and every movement of a visit, and compare those that have a `reference`.

    Results that the visit has already are reused. `cache` is a folder in which to keep a reference group's curves.
    """
    contents = Contents()
    limbs = {limb.settings.id: limb for limb in visit.members}
    for part in parts_of(visit.members):
        limb = limbs[part.limb]
        try:
            if part.movement is None:
                contents.results[part] = limb.analyse(part.analysis)
            else:
                movement = limb.movement(part.movement)
                contents.results[part] = movement.of_limb(part.limb)
                contents.movements[part.movement] = movement
        except LabkitError as error:
            contents.failed[part] = str(error)
        except Exception as error:  # a fault of labkit's own must not cost the other results either
            traceback.print_exc()
            task = limb.place(part.movement or part.analysis)
            contents.failed[part] = f"{task}: labkit stopped with {error!r}. Please report it."
    for name, movement in contents.movements.items():
        if name in referenced(visit.members):
            contents.comparisons[name] = _compared(visit, movement, cache)
    return contents


def referenced(limbs: Sequence[Limb]) -> list[str]:
    """The names of the movements that have a `reference`."""
    names = (name for limb in limbs for name, table in limb.settings.every_movement.items() if table.reference)
    return list(dict.fromkeys(names))


def _compared(visit: Visit, movement: MovementResult, cache: Path | None) -> Compared:
    try:
        reference = reference_for(load_study(visit.members[0].study_path), visit.id, movement.name, cache=cache)
        if reference is None:  # the study file has lost the key since the visit was read
            return Compared()
        comparison = compare(movement, reference)
    except LabkitError as error:
        return Compared(warnings=[Caution(NOT_COMPARED, f"There is no comparison for '{movement.name}': {error}")])
    return Compared(reference, comparison, comparison.warnings)
