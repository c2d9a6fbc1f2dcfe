"""The movements and references that steps ask for. Each is computed once, and kept with the visit's results."""

import threading

from labkit._types import Progress
from labkit.analyses.gait.movement_result import MovementResult
from labkit.comparison import Reference, reference_depends_on, reference_for
from labkit.steps._task import Job
from labkit.steps._workbench import Workbench
from labkit.study.study import Study
from labkit.study.visit import Visit

_ONE_REFERENCE_AT_A_TIME = threading.Lock()
_ONE_MOVEMENT_AT_A_TIME = threading.Lock()
"""Two steps often want the same one. The second then waits, and finds it kept."""


def movement_job(bench: Workbench, subject_id: str, movement: str) -> Job[MovementResult]:
    """What gives a movement of a visit, by its id or by that of one of its limbs."""
    limb = bench._limb(bench._draft.limbs_of(subject_id)[0])
    state = limb.visit.id, movement, limb.movement_state(movement)

    def work(progress: Progress) -> MovementResult:
        with _ONE_MOVEMENT_AT_A_TIME:
            progress(0.0)  # the job may have been dropped while it waited
            return Visit(limb).movement(movement, progress=progress)

    return Job(state, work)


def reference_job(bench: Workbench, movement: str) -> Job[Reference] | None:
    """What gives the movement's `reference`; None if it has none."""
    if all(table.reference is None for table in bench._tables_of(movement).values()):
        return None
    study = Study(bench.study_file, bench._draft.subjects)
    visit_id, memo = bench.visit.id, bench._computed.memo
    settings, files = reference_depends_on(study, visit_id, movement)
    state = settings, [(file, bench._files.stamp(file)) for file in files]

    def work(progress: object) -> Reference:
        with _ONE_REFERENCE_AT_A_TIME:
            found = memo.get((visit_id, "reference", movement), state, lambda: reference_for(study, visit_id, movement))
        assert found is not None
        return found

    return Job(state, work)
