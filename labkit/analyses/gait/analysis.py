"""The `gait` analysis: walking trials in the joints that `leg` gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from labkit._errors import LabkitError, about, listed, suggest
from labkit._memo import Memo
from labkit._types import Array, Progress
from labkit.analyses.analysis import Analysis, Computation, Needs
from labkit.analyses.gait.bands import MeanCurve, mean_curves
from labkit.analyses.gait.events import KINDS
from labkit.analyses.gait.mechanics import FORWARD, UP, Mechanics, Walker
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.other_legs import other_legs
from labkit.analyses.gait.peaks import peaks_of, reasons_for
from labkit.analyses.gait.result import GaitResult, file_stem
from labkit.analyses.gait.strides import BY_THE_USER, MEASURES, Stride, strides_of
from labkit.analyses.gait.walk import Recorded, Walk, analyse_walk
from labkit.analyses.leg.analysis import ANALYSIS as LEG
from labkit.analyses.leg.markers import leg_clusters, markers_in
from labkit.analyses.leg.result import LegResult
from labkit.analyses.result import TrialAngles
from labkit.fits import LegFit
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.movement.cycles import PERCENT, mean_and_sd
from labkit.movement.inertia import Sex
from labkit.poses import lowpass
from labkit.poses.lab_axes import direction
from labkit.poses.smoothing import can_filter
from labkit.quality.intervals import Estimate
from labkit.settings.movement import Corrections, GaitSettings
from labkit.settings.subject import SubjectSettings

_SEXES: dict[str, Sex] = {"f": "female", "female": "female", "m": "male", "male": "male"}
_SOLE_FROM_ANKLE_MM = np.array([[-60.0, -35.0], [130.0, -35.0]])
"""Forward and up: where heel and toe markers usually are"""


def _needs(subject: SubjectSettings) -> Needs:
    leg = LEG.needs(subject)
    return Needs(
        segments=leg.segments,
        landmarks=leg.landmarks,
        trials={"Walking": ("gait", "trials"), **leg.trials},
        options={("gait",): subject.table("gait", GaitSettings)},
    )


def check_movement(inputs: Inputs, name: str) -> None:
    _prepare(inputs, name)


def analyse_movement(name: str, names: Any, limbs: Any, memo: Memo, progress: Progress) -> MovementResult:
    results: dict[str, GaitResult | LabkitError] = {}
    for settings, place, found in limbs:
        try:
            with about(place):
                if isinstance(found, LabkitError):
                    raise found
                result = _prepare(found[1], name, found[0])(progress)
                results[settings.id] = replace(cast(GaitResult, result), movement=name, file_stem=file_stem(name))
        except LabkitError as error:
            results[settings.id] = error
    warnings = [each for limb in results.values() if isinstance(limb, GaitResult) for each in limb.warnings]
    activity = limbs[0][0].every_movement[name].activity
    return MovementResult(
        **names, name=name, activity=activity, parameters={}, warnings=tuple(dict.fromkeys(warnings)), _limbs=results
    )


def _prepare(inputs: Inputs, name: str = "gait", leg: Any = None) -> Computation:
    settings = inputs.settings.every_movement[name]
    compute_leg, clusters = (lambda _: leg) if leg else LEG.prepare(inputs), leg_clusters(inputs)
    trials, _ = inputs.movements("gait.trials", settings.trials)
    _check_corrections(inputs, settings, trials)
    recorded = [_recorded(inputs, settings, loaded, clusters) for loaded in trials]
    top, *_, bottom = clusters.values()
    up, mass_kg = direction(inputs.up(top, bottom)), inputs.measure("mass_kg")
    if mass_kg is None and any(loaded.trial.plates for loaded in trials):
        inputs.caution("no_mass", "There are no moments, because the mass is unknown. Add mass_kg to the measures.")
    sex = _SEXES.get(str(inputs.settings.measures.get("sex")).strip().casefold())
    sole = inputs.landmarks(("heel", "toe"))

    def walker_in(leg: LegFit) -> Walker:
        return Walker(inputs.side, up, mass_kg, sex, _sole(sole, leg) if "foot" in clusters else None)

    return partial(_compute, inputs, settings, compute_leg, recorded, walker_in)


def _check_corrections(inputs: Inputs, settings: GaitSettings, trials: Sequence[Loaded]) -> None:
    names = [loaded.name for loaded in trials]
    for name in settings.corrections:
        if name not in names:
            inputs.caution("events", f"The corrections of '{name}' belong to no walking trial. {suggest(name, names)}")


def _recorded(inputs: Inputs, settings: GaitSettings, loaded: Loaded, clusters: dict[str, Cluster]) -> Recorded:
    trial, cutoff_hz = loaded.trial, settings.lowpass_hz
    points = markers_in(inputs, clusters, loaded)
    if cutoff_hz and not can_filter(trial.rate, cutoff_hz):
        inputs.caution(
            "filter_skipped", f"{loaded.name}: at {trial.rate:g} Hz it cannot be smoothed at {cutoff_hz:g} Hz."
        )
        cutoff_hz = 0.0

    heel_and_toe = np.full((trial.frames, 2, 3), np.nan)
    for column, role in enumerate(("heel", "toe")):
        mark = inputs.settings.landmarks.get(role)
        if mark and mark.marker and not mark.is_virtual and mark.marker in trial.markers:
            screened = "foot" in clusters and mark.marker in (own := clusters["foot"].markers)
            heel_and_toe[:, column] = (
                points["foot"][:, own.index(mark.marker)] if screened else trial.markers[mark.marker]
            )

    corrections = settings.corrections.get(loaded.name, Corrections())
    first_s, last_s = trial.time_s[[0, -1]]
    inside = {kind: tuple(t for t in getattr(corrections, kind) if first_s <= t <= last_s) for kind in KINDS}
    if outside := [f"{t:g}" for kind in KINDS for t in getattr(corrections, kind) if t not in inside[kind]]:
        inputs.caution(
            "events", f"{loaded.name}: the corrections at {listed(outside)} s lie outside it, and are unused."
        )
    smooth = {name: lowpass(each, trial.rate, cutoff_hz) if cutoff_hz else each for name, each in points.items()}
    return Recorded(loaded, smooth, heel_and_toe, cutoff_hz, corrections.model_copy(update=inside))


def _sole(landmarks: Mapping[str, Array], leg: LegFit) -> Array:
    if len(landmarks) == 2:
        return np.array(list(landmarks.values()))
    return leg.points["ankle_centre"] + _SOLE_FROM_ANKLE_MM @ leg.frames["foot"][:3, [FORWARD, UP]].T


def _compute(
    inputs: Inputs,
    settings: GaitSettings,
    compute_leg: Computation,
    recorded: Sequence[Recorded],
    walker_in: Callable[[LegFit], Walker],
    progress: Progress | None,
) -> GaitResult:
    report = progress or (lambda _: None)
    leg = cast(LegResult, compute_leg(lambda done: report(0.4 * done)))
    mechanics, walks = Mechanics(leg.fit, walker_in(leg.fit)), list[Walk]()
    for each in recorded:
        with about(each.loaded.name):
            walks.append(analyse_walk(inputs, settings, each, mechanics))
        report(0.4 + 0.3 * len(walks) / len(recorded))
    if all(np.isnan(angle).all() for walk in walks for angle in walk.angles.values()):
        raise LabkitError("no frame of the walking trials has enough of the leg's markers. Check their labels.")

    strides = strides_of(walks)
    used = [stride for stride in strides if not stride.left_out]
    names = [*walks[0].angles, *walks[0].kinetics]
    cycles = np.array([stride.normalised({**stride.walk.angles, **stride.walk.kinetics}) for stride in used])
    others = other_legs(inputs, leg)
    curves = mean_curves(used, cycles, names, mechanics, others, lambda done: report(0.7 + 0.3 * done)) if used else {}
    if mass_kg := mechanics.walker.mass_kg:
        curves |= {f"{name}_kg": curve._divided(mass_kg) for name, curve in curves.items() if name in walks[0].kinetics}
    _check_cycles(inputs, walks, strides)

    record = inputs.record("gait", _values(used, curves), {}, leg.points)
    is_calibrated = bool(leg.settings.get("trials"))
    record["settings"] |= {"leg": dict(leg.settings), "model": "calibrated" if is_calibrated else "landmarks"}
    return GaitResult(
        **record,
        axes=leg.axes,
        leg=leg,
        curves=curves,
        walker=mechanics.walker,
        walks=walks,
        _strides=strides,
        _cycles=dict(zip(names, cycles.reshape(len(used), len(PERCENT), len(names)).transpose(2, 0, 1), strict=True)),
        trial_angles=[TrialAngles(walk.name, walk.time_s, walk.angles, fitted=False) for walk in walks],
        view_axes=leg.view_axes,
        _reasons=reasons_for(record["values"], is_calibrated),
    )


def _values(used: Sequence[Stride], curves: Mapping[str, MeanCurve]) -> dict[str, Estimate]:
    measures = np.array([[getattr(stride, name) for name in MEASURES] for stride in used]).reshape(-1, len(MEASURES))
    means: dict[str, Any] = dict(zip(MEASURES, mean_and_sd(measures)[0].tolist(), strict=True))
    counts = {"cycles": len(used), "cycles_with_forces": sum(stride.has_forces for stride in used)}
    return {name: Estimate(value) for name, value in (means | counts).items()} | peaks_of(curves)


def _check_cycles(inputs: Inputs, walks: Sequence[Walk], strides: Sequence[Stride]) -> None:
    for walk in walks:
        own = [stride for stride in strides if stride.walk is walk]
        if not own:
            inputs.caution(
                "no_cycle",
                f"{walk.name} has no whole cycle, from one strike of this foot to the next. Add the missing strike, "
                "or record a longer walk.",
            )
        for reason in dict.fromkeys(stride.left_out for stride in own if stride.left_out not in ("", BY_THE_USER)):
            times = listed(f"{stride.start_s:.2f}" for stride in own if stride.left_out == reason)
            inputs.caution(
                "cycle_left_out",
                f"{walk.name}: the cycle from {times} s is left out, because {reason}. keep_cycles overrules that.",
            )
    if any(walk.steps for walk in walks) and not any(stride.has_forces and not stride.left_out for stride in strides):
        inputs.caution(
            "step_not_measured",
            "There are no mean moments, because no cycle that is used begins with a step wholly on the plates.",
        )


ANALYSIS = Analysis("gait", GaitSettings, _needs, _prepare, uses=("leg",), reports_both_legs=True)
