"""Checks of a whole movement against physics."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._errors import listed
from labkit.analyses.gait import events as timing
from labkit.analyses.gait.strides import Stride
from labkit.analyses.gait.walk import Walk
from labkit.inputs.inputs import Inputs
from labkit.movement.activity import Activity
from labkit.movement.inverse_dynamics import GRAVITY_M_S2

_PLAUSIBLE_WEIGHTS = (0.55, 1.9)
"""The mean force of a stance: about 0.8 body weights in walking, and 1.5 in running"""
_DOUBTFUL_ERROR_MM = 25.0


@dataclass(eq=False)
class CheckedLimb:
    """One limb's movement. The checks add warnings to its `inputs`, and say what each puts in doubt."""

    inputs: Inputs
    walks: Sequence[Walk]
    """The same trial in the other limb has the same `recorded.key`"""
    strides: Sequence[Stride]
    forces_in_doubt: list[str] = field(default_factory=list)
    """The codes of the warnings that bear on forces, moments and powers"""
    cycles_in_doubt: list[str] = field(default_factory=list)
    """Of those that bear on everything that is read from the cycles"""


def check_limbs(limbs: Sequence[CheckedLimb], activity: Activity) -> None:
    for limb in limbs:
        for walk in limb.walks:
            _check_events(limb.inputs, walk)
            _check_steps(limb.inputs, walk)
            _check_residuals(limb.inputs, walk)
            if activity.travels:
                _check_weight(limb.inputs, walk)
        has_steps = any(walk.steps for walk in limb.walks)
        used = [stride for stride in limb.strides if not stride.left_out]
        if has_steps and used and not any(stride.has_forces for stride in used):
            limb.inputs.caution(
                "step_not_measured",
                "There are no mean moments, because no cycle that is used begins with a step wholly on the plates.",
            )


def _check_events(inputs: Inputs, walk: Walk) -> None:
    stored = [event for event in walk.events if event.source == "file"]
    if odd := timing.unconfirmed(stored, walk.sources["markers"]):
        inputs.caution(
            "events",
            f"{walk.name}: the foot's markers do not bear out the file's events at "
            f"{listed(f'{event.time_s:.2f}' for event in odd)} s. Check their side, correct them, or set "
            'events = "markers".',
        )
    if passed_over := walk.passed_over:
        inputs.caution(
            "events",
            f"{walk.name}: the file's events at {listed(f'{event.time_s:.2f}' for event in passed_over)} s are not "
            'used, because this foot is doing something else then. Check their side, or set events = "file".',
        )


def _check_steps(inputs: Inputs, walk: Walk) -> None:
    by_reason: dict[str, list[str]] = {}
    for step in walk.steps:
        if step.outcome in ("partly_off", "shared"):
            by_reason.setdefault(step.reason, []).append(f"{step.stance.start_s:.2f}")
    for reason, times in by_reason.items():
        stances = "the stance" if len(times) == 1 else f"{len(times)} stances"
        inputs.caution("step_not_measured", f"{walk.name}: no moments in {stances} from {listed(times)} s: {reason}.")


def _check_residuals(inputs: Inputs, walk: Walk) -> None:
    error_mm = walk.motion.error_mm
    if np.isfinite(error_mm).any() and (usual_mm := np.nanmedian(error_mm)) > _DOUBTFUL_ERROR_MM:
        inputs.caution(
            "not_rigid",
            f"{walk.name}: the leg misses its markers by {usual_mm:.0f} mm. Check that they are labelled and placed "
            "as in the standing trial.",
        )


def _check_weight(inputs: Inputs, walk: Walk) -> None:
    walker, time_s = walk.model.walker, walk.time_s
    whole = [s.stance for s in walk.steps if s.outcome == "measured" and s.stance.has_strike and s.stance.has_off]
    if whole and walker.mass_kg:
        forces = [walk.ground.force[slice(*np.searchsorted(time_s, [each.start_s, each.end_s]))] for each in whole]
        weights = np.nanmean(np.concatenate(forces) @ walker.up) / (walker.mass_kg * GRAVITY_M_S2)
        if not _PLAUSIBLE_WEIGHTS[0] < weights < _PLAUSIBLE_WEIGHTS[1]:
            inputs.caution(
                "implausible",
                f"{walk.name}: the foot carries {weights:.2f} body weights on average, where 0.8 is usual. Unless the "
                f"person leans on an aid, check mass_kg ({walker.mass_kg:g}) and the plates' calibration.",
            )
