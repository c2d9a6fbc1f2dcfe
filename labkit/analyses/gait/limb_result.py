"""From one limb's tracked and checked cycles to its result."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from labkit._errors import listed
from labkit.analyses.gait.bands import MeanCurve, mean_curves
from labkit.analyses.gait.checks import CheckedLimb
from labkit.analyses.gait.peaks import peaks_of, peaks_without_a_cycle, reasons_for
from labkit.analyses.gait.result import GaitResult, file_stem, with_per_kilogram
from labkit.analyses.gait.strides import BY_THE_USER, TURNS, Stride, cycle_curves, turns
from labkit.analyses.gait.walk import Walk
from labkit.analyses.result import TrialAngles
from labkit.movement.activities import ACTIVITIES
from labkit.movement.activity import Activity, Cycle
from labkit.movement.cutting import contacts
from labkit.movement.cycles import mean_and_sd
from labkit.quality.intervals import Estimate

_ALWAYS_GIVEN = ("speed_m_s", "stride_length_mm", "stride_time_s", "stance_percent")
"""These stand among the values of a stride even where they are unknown."""
_OF_FORCES = ("_nm_kg", "_w_kg", "_bw")
_NO_CYCLE = {
    "stride": "whole cycle, from one strike of this foot to the next. Add the missing strike, or record a longer "
    'trial. For the curves of a single stance, set activity = "cut"',
    "contact": "whole contact of this foot with the ground. Add the missing event, or check the activity",
    "repetition": "whole repetition in which this knee bends and straightens. Check the activity",
    "trial": "frame that shows this leg",
}
_KNEE_ADDUCTION = (
    "Knee adduction comes from the poses of the thigh's and the shank's own markers. Much of it is soft-tissue "
    "artefact, which its band leaves out: against bone, skin markers get it wrong by 1° to 10° RMS, most in deep bends."
)


def limb_result(limb: CheckedLimb, name: str, person: str) -> GaitResult:
    inputs, walks, model = limb.inputs, limb.walks, limb.walks[0].model
    settings = inputs.settings.every_movement[name]
    activity = ACTIVITIES[settings.activity]
    used = [stride for stride in limb.strides if not stride.left_out]
    names = list(walks[0].columns)
    cycles = cycle_curves(used, names)
    curves = _per_kilogram(mean_curves(used, cycles, names), walks[0])
    _tell_of_cycles(limb, activity, settings.keep_turns)

    values = _values(used, activity)
    weights = _usual_force(walks) if activity.has_flight else 1.0
    by_name = dict(zip(names, cycles.transpose(2, 0, 1), strict=True))
    if activity.cycle != "stride":
        peaks = peaks_of(curves, with_per_kilogram(by_name, model.walker.mass_kg), weights)
        values |= {name: peak for name, peak in peaks.items() if name not in values}
    elif used:
        values |= peaks_of(curves, weights=weights)
    else:
        values |= _values_without_a_cycle(walks, weights)
    record = inputs.record("gait", _with_doubts(values, limb), {}, model.leg.points)
    record["settings"] |= settings.model_dump(mode="json")
    joints = "markerless" if model.markerless else "calibrated" if model.is_calibrated else "landmarks"
    record["settings"] |= {"leg": dict(model.leg.settings), "model": joints}
    assumed = [_KNEE_ADDUCTION] if "knee_adduction_deg" in curves else []
    if model.markerless:
        assumed.append(
            f"The joints are those of {model.markerless}, and not measured on this person. They have no band."
        )
    return GaitResult(
        **record,
        axes=model.leg.axes,
        person=person,
        movement=name,
        activity=activity.name,
        file_stem=file_stem(name),
        leg=model.leg,
        curves=curves,
        assumed=tuple(assumed),
        walks=walks,
        all_cycles=limb.strides,
        forces_in_doubt=tuple(limb.forces_in_doubt),
        _cycles=by_name,
        trial_angles=[TrialAngles(walk.name, walk.time_s, walk.angles, fitted=False) for walk in walks],
        view_axes=model.leg.view_axes,
        _reasons=reasons_for(record["values"], model.is_calibrated),
    )


def _per_kilogram(curves: dict[str, MeanCurve], walk: Walk) -> dict[str, MeanCurve]:
    """With each moment and power also divided by the body's mass."""
    if (mass_kg := walk.model.walker.mass_kg) is None:
        return curves
    return curves | {f"{name}_kg": curve.divided(mass_kg) for name, curve in curves.items() if name in walk.kinetics}


def _usual_force(walks: Sequence[Walk]) -> float:
    """The vertical force in body weights that is seldom exceeded, and at least one."""
    force = np.concatenate([walk.forces["vertical_force_bw"] for walk in walks])
    loaded = force[force > 1]
    return float(np.percentile(loaded, 90)) if len(loaded) else 1.0


def _values(used: Sequence[Stride], activity: Activity) -> dict[str, Estimate]:
    table = np.array([list(stride.values.values()) for stride in used]).reshape(len(used), len(activity.values))
    means = dict(zip(activity.values, mean_and_sd(table)[0].tolist(), strict=True))
    values = {name: Estimate(mean) for name, mean in means.items() if np.isfinite(mean) or name in _ALWAYS_GIVEN}
    return values | {
        "cycles": Estimate(len(used)),
        "cycles_with_forces": Estimate(sum(stride.has_forces for stride in used)),
    }


def _values_without_a_cycle(walks: Sequence[Walk], weights: float) -> dict[str, Estimate]:
    """What trials of less than one stride still show: their whole stances, and the peaks in those and between them."""
    stances, swings = [], []
    for walk in walks:
        whole = contacts(walk.series())
        stances += [(walk, stance) for stance in whole]
        edges = [(walk.time_s[0], "foot_off"), *((each.time_s, each.kind) for each in walk.events)]
        edges.append((walk.time_s[-1], "foot_strike"))
        for (start_s, first), (end_s, last) in pairwise(edges) if walk.events else ():
            if (first, last) == ("foot_off", "foot_strike") and end_s - start_s > 5 / walk.rate:
                swings.append((walk, Cycle(float(start_s), float(end_s))))
    peaks = peaks_without_a_cycle(
        [_curves_of(*each) for each in stances], [_curves_of(*each) for each in swings], weights
    )
    if not stances:
        return peaks
    return {"contact_time_s": Estimate(float(np.mean([stance.duration_s for _, stance in stances])))} | peaks


def _curves_of(walk: Walk, phase: Cycle) -> dict[str, MeanCurve]:
    strides, names = [Stride(walk, 0, phase.start_s, phase.end_s, {})], list(walk.columns)
    return _per_kilogram(mean_curves(strides, cycle_curves(strides, names), names), walk)


def _with_doubts(values: Mapping[str, Estimate], limb: CheckedLimb) -> dict[str, Estimate]:
    marked = {}
    for name, value in values.items():
        for code in (*limb.cycles_in_doubt, *(limb.forces_in_doubt if name.endswith(_OF_FORCES) else ())):
            value = value.with_failed_check(code)
        marked[name] = value
    return marked


def _tell_of_cycles(limb: CheckedLimb, activity: Activity, keep_turns: bool) -> None:
    for walk in limb.walks:
        own = [stride for stride in limb.strides if stride.walk is walk]
        if not own:
            limb.inputs.caution("no_cycle", f"{walk.name} has no {_NO_CYCLE[activity.cycle]}.")
        left_out = [each for each in own if each.left_out not in ("", BY_THE_USER) and not each.is_set_aside]
        for reason in dict.fromkeys(stride.left_out for stride in left_out):
            starts = [f"{stride.start_s:.2f}" for stride in left_out if stride.left_out == reason]
            cycles = "the cycle from {} s is" if len(starts) == 1 else "each cycle from {} s is"
            overrule = "keep_turns = true" if reason == TURNS else "keep_cycles"
            told = f"{walk.name}: {cycles.format(listed(starts))} left out, because {reason}."
            limb.inputs.caution("cycle_left_out", f"{told} {overrule} overrules that.")
    used = [stride for stride in limb.strides if not stride.left_out]
    if activity.cycle == "stride" and not keep_turns and used and all(map(turns, used)):
        limb.inputs.caution(
            "turning",
            "The person turns in every stride, so the curves are not those of going straight. If that is meant, set "
            "keep_turns = true.",
        )
