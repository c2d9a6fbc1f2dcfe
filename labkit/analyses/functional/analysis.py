"""The `functional` analysis: centres and axes of any joints, by every method."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from labkit._errors import LabkitError, about, listed
from labkit._types import Array, Progress
from labkit.analyses.analysis import Analysis, Computation, Needs
from labkit.analyses.functional.advice import cycles_and_advice
from labkit.analyses.functional.angles import LegFrames, angles_of, crosstalk, leg_frames
from labkit.analyses.functional.result import FunctionalResult, Joint
from labkit.analyses.functional.settings import (
    KNOWN_JOINTS,
    METHODS,
    SCHWARTZ_OPTIONS,
    FunctionalSettings,
    JointSettings,
)
from labkit.analyses.functional.values import between_segments, in_frame, knee_axis
from labkit.analyses.result import Axis
from labkit.fits import JointFit, sara, schwartz, score, sphere_fit
from labkit.inputs import leg_landmarks
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.inputs.track import Track
from labkit.inputs.tracking import skins_of, track, view_axes
from labkit.methods.functional.least_squares import score_residual, whole_poses
from labkit.methods.functional.uncertainty import shared_point_errors, sphere_errors
from labkit.poses import bell_hip_centre, harrington_hip_centre, invert, pelvis_frame, transform_points
from labkit.poses.helical import rotation_ranges
from labkit.poses.transforms import angle_between_lines, unit
from labkit.quality.intervals import Estimate, Region, region
from labkit.settings.subject import SubjectSettings

_LEAST_RANGE_DEG = 20.0  # what Visual3D's note finds to be enough
_LEAST_SECOND_RANGE_DEG = 10.0
_HINGE_BELOW, _BALL_ABOVE = 0.3, 0.5  # the second range as a share of the first
_MODEL_RESIDUAL_MM = 0.15
"""Below the noise of the cameras, even on a mechanical joint"""
_FILTERED_MODEL_RESIDUAL_MM = 1.0
"""For poses with a markerless system's names, which may have been filtered one by one"""
_FAR_FROM_HARRINGTON_MM = 50.0
_FAR_FROM_EPICONDYLES_DEG = 20.0


@dataclass(frozen=True, eq=False)
class _Prepared:
    settings: FunctionalSettings
    clusters: dict[str, Cluster]
    pelvic: tuple[Array, Array, Array] | None
    pairs: dict[tuple[str, str], leg_landmarks.Pair | None]
    fitted: dict[str, list[Track]]
    applied: list[Track]
    determined: dict[str, bool]


def _needs(subject: SubjectSettings) -> Needs:
    settings = subject.table("functional", FunctionalSettings)
    joints = settings.joints
    pairs: list[tuple[str, ...]] = [(joint.proximal, joint.distal) for joint in joints.values()]
    pairs = pairs or [("pelvis", "thigh", "shank")]
    on_a_leg = not joints or bool(joints.keys() & KNOWN_JOINTS.keys())
    names = dict.fromkeys([*KNOWN_JOINTS, *settings.__pydantic_extra__])
    return Needs(
        segments=tuple(dict.fromkeys(segment for segments in pairs for segment in segments)),
        landmarks=(*leg_landmarks.PELVIC, *leg_landmarks.EPICONDYLES, *leg_landmarks.MALLEOLI) if on_a_leg else (),
        trials={
            **{f"{name.capitalize()} movement": ("functional", name, "trials") for name in names},
            "Apply to (gait)": ("functional", "apply_to"),
        },
        options={**{("functional", name): joint for name, joint in joints.items()}, ("functional",): settings},
    )


def _prepare(inputs: Inputs) -> Computation:
    settings = inputs.settings.table("functional", FunctionalSettings)
    if not (joints := settings.joints):
        raise LabkitError('no joint has a movement trial. Load one, or write hip = { trials = ["star.c3d"] }.')
    clusters = {name: inputs.segment(name) for name in _needs(inputs.settings).segments}
    on_a_leg = bool(joints.keys() & KNOWN_JOINTS.keys())
    pelvic = leg_landmarks.pelvic_points(inputs) if on_a_leg else None
    pairs = {names: leg_landmarks.pair(inputs, names) if on_a_leg else None for names in leg_landmarks.PAIRS}
    if pelvic and "hip" in joints:
        leg_landmarks.check_side(inputs, pelvis_frame(*pelvic), clusters[joints["hip"].distal].reference.mean(axis=0))

    fitted, determined = {}, {}
    for name, joint in joints.items():
        trials, _ = inputs.movements(f"functional.{name}.trials", joint.trials)
        pair = clusters[joint.proximal], clusters[joint.distal]
        fitted[name] = [track(inputs, loaded, pair, clusters.values()) for loaded in trials]
        with about(f"{name}: {listed(loaded.name for loaded in trials)}"):
            poses = whole_poses(_relative(joint, fitted[name]))
        if name == "knee":
            leg_landmarks.check_knee_bend(inputs, *pair, poses)
        determined[name] = _check_range(inputs, name, joint.kind, poses, pelvis_frame(*pelvic) if pelvic else None)
    _, others = inputs.movements("", [trial for joint in joints.values() for trial in joint.trials], settings.apply_to)
    applied = [track(inputs, loaded, clusters.values()) for loaded in others]
    return partial(_compute, inputs, _Prepared(settings, clusters, pelvic, pairs, fitted, applied, determined))


def _relative(joint: JointSettings, tracks: list[Track]) -> Array:
    return np.concatenate([part.relative(joint.proximal, joint.distal) for part in tracks])


def _compute(inputs: Inputs, prepared: _Prepared, progress: Progress | None) -> FunctionalResult:
    settings = prepared.settings
    pelvis = pelvis_frame(*prepared.pelvic) if prepared.pelvic else None
    joints: dict[str, Joint] = {}
    for name, joint in settings.joints.items():
        joints[name] = _fit_joint(inputs, prepared, name, joint)
        if progress:
            progress(len(joints) / len(settings.joints))

    frames = leg_frames(inputs, joints, prepared.pelvic, prepared.pairs)
    fitted = list(
        {
            (part.name, part.time_s[0], len(part.time_s)): part for parts in prepared.fitted.values() for part in parts
        }.values()
    )
    tracks = [*fitted, *prepared.applied]
    angles = [angles_of(inputs, part, joints, frames, settings.sequence, part in fitted) for part in tracks]
    knee_angles = crosstalk(inputs, joints, frames)
    points = {f"{name}_centre": joint.fit.point for name, joint in joints.items()}
    points |= {f"{name}_centre_{m}": fit.point for name, joint in joints.items() for m, fit in joint.fits.items()}
    values = _places(inputs, prepared, joints, frames, pelvis) | _diagnostics(joints, knee_angles)
    advice = []
    for name, joint in settings.joints.items():
        cycles, own = cycles_and_advice(name, joint.proximal, joint.distal, prepared.fitted[name])
        values[f"{name}_cycles"] = Estimate(cycles)
        advice += own
    _check_for_another_model(inputs, prepared, joints)
    return FunctionalResult(
        **inputs.record("functional", values, _regions(inputs, joints), points),
        axes={name: Axis(j.fit.point, j.fit.direction) for name, j in joints.items() if j.fit.direction is not None},
        methods={name: joint.fits for name, joint in joints.items()},
        in_proximal={name: _in_own_frame(j.fit, prepared.clusters[j.proximal]) for name, j in joints.items()},
        advice=advice,
        trial_angles=angles,
        joints=joints,
        tracks=tracks,
        _pelvis=pelvis,
        view_axes=view_axes(inputs, prepared.clusters, _upright(frames, pelvis)),
        crosstalk=knee_angles,
    )


def _check_for_another_model(inputs: Inputs, prepared: _Prepared, joints: dict[str, Joint]) -> None:
    """Warn of poses that obey a model's joints and not the person's."""
    are_bodies = all(cluster.body for cluster in prepared.clusters.values())
    limit_mm = _FILTERED_MODEL_RESIDUAL_MM if inputs.markerless else _MODEL_RESIDUAL_MM
    residuals_mm = {
        name: score(joint.poses).residual_mm
        for name, joint in joints.items()
        if joint.determined and prepared.clusters[joint.proximal].body and prepared.clusters[joint.distal].body
    }
    names = [name for name, residual_mm in residuals_mm.items() if residual_mm < limit_mm]
    if inputs.markerless and not are_bodies:
        names = list(joints)
        evidence = f"The points come from {inputs.markerless}, which places them by another model"
    elif names:
        evidence = (
            f"The poses fit with a residual of {max(residuals_mm[name] for name in names):.2f} mm, where skin leaves "
            "a millimetre or more. So they come from another model, such as that of a markerless system"
        )
    else:
        return
    inputs.caution(
        "other_model",
        f"{evidence}. The fit only recovers that model's joints ({listed(names)}), and says nothing of where this "
        "person's are. For that, use poses that were measured for each segment on its own.",
    )


def _in_own_frame(fit: JointFit, cluster: Cluster) -> JointFit:
    own_from_lab = invert(cluster.own_frame())
    direction = None if fit.direction is None else own_from_lab[:3, :3] @ fit.direction
    return JointFit(transform_points(own_from_lab, fit.point), direction, fit.residual_mm)


def _upright(frames: LegFrames, pelvis: Array | None) -> Array | None:
    """The femur stands more nearly upright than the pelvis, which tilts."""
    return frames["hip"][1] if "hip" in frames else frames["knee"][0] if "knee" in frames else pelvis


def _fit_joint(inputs: Inputs, prepared: _Prepared, name: str, joint: JointSettings) -> Joint:
    tracks = prepared.fitted[name]
    poses = whole_poses(_relative(joint, tracks))
    determined = prepared.determined[name]
    epicondyles = prepared.pairs[leg_landmarks.EPICONDYLES] if name == "knee" else None
    centroids = [prepared.clusters[segment].reference.mean(axis=0) for segment in (joint.proximal, joint.distal)]
    near = epicondyles.middle if epicondyles else np.mean(centroids, axis=0)

    method = joint.method
    fits = {"score": score(poses)} if joint.kind == "centre" else {"sara": sara(poses, near)}
    try:
        fits["schwartz"] = schwartz(poses, joint.kind, near=near, **joint.model_dump(include=SCHWARTZ_OPTIONS))
    except LabkitError as error:
        if method == "schwartz":
            method, determined = METHODS[joint.kind][0], False
            inputs.caution("small_range", f"{name}: {error} The numbers shown are those of {method}.")
    if joint.kind == "centre":
        markers = np.concatenate([part.seen_from(joint.proximal, joint.distal) for part in tracks])
        fits["sphere"] = sphere_fit(markers, fits["score"].point)

    if name == "hip" and joint.kind == "centre" and prepared.pelvic:
        for author, regression in (("harrington", harrington_hip_centre), ("bell", bell_hip_centre)):
            centre = regression(*prepared.pelvic, inputs.side)
            fits[author] = JointFit(centre, None, float(score_residual(poses, centre)))
        if (apart := np.linalg.norm(fits[method].point - fits["harrington"].point)) > _FAR_FROM_HARRINGTON_MM:
            inputs.caution(
                "implausible",
                f"The hip centre is {apart:.0f} mm from Harrington's. Check the side, and the labels of the markers.",
            )
    if epicondyles and joint.kind == "axis":
        for key, fit in fits.items():
            if fit.direction is not None and fit.direction @ epicondyles.across < 0:
                fits[key] = replace(fit, direction=-fit.direction)
        fits["epicondyles"] = JointFit(near, unit(epicondyles.across), float(score_residual(poses, near)))
        if (askew := angle_between_lines(fits[method].direction, epicondyles.across)) > _FAR_FROM_EPICONDYLES_DEG:
            inputs.caution(
                "implausible",
                f"The knee axis is {askew:.0f}° from the epicondylar line. Check the two landmarks, and whether "
                "the thigh's or the shank's markers slide.",
            )
    skins = skins_of(tracks, prepared.clusters[joint.proximal], prepared.clusters[joint.distal], name)
    basis = method if method == "sphere" else METHODS[joint.kind][0]
    errors = (sphere_errors if basis == "sphere" else shared_point_errors)(
        fits[basis], poses, skins, inputs.settings.least_skin_mm
    )
    return Joint(
        joint.proximal, joint.distal, method, fits, poses, errors.widened(fits[basis], fits[method]), determined
    )


def _check_range(inputs: Inputs, name: str, kind: str, poses: Array, pelvis: Array | None) -> bool:
    """Whether the movement can give a joint of that kind; if not, warn and say what it lacks."""
    (first, second, _), axes = rotation_ranges(poses)
    if first < _LEAST_RANGE_DEG:
        movement = {"hip": "a star arc", "knee": "knee bends"}.get(name, "movements")
        problem = f"turns through only {first:.0f}°. Record {movement} of {_LEAST_RANGE_DEG:.0f}° or more."
    elif kind == "centre" and second < max(_LEAST_SECOND_RANGE_DEG, _HINGE_BELOW * first):
        lacking = "turns about a second axis"
        if name == "hip" and pelvis is not None:
            lacking = "abduction and circumduction" if abs(axes[0] @ pelvis[:3, 2]) > 0.7 else "flexion and extension"
        problem = (
            f"moves like a hinge ({first:.0f}° about one axis, {second:.0f}° across it), so its centre could be "
            f"anywhere along that axis. Add {lacking} of {_LEAST_RANGE_DEG:.0f}° or more, or ask for an axis."
        )
    elif kind == "axis" and second > _BALL_ABOVE * first:
        problem = (
            f"moves like a ball ({first:.0f}° about one axis, {second:.0f}° across it), so it has no one axis. "
            "Record flexion and extension alone, or ask for a centre."
        )
    else:
        return True
    inputs.caution("small_range", f"The {name} {problem}")
    return False


def _places(
    inputs: Inputs, prepared: _Prepared, joints: dict[str, Joint], frames: LegFrames, pelvis: Array | None
) -> dict[str, Estimate]:
    """Where each joint lies: in its bone's frame, if the landmarks give one."""
    values: dict[str, Estimate] = {}
    femur = frames.get("knee_by_landmarks") or frames.get("knee")
    for name, joint in joints.items():
        is_axis = joint.fit.direction is not None
        if name == "hip" and not is_axis and pelvis is not None:
            values |= in_frame(name, joint, pelvis, inputs.side, ("forward", "up", "lateral"))
        elif name == "knee" and is_axis and femur and prepared.pairs[leg_landmarks.EPICONDYLES]:
            values |= knee_axis(joint, femur[0], inputs.side)
            values |= in_frame(name, joint, femur[0], inputs.side, ("forward", "up"))
        else:
            middles = (prepared.clusters[segment].reference.mean(axis=0) for segment in (joint.proximal, joint.distal))
            values |= between_segments(name, joint, *middles)
    return values


def _diagnostics(joints: dict[str, Joint], knee_angles: dict[str, Array]) -> dict[str, Estimate]:
    values = {f"{name}_residual_mm": Estimate(joint.fit.residual_mm) for name, joint in joints.items()}
    for axis, angles in knee_angles.items():
        values[f"knee_crosstalk_{axis}_deg"] = Estimate(float(np.ptp(np.percentile(angles[:, 1], [1, 99]))))
    for name, joint in joints.items():
        first, second, _ = rotation_ranges(joint.poses)[0].tolist()
        values |= {f"{name}_range_deg": Estimate(first), f"{name}_second_range_deg": Estimate(second)}
        for end, skin_mm in zip(("proximal", "distal"), joint.errors.skin_mm, strict=True):
            values[f"{name}_{end}_skin_mm"] = Estimate(skin_mm)
    return values


def _regions(inputs: Inputs, joints: dict[str, Joint]) -> dict[str, Region]:
    regions = {}
    for name, joint in joints.items():
        covariance = joint.errors.point
        if name == "knee" and joint.fit.direction is not None:
            along = np.outer(joint.fit.direction, joint.fit.direction)  # where only the epicondyles place it
            covariance = covariance + leg_landmarks.midpoint_variance(inputs, leg_landmarks.EPICONDYLES) * along
        regions[f"{name}_centre"] = region(covariance, is_axis=False, usable=joint.determined)
        if joint.errors.direction is not None:
            regions[name] = region(joint.errors.direction, is_axis=True, usable=joint.determined)
    return regions


ANALYSIS = Analysis("functional", FunctionalSettings, _needs, _prepare)
