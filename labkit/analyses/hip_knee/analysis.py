"""The `hip_knee` analysis: both joints from pelvis and shank alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labkit._errors import about, listed
from labkit._types import Array, Progress
from labkit.analyses.analysis import Analysis, Computation, Needs
from labkit.analyses.hip_knee.result import BY_DIRECTION, PERCENTILES, REPEATED, HipKneeResult
from labkit.analyses.hip_knee.settings import HipKneeSettings
from labkit.analyses.hip_knee.thigh import artefact, corrected_angles, learn_correction
from labkit.analyses.result import Axis, TrialAngles
from labkit.fits import HipKneeFit, fit_hip_knee
from labkit.inputs import leg_landmarks
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.inputs.track import Track, titles
from labkit.inputs.tracking import skins_of, track
from labkit.methods.functional.least_squares import whole_poses
from labkit.methods.hip_knee.fit import Leg, check_movement, leg_from
from labkit.methods.hip_knee.model import HIP, HIP_KNEE, joint_angles, tibia_in_shank, unit_of
from labkit.methods.hip_knee.uncertainty import HipKneeErrors, hip_knee_errors
from labkit.poses import pelvis_frame
from labkit.poses.helical import rotation_ranges
from labkit.poses.lab_axes import rightward
from labkit.quality.intervals import Estimate, Region, estimate, region
from labkit.settings.subject import SubjectSettings

_LEAST_HIP_RANGE_DEG = 10.0
_FEWEST_LOCKED_FRAMES = 12
_PLAUSIBLE = {"knee_axis_tilt": 15.0, "tibial_twist": 30.0}
_FAR_FROM_LANDMARKS_MM = 50.0


@dataclass(frozen=True, eq=False)
class _Prepared:
    settings: HipKneeSettings
    fit: Callable[..., HipKneeFit]
    tracked: tuple[Cluster, Cluster]
    thigh: Cluster | None
    fitted: list[Track]
    applied: list[Track]
    repeats: list[list[Track]]
    straight_knee: list[Track]


def _needs(subject: SubjectSettings) -> Needs:
    return Needs(
        segments=("pelvis", "shank", "thigh"),
        landmarks=(*leg_landmarks.PELVIC, *leg_landmarks.EPICONDYLES, *leg_landmarks.MALLEOLI),
        trials={"Movement": ("hip_knee", "trials"), "Apply to": ("hip_knee", "apply_to")},
        options={("hip_knee",): subject.table("hip_knee", HipKneeSettings)},
    )


def _prepare(inputs: Inputs) -> Computation:
    settings = inputs.settings.table("hip_knee", HipKneeSettings)
    pelvis = inputs.segment("pelvis")
    if (pelvic := leg_landmarks.pelvic_points(inputs)) is None:
        raise leg_landmarks.lacking(
            inputs, leg_landmarks.PELVIC, "to orient the pelvis (a sacral marker may replace both PSIS)"
        )
    knee, ankle = (
        leg_landmarks.pair(inputs, leg_landmarks.EPICONDYLES),
        leg_landmarks.pair(inputs, leg_landmarks.MALLEOLI),
    )
    if knee is None or ankle is None:
        raise leg_landmarks.lacking(inputs, (*leg_landmarks.EPICONDYLES, *leg_landmarks.MALLEOLI), "to place the tibia")
    shank = inputs.segment("shank", around=(knee.middle + ankle.middle) / 2)
    leg_landmarks.check_side(inputs, pelvis_frame(*pelvic), knee.middle)
    epicondyles, malleoli = (
        list(inputs.landmarks(names).values()) for names in (leg_landmarks.EPICONDYLES, leg_landmarks.MALLEOLI)
    )
    start = leg_from(shank.reference, pelvic, epicondyles, malleoli, inputs.side)
    thigh = None
    with inputs.optional("the thigh"):
        thigh = inputs.segment("thigh") if "thigh" in inputs.settings.segments else None

    fitted, applied = inputs.movements("hip_knee.trials", settings.trials, settings.apply_to)
    repeats = [inputs.movements("hip_knee.repeats", repeat)[0] for repeat in settings.repeats]
    groups = [
        [track(inputs, loaded, (pelvis, shank), [thigh] if thigh else []) for loaded in group]
        for group in (applied, fitted, *repeats)
    ]
    for group in groups[1:]:
        with about(listed(part.name for part in group)):
            check_movement(start, _joined(group))
    _check_range(inputs, start, _joined(groups[1]))
    fit = partial(
        fit_hip_knee,
        shank_markers=shank.reference,
        pelvis=pelvic,
        epicondyles=epicondyles,
        malleoli=malleoli,
        side=inputs.side,
        fixed=settings.fixed,
        solver=settings.solver,
        residual=settings.residual,
        knee=settings.knee,
    )
    straight = inputs.movements("", settings.straight_knee)[0] if settings.straight_knee else []
    learning = [track(inputs, loaded, (pelvis, shank, inputs.segment("thigh"))) for loaded in straight]
    prepared = _Prepared(settings, fit, (pelvis, shank), thigh, groups[1], groups[0], groups[2:], learning)
    return partial(_compute, inputs, prepared)


def _joined(tracks: list[Track]) -> Array:
    return np.concatenate([part.relative("pelvis", "shank") for part in tracks])


def _compute(inputs: Inputs, prepared: _Prepared, progress: Progress | None) -> HipKneeResult:
    fit = prepared.fit(_joined(prepared.fitted), progress=progress)
    _check(inputs, fit)
    tracks = [part for part in (*prepared.fitted, *prepared.applied) if np.isfinite(_joined([part])).any()]
    trial_fits = [fit.apply(_joined([part])) for part in tracks]
    correction = learn_correction(fit, prepared.straight_knee) if prepared.straight_knee else None
    artefacts, angles = {}, []
    for title, part, trial_fit in zip(titles(tracks), tracks, trial_fits, strict=True):
        columns = {f"{name}_deg": angle for name, angle in zip(HIP_KNEE.joints, trial_fit.joint_values.T, strict=True)}
        if prepared.thigh and "thigh" in part.poses:
            artefacts[title] = artefact(fit, part, trial_fit, prepared.thigh)
            columns["thigh_twist_deg"] = artefacts[title].on_femur[:, 0]
            if correction and part not in prepared.fitted:
                columns |= corrected_angles(fit, part, correction)
        angles.append(TrialAngles(part.name, part.time_s, columns, part in prepared.fitted))

    values = _values(fit) | _repeatability([prepared.fit(_joined(group)) for group in prepared.repeats])
    poses, skins = whole_poses(_joined(prepared.fitted)), skins_of(prepared.fitted, *prepared.tracked, "knee")
    errors = hip_knee_errors(fit, poses, skins, inputs.settings.least_skin_mm)
    values |= dict(zip(("pelvis_skin_mm", "shank_skin_mm"), errors.skin_mm, strict=True))
    estimates = {name: Estimate(value) for name, value in values.items()}
    for (name, value), variance in zip(fit.parameters.items(), np.diag(errors.parameters), strict=True):
        if name not in fit.fixed:
            estimates[f"{name}_{unit_of(name)}"] = estimate(value, variance, unit_of(name))
    upright = fit.leg.lab_from_shank[:3, [2, 0, 1]].T * np.array([[rightward(inputs.side)], [1], [1]])
    points = {"hip_centre": fit.hip_centre, "knee_centre": fit.knee_centre}
    return HipKneeResult(
        **inputs.record("hip_knee", estimates, _regions(inputs, fit, errors), points),
        _covariance=errors.parameters,
        axes={"knee": Axis(fit.knee_centre, fit.knee_axis)},
        fit=fit,
        thigh_artefact=artefacts,
        thigh_correction=correction,
        trial_angles=angles,
        tracks=tracks,
        trial_fits=trial_fits,
        view_axes=upright,
    )


def _regions(inputs: Inputs, fit: HipKneeFit, errors: HipKneeErrors) -> dict[str, Region]:
    """Landmarks alone place the knee centre along its axis, and level that axis against the tibia."""
    _, tibia, across = (fit.leg.lab_from_shank @ tibia_in_shank(fit.parameters))[:3, :3].T
    knee, ankle = (
        leg_landmarks.midpoint_variance(inputs, names) for names in (leg_landmarks.EPICONDYLES, leg_landmarks.MALLEOLI)
    )
    levelling = (knee + ankle) / fit.parameters["tibia_length"] ** 2 * np.outer(tibia, tibia)
    return {
        "hip_centre": region(errors.hip_centre, is_axis=False),
        "knee_centre": region(errors.knee_centre + knee * np.outer(across, across), is_axis=False),
        "knee": region(errors.knee_axis + levelling, is_axis=True),
    }


def _values(fit: HipKneeFit) -> dict[str, float]:
    chain_fit = fit.chain_fit
    names = [*HIP, "femur_length", "knee_axis_tilt"]
    values = {f"{name}_{unit_of(name)}": fit.parameters[name] for name in names}
    values["fit_error_mm"] = chain_fit.fit_error_mm
    values |= {f"{name}_{unit_of(name)}": value for name, value in fit.parameters.items() if name not in names}
    found = np.isfinite(chain_fit.position_error_mm)
    for kind, unit, errors in (
        ("position", "mm", chain_fit.position_error_mm[found]),
        ("orientation", "deg", chain_fit.orientation_error_deg[found]),
    ):
        values |= {f"{kind}_residual_p{p}_{unit}": float(np.percentile(errors, p)) for p in PERCENTILES}
        values[f"{kind}_residual_rms_{unit}"] = float(np.sqrt(np.mean(errors**2)))
    if fit.leg.residual == "thesis" and len(singular := fit.thesis_singular_values()):
        values |= {"largest_singular_value": float(singular[0]), "smallest_singular_value": float(singular[-1])}
    return values | {
        "frames_fitted": int(found.sum()),
        "frames_lost": int((~found).sum()),
        "frames_locked": int(fit.locked.sum()),
        "condition_number": chain_fit.condition_number,
    }


def _repeatability(fits: list[HipKneeFit]) -> dict[str, float]:
    """Table 3.1: standard deviations over separate fits, in 3D for the two centres. Then Fig. 3.4."""
    if not fits:
        return {}
    series = (
        [fit.hip_centre for fit in fits],
        *([fit.parameters[name] for fit in fits] for name in ("femur_length", "knee_axis_tilt")),
        [fit.knee_centre for fit in fits],
        [fit.parameters["tibial_twist"] for fit in fits],
    )
    spreads = (float(np.sqrt(np.var(np.array(each), axis=0, ddof=1).sum())) for each in series)
    by_direction = np.std([[fit.parameters[name] for name in HIP] for fit in fits], axis=0, ddof=1).tolist()
    return dict(zip((*REPEATED, *BY_DIRECTION), (*spreads, *by_direction), strict=True)) | {"repeats": len(fits)}


def _check_range(inputs: Inputs, start: Leg, poses: Array) -> None:
    angles, straight = joint_angles(start.start, start.in_working_frames(whole_poses(poses)))
    spread = rotation_ranges(HIP_KNEE.pose(start.start, angles * [1, 1, 0, 0, 0], until="hip_rotation"))[0][1]
    if spread < _LEAST_HIP_RANGE_DEG:
        inputs.caution(
            "small_range",
            f"The hip swings only {spread:.0f}° out of one plane, so its centre is poorly found. Add a star arc "
            "with 30° or more of both flexion and abduction.",
        )
    if straight.sum() < _FEWEST_LOCKED_FRAMES:
        inputs.caution(
            "small_range",
            f"The knee is straight in only {straight.sum()} frames, and the knee axis rests on those. "
            "Add a star arc with the knee stretched, and stretch it fully when pedalling.",
        )


def _check(inputs: Inputs, fit: HipKneeFit) -> None:
    chain_fit, start = fit.chain_fit, fit.leg.start
    if not chain_fit.converged:
        inputs.caution(
            "not_converged", "The fit did not converge. Check the landmarks, and record both movements in full."
        )
    if fit.twist_from_landmarks:
        inputs.caution(
            "small_range",
            "The movement does not show which way the knee axis points, so the epicondyles' line is taken. "
            "Add a star arc with the knee stretched.",
        )
    odd = [
        f"{name.replace('_', ' ')} {fit.parameters[name]:.0f}°"
        for name, most in _PLAUSIBLE.items()
        if abs(fit.parameters[name]) > most
    ]
    if odd:
        inputs.caution(
            "implausible", f"The knee axis, and with it both rotation angles, cannot be trusted: {listed(odd)}."
        )
    moved = [float(np.linalg.norm([fit.parameters[name] - start[name] for name in HIP]))]
    moved.append(float(np.linalg.norm(tibia_in_shank(fit.parameters)[:3, 3] - tibia_in_shank(start)[:3, 3])))
    for joint, distance in zip(("hip", "knee"), moved, strict=True):
        if distance > _FAR_FROM_LANDMARKS_MM:
            inputs.caution(
                "implausible",
                f"The {joint} centre is {distance:.0f} mm from the landmarks' own. Check the side and the labels.",
            )


ANALYSIS = Analysis("hip_knee", HipKneeSettings, _needs, _prepare)
