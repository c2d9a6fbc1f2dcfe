"""The movements and references that steps ask for. Each is computed once, and kept with the visit's results."""

from labkit.analyses.gait.movement_result import MovementResult
from labkit.steps._task import Job
from labkit.steps._workbench import Workbench
from labkit.study.visit import Visit


def movement_job(bench: Workbench, limb_id: str, movement: str) -> Job[MovementResult]:
    """What gives a movement of the visit that a limb belongs to."""
    limb = bench._limb(limb_id)
    state = limb.visit.id, movement, limb.movement_state(movement)
    return Job(state, lambda progress: Visit(limb).movement(movement, progress=progress))
