"""Joint angles in anatomical frames that take in the functional centre and axis."""

from collections.abc import Mapping

import numpy as np

from labkit._errors import about
from labkit._types import Array
from labkit.analyses.functional.result import Joint
from labkit.analyses.result import TrialAngles
from labkit.inputs import leg_landmarks
from labkit.inputs.inputs import Inputs
from labkit.inputs.track import Track
from labkit.poses import femur_frame, harrington_hip_centre, invert, pelvis_frame, tibia_frame
from labkit.poses.anatomy import OTHER_SEQUENCE, frame_from, near_gimbal_lock, signed_angles
from labkit.poses.helical import rotation_vectors

LegFrames = dict[str, tuple[Array, Array]]
"""The proximal and the distal frame in the standing pose, of 'hip', 'knee' and 'knee_by_landmarks'."""

_ANGLES = ("flexion", "adduction", "rotation")


def leg_frames(
    inputs: Inputs,
    joints: Mapping[str, Joint],
    pelvic: tuple[Array, Array, Array] | None,
    pairs: Mapping[tuple[str, str], leg_landmarks.Pair | None],
) -> LegFrames:
    """The frames that the landmarks allow. An undetermined centre or axis gives way to the landmarks' own."""
    hip, knee = joints.get("hip"), joints.get("knee")
    epicondyles, condyles, malleoli = (pairs[names] for names in leg_landmarks.PAIRS)
    pelvis = pelvis_frame(*pelvic) if pelvic else None
    hip_centre = harrington_hip_centre(*pelvic, inputs.side) if pelvic else None
    if hip and hip.determined and hip.fit.direction is None:
        hip_centre = hip.fit.point
    axis = epicondyles
    if knee and knee.determined and knee.fit.direction is not None:
        axis = leg_landmarks.Pair(knee.fit.point, knee.fit.direction)

    def knee_frames(line: leg_landmarks.Pair, exact: bool) -> tuple[Array, Array] | None:
        ankle = malleoli.middle if malleoli else None
        if hip_centre is not None:
            up = hip_centre - line.middle
        elif ankle is not None:
            up = line.middle - ankle
        else:
            return None
        # Flexion is taken about the functional axis itself, which need not be square to the femur.
        femur = frame_from(line.middle, up, line.across, exact="right" if exact else "up")
        top = condyles.middle if condyles else line.middle
        return femur, femur if ankle is None else tibia_frame(top, ankle, femur[:3, 2])

    frames = {}
    with about("anatomical frames"):
        if hip and pelvis is not None and hip_centre is not None:
            frames["hip"] = pelvis, femur_frame(hip_centre, axis.middle, axis.across) if axis else pelvis
        if knee and axis and (pair := knee_frames(axis, exact=axis is not epicondyles)):
            frames["knee"] = pair
        if knee and epicondyles and axis is not epicondyles and (pair := knee_frames(epicondyles, exact=False)):
            frames["knee_by_landmarks"] = pair
    return frames


def _between(frames: tuple[Array, Array], poses: Array) -> Array:
    return invert(frames[0]) @ poses @ frames[1]


def angles_of(
    inputs: Inputs, track: Track, joints: Mapping[str, Joint], frames: LegFrames, sequence: str, fitted: bool
) -> TrialAngles:
    """Three clinical angles for a joint with frames, and else its turn from the standing pose."""
    columns: dict[str, Array] = {}
    for name, joint in joints.items():
        if not {joint.proximal, joint.distal} <= track.poses.keys():
            continue
        poses = track.relative(joint.proximal, joint.distal)
        if name in ("hip", "knee") and name in frames:
            anatomical = _between(frames[name], poses)
            if problem := near_gimbal_lock(anatomical, sequence):
                inputs.caution("gimbal_lock", f"{track.name}, {name}: {problem}. {OTHER_SEQUENCE}")
            angles = signed_angles(anatomical, name, inputs.side, sequence)
            columns |= {f"{name}_{word}_deg": angle for word, angle in zip(_ANGLES, angles.T, strict=True)}
        else:
            turns, axis = rotation_vectors(poses), joint.fit.direction
            columns[f"{name}_turn_deg"] = np.linalg.norm(turns, axis=1) if axis is None else -turns @ axis
    return TrialAngles(track.name, track.time_s, columns, fitted)


def crosstalk(inputs: Inputs, joints: Mapping[str, Joint], frames: LegFrames) -> dict[str, Array]:
    """The knee's angles in its own trials, about the epicondylar line and about the functional axis."""
    if "knee_by_landmarks" not in frames:
        return {}
    pairs = {"landmarks": frames["knee_by_landmarks"], "functional": frames["knee"]}
    return {
        axis: signed_angles(_between(pair, joints["knee"].poses), "knee", inputs.side, "ZXY")
        for axis, pair in pairs.items()
    }
