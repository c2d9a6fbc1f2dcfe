"""The `ankle` analysis: from a subject's settings to the two axes."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from labkit._errors import LabkitError, about, listed
from labkit._types import Array, Progress, Source
from labkit.analyses.analysis import Analysis, Computation, Needs
from labkit.analyses.ankle import checks
from labkit.analyses.ankle.result import AnkleResult
from labkit.analyses.ankle.settings import AnkleSettings
from labkit.analyses.result import Axis, TrialAngles
from labkit.fits import AnkleFit, fit_ankle
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.leg_landmarks import MALLEOLI
from labkit.inputs.measurements import misspelt
from labkit.inputs.segments import Cluster
from labkit.methods.ankle.coordinates import unit_of
from labkit.methods.ankle.fit import AnkleMotion, Standing, check_frames
from labkit.methods.ankle.model import CLINICAL_ANGLES
from labkit.methods.ankle.uncertainty import full_prior
from labkit.poses import cardan_angles, lowpass
from labkit.poses.lab_axes import limb_axes, rightward
from labkit.poses.smoothing import can_filter
from labkit.quality.intervals import Estimate, Region, deciding_source, estimate, region
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Direction

_MIDLINE = ("heel", "toe")
_ANGLES = (
    "talocrural_deg",
    "subtalar_deg",
    "cardan_dorsiflexion_deg",
    "cardan_inversion_deg",
    "cardan_internal_rotation_deg",
    "floating_deg",
)
_SHORTEST_FOOT_MM = 30.0
_FIXED_BELOW = 1e-12
"""The variance of a quantity that is held under another name, as p11 holds the gap."""


@dataclass(frozen=True, eq=False)
class _Movement:
    loaded: Loaded
    shank: Array
    foot: Array
    motion: AnkleMotion
    """Before filtering"""


@dataclass(frozen=True, eq=False)
class _Prepared:
    settings: AnkleSettings
    shank: Cluster
    foot: Cluster
    landmarks: dict[str, Array]
    up: Direction
    forward: Direction | Array
    fitted: list[_Movement]
    applied: list[_Movement]
    wide_enough: bool


def _needs(subject: SubjectSettings) -> Needs:
    return Needs(
        segments=("shank", "foot"),
        landmarks=(*_MIDLINE, *MALLEOLI),
        trials={"Ankle movement": ("ankle", "trials"), "Apply to (gait)": ("ankle", "apply_to")},
        options={("ankle",): subject.table("ankle", AnkleSettings)},
    )


def _prepare(inputs: Inputs) -> Computation:
    settings = inputs.settings.table("ankle", AnkleSettings)
    landmarks = inputs.landmarks(_MIDLINE)
    has_midline = "heel" in landmarks and "toe" in landmarks
    shank = inputs.segment("shank")
    foot = inputs.segment("foot", around=(landmarks["heel"] + landmarks["toe"]) / 2 if has_midline else None)
    up, forward = inputs.up(shank, foot), _forward(inputs, landmarks)
    axes = limb_axes(up, forward, inputs.side)
    standing = Standing(axes, shank.reference @ axes.T, foot.reference @ axes.T)
    with inputs.optional("the malleoli"):
        landmarks |= inputs.landmarks(MALLEOLI)
    landmarks = {name: axes @ position for name, position in landmarks.items()}
    checks.check_setup(inputs, shank, foot, landmarks)

    def follow(loaded: Loaded) -> _Movement:
        points = inputs.points(shank, loaded), inputs.points(foot, loaded)
        motion = standing.track(*points)
        inputs.count_gaps(loaded, motion.found, (shank, foot))
        if settings.lowpass_hz and not can_filter(loaded.trial.rate, settings.lowpass_hz):
            inputs.caution(
                "filter_skipped",
                f"{loaded.name} is not filtered: at {loaded.trial.rate:g} Hz its rate is too low for a "
                f"{settings.lowpass_hz:g} Hz low-pass. Set lowpass_hz to 0, or below half the rate.",
            )
        return _Movement(loaded, *points, motion)

    groups = inputs.movements("ankle.trials", settings.trials, settings.apply_to)
    fitted, applied = ([follow(loaded) for loaded in group] for group in groups)
    with about(listed(movement.loaded.name for movement in fitted)):
        check_frames(np.concatenate([movement.motion.found for movement in fitted]))
    wide = checks.check_range(inputs, np.concatenate([m.motion.shank_from_foot[m.motion.found] for m in fitted]))
    return partial(_compute, inputs, _Prepared(settings, shank, foot, landmarks, up, forward, fitted, applied, wide))


def _forward(inputs: Inputs, landmarks: dict[str, Array]) -> Direction | Array:
    if missing := [name for name in _MIDLINE if name not in landmarks]:
        if inputs.settings.forward is None:
            raise LabkitError(
                f"the foot's direction is not known: the landmark '{missing[0]}' is not set"
                f"{misspelt(missing[0], list(inputs.settings.landmarks))}. Pick heel and toe, or name the "
                'laboratory axis that the foot points along, as in forward = "y".'
            )
        return inputs.settings.forward
    midline = landmarks["toe"] - landmarks["heel"]
    if (length := np.linalg.norm(midline)) < _SHORTEST_FOOT_MM:
        raise LabkitError(f"heel and toe are only {length:.0f} mm apart. Pick markers at the two ends of the foot.")
    return midline


def _compute(inputs: Inputs, prepared: _Prepared, progress: Progress | None) -> AnkleResult:
    settings, fitted = prepared.settings, prepared.fitted
    movements = [*fitted, *prepared.applied]
    filtered = [_filtered(movement, settings.lowpass_hz) for movement in movements]
    fit = fit_ankle(
        np.concatenate([shank for shank, _, _ in filtered[: len(fitted)]]),
        np.concatenate([foot for _, foot, _ in filtered[: len(fitted)]]),
        prepared.shank.reference,
        prepared.foot.reference,
        side=inputs.side,
        up=prepared.up,
        forward=prepared.forward,
        model=settings.model,
        fixed=settings.fixed,
        prior=settings.prior,
        least_skin_mm=inputs.settings.least_skin_mm,
        resample_frames=settings.resample_frames,
        progress=progress,
    )
    checks.check_fit(inputs, fit, full_prior(settings.prior))
    usable = prepared.wide_enough and (fit.accepted or bool(fit.prior_share))
    values = _values(fit, prepared)
    removed = np.concatenate([noise for _, _, noise in filtered[: len(fitted)]])
    if len(removed):
        values["noise_mm"] = float(np.sqrt(np.mean(removed**2)))

    edges = np.cumsum([0, *(len(movement.shank) for movement in fitted)])
    motions = [fit.motion.part(start, stop) for start, stop in pairwise(edges)]
    motions += [fit.standing.track(shank, foot) for shank, foot, _ in filtered[len(fitted) :]]
    to_lab, model = fit.standing.ankle_from_lab.T, fit.model
    return AnkleResult(
        **inputs.record("ankle", _estimates(fit, values, usable), _regions(fit, usable)),
        view_axes=np.diag([rightward(inputs.side), 1, 1]) @ to_lab.T,
        axes={
            "talocrural": Axis(to_lab @ model.talocrural_point, to_lab @ model.talocrural_axis),
            "subtalar": Axis(to_lab @ model.subtalar_point, to_lab @ model.subtalar_axis),
        },
        fit=fit,
        trial_angles=[
            _angles(fit, m.loaded, motion, m in fitted) for m, motion in zip(movements, motions, strict=True)
        ],
        motions=motions,
        unfiltered_angles=np.concatenate([model.joint_angles(movement.motion.shank_from_foot) for movement in fitted]),
        foot_landmarks=prepared.landmarks,
    )


def _filtered(movement: _Movement, cutoff_hz: float) -> tuple[Array, Array, Array]:
    """The shank's and the foot's points, and every difference that the filter made to a coordinate."""
    rate = movement.loaded.trial.rate
    if not can_filter(rate, cutoff_hz):
        return movement.shank, movement.foot, np.empty(0)
    raw = np.concatenate([movement.shank, movement.foot], axis=1)
    smooth = lowpass(raw, rate, cutoff_hz)
    shank, foot = np.split(smooth, [movement.shank.shape[1]], axis=1)
    return shank, foot, (raw - smooth)[np.isfinite(raw)]


def _values(fit: AnkleFit, prepared: _Prepared) -> dict[str, float]:
    parameters = fit.model.parameters | dict(fit.fixed)
    return {
        **{f"{name}_deg": parameters[name] for name in CLINICAL_ANGLES},
        "axis_gap_mm": parameters["axis_gap"],
        "fit_error_mm": fit.fit_error_mm,
        "shank_rigidity_mm": np.nan if prepared.shank.body else fit.shank_rigidity_mm,
        "foot_rigidity_mm": np.nan if prepared.foot.body else fit.foot_rigidity_mm,
        "shank_skin_mm": fit.errors.skin_mm[0],
        "foot_skin_mm": fit.errors.skin_mm[1],
        "floating_rms_deg": float(np.sqrt(np.nanmean(fit.model.floating_angle(fit.motion.shank_from_foot) ** 2))),
        "frames_recorded": len(fit.motion.found),
        "frames_lost": int((~fit.motion.found).sum()),
        "frames_fitted": len(fit.used_frames),
        "starts_agreeing": fit.starts_agreeing,
    }


def _estimates(fit: AnkleFit, values: dict[str, float], usable: bool) -> dict[str, Estimate]:
    """The values, with intervals on those that were fitted, and what the data alone say where a prior had a part."""
    estimates = {name: Estimate(value) for name, value in values.items()}
    for name in (*CLINICAL_ANGLES, "axis_gap"):
        unit, variance, share = unit_of(name), fit.errors.sd(name) ** 2, fit.prior_share.get(name, 0.0)
        if name not in fit.fixed and variance > _FIXED_BELOW:
            key = f"{name}_{unit}"
            estimates[key] = estimate(
                values[key], variance, unit, prior_share=share, usable=usable, source=_source(share)
            )
    for name in CLINICAL_ANGLES:
        if name in fit.prior_share and (alone := fit.data_only):
            value, variance = alone.model.parameters[name], alone.errors.sd(name) ** 2
            estimates[f"{name}_data_only_deg"] = estimate(
                value, variance, "deg", usable=usable and alone.accepted, source="movement"
            )
            estimates[f"{name}_prior_share"] = Estimate(fit.prior_share[name])
    if fit.prior_share and "axis_gap" not in fit.fixed and (alone := fit.data_only):
        value, variance = alone.model.axis_gap, alone.errors.sd("axis_gap") ** 2
        estimates["axis_gap_data_only_mm"] = estimate(
            value, variance, "mm", usable=usable and alone.accepted, source="movement"
        )
    return estimates


def _regions(fit: AnkleFit, usable: bool) -> dict[str, Region]:
    to_lab, regions = fit.standing.ankle_from_lab.T, {}
    for name, covariance in (("talocrural", fit.errors.talocrural_axis), ("subtalar", fit.errors.subtalar_axis)):
        shares = [share for angle, share in fit.prior_share.items() if angle.startswith(name)] or [0.0]
        source = _source(float(np.mean(shares)))
        in_lab = to_lab @ covariance @ to_lab.T
        regions[name] = region(in_lab, is_axis=True, prior_share=max(shares), usable=usable, source=source)
    return regions


def _source(prior_share: float) -> Source:
    return deciding_source({"population": prior_share, "movement": 1 - prior_share})


def _angles(fit: AnkleFit, loaded: Loaded, motion: AnkleMotion, fitted: bool) -> TrialAngles:
    poses = motion.shank_from_foot
    angles = np.column_stack(
        [fit.model.joint_angles(poses), cardan_angles(poses, "XYZ"), fit.model.floating_angle(poses)]
    )
    return TrialAngles(loaded.name, loaded.trial.time_s, dict(zip(_ANGLES, angles.T, strict=True)), fitted)


ANALYSIS = Analysis("ankle", AnkleSettings, _needs, _prepare)
