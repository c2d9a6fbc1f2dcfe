"""A trial in 3D: the pelvis, the legs, the plates, and the ground reaction forces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from labkit._types import Array
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.gait.walk import Walk
from labkit.analyses.result import label
from labkit.movement.contacts import centre_of_pressure, surface_height
from labkit.poses.transforms import make_pose, unit
from labkit.recordings.plates import LEAST_LOAD_N
from labkit.recordings.trial import visible
from labkit.report.plots.gait_page import SIDE_COLOURS
from labkit.report.plots.helical_axes import helical_layers
from labkit.report.plots.style import COLOURS, INK
from labkit.report.scene.bones import bone_layers
from labkit.report.scene.clip import Clip, Layer, carried, chained, floor_layer, seen_by, stretch_of

_MOST_FRAMES = 3000
"""Of a longer trial, the beginning is played."""
_ARROW_MM_A_NEWTON = 1.0
_ARROWHEAD_MM = 45.0
_ON_THE_SPOT_MM = 600.0
_PATH_DEGREE = 4
_AXIS_LENGTH_MM = 170.0
_AXES = {"knee": "thigh", "talocrural": "shank", "subtalar": "foot"}
_READOUTS = ("hip_flexion_deg", "knee_flexion_deg", "talocrural_deg", "subtalar_deg")


LimbsOfTrial = Sequence[tuple[GaitResult, Walk]]
"""One trial, as each of one or two limbs has it"""


def trials_of(limbs: Sequence[GaitResult]) -> dict[str, LimbsOfTrial]:
    """The trials of a movement by title. Limbs share a trial if they use the same stretch of the same file."""
    stretches: dict[tuple[str, float, float], list[tuple[GaitResult, Walk]]] = {}
    for limb in limbs:
        for walk in limb.walks:
            stretches.setdefault((walk.name, walk.time_s[0], walk.time_s[-1]), []).append((limb, walk))
    names = [name for name, _, _ in stretches]
    return {
        name if names.count(name) == 1 else f"{name} ({start_s:.2f} to {end_s:.2f} s)": own
        for (name, start_s, end_s), own in stretches.items()
    }


def gait_clip(result: GaitResult, trial: int, other: object = None) -> Clip:
    """One trial of one limb, with its main angles as readouts."""
    walk = result.walks[trial]
    readouts = {label(name): walk.angles[name][:_MOST_FRAMES] for name in _READOUTS if name in walk.angles}
    if np.isfinite(walk.ground.force).any():
        readouts["Vertical force (N)"] = walk.ground.force[:_MOST_FRAMES] @ result.walker.up
    return replace(movement_clip([(result, walk)]), readouts=readouts)


def movement_clip(limbs: LimbsOfTrial, *, helical_axes: bool = False) -> Clip:
    """One trial in the laboratory, as a camera sees it that goes along with the person."""
    result, walk = limbs[-1]
    up, frames = result.walker.up, slice(_MOST_FRAMES)
    layers = []
    for limb, its_walk in limbs:
        body = _body_layers(limb, its_walk, frames, helical_axes)
        if len(limbs) > 1:  # the legend is left to the forces
            body = [replace(layer, name=f"_{limb.walker.side} {layer.name}") for layer in body]
        layers += body
    own = len(layers)
    plates = walk.recorded.loaded.trial.plates
    heights = [surface_height(plate, up) for plate in plates if plate.corners is not None or plate.loaded.any()]
    heights = [height for height in heights if np.isfinite(height)]
    floor_mm = float(np.median(heights)) if heights else None
    if outlines := [chained(plate.corners[[0, 1, 2, 3, 0]]) for plate in plates if plate.corners is not None]:
        layers.append(Layer("Force plates", "lines", INK, 2.5, np.concatenate(outlines)[None]))
    for limb, its_walk in limbs:
        if floor_mm is not None and np.nanmax(its_walk.ground.force[frames] @ up, initial=0) > LEAST_LOAD_N:
            name = f"{label(limb.walker.side)} ground reaction force"
            layers.append(Layer(name, "lines", SIDE_COLOURS[limb.side], 4, _arrow(its_walk, frames, up, floor_mm)))

    forward = walk.heading[0] if np.isfinite(walk.heading[0]).all() else result.view_axes[1]
    right = unit(np.cross(forward, up))
    upright = seen_by(np.array([right, np.cross(up, right), up]), layers)
    travel = _travel(next(layer for layer in upright if layer.kind == "points").positions)
    followed = [_less(layer, travel) for layer in (*upright, floor_layer(upright, floor_mm))]
    focus = np.concatenate([layer.extent() for layer in followed[:own]])
    first = _most_telling_frame(limbs, frames)
    return Clip(walk.time_s[frames], followed, {}, result.walker.side, focus=focus[visible(focus)], first_shown=first)


def _most_telling_frame(limbs: LimbsOfTrial, frames: slice) -> int:
    """Of those in which most segments are seen, the one with the largest force, or else the middle one."""
    seen = sum(visible(pose[frames, :3, 3]).astype(int) for _, walk in limbs for pose in walk.poses.values())
    whole = np.flatnonzero(seen == np.max(seen))
    force = np.nansum([walk.ground.force[whole] @ limb.walker.up for limb, walk in limbs], axis=0)
    return int(whole[force.argmax() if force.max() > LEAST_LOAD_N else len(whole) // 2])


def _body_layers(limb: GaitResult, walk: Walk, frames: slice, helical_axes: bool) -> list[Layer]:
    """A limb's bones, markers and joint axes."""
    leg = limb.leg.fit
    poses = {name: pose[frames] for name, pose in walk.poses.items()}
    knee_axis = leg.axes["knee"][1] if "knee" in leg.axes else None
    layers = bone_layers(limb.walker.side, {**limb.standing_landmarks, **leg.points}, poses, limb.view_axes, knee_axis)
    for name, markers in walk.recorded.points.items():
        layers.append(Layer(label(name), "points", COLOURS[name], 6, markers[frames]))
    for name, segment in _AXES.items():
        if name in leg.axes and segment in poses:
            ends = stretch_of(*leg.axes[name], _AXIS_LENGTH_MM)[None]
            layers.append(Layer(f"{label(name)} axis", "lines", COLOURS[name], 3, carried(poses[segment], ends)))
    if helical_axes:
        layers += helical_layers(leg, {name: markers[frames] for name, markers in walk.recorded.points.items()}, poses)
    return layers


def has_helical_axes(limbs: LimbsOfTrial) -> bool:
    """Whether the shank and one of its neighbours each have the three markers that give a pose of their own."""
    for _, walk in limbs:
        clusters = {name for name, markers in walk.recorded.points.items() if markers.shape[1] >= 3}
        if "shank" in clusters and clusters & {"thigh", "foot"}:
            return True
    return False


def _travel(markers: Array) -> Array:
    """The level path (frames, 3) of upright markers, without their sway; one frame if they stay on the spot."""
    middle, frames = markers.mean(axis=1) * [1, 1, 0], np.arange(len(markers))
    seen = visible(middle)
    if not seen.any() or np.ptp(middle[seen], axis=0).max() < _ON_THE_SPOT_MM:
        return np.zeros((1, 3))
    curves = (Polynomial.fit(frames[seen], part, min(_PATH_DEGREE, seen.sum() - 1)) for part in middle[seen].T)
    return np.column_stack([curve(np.clip(frames, *frames[seen][[0, -1]])) for curve in curves])


def _less(layer: Layer, travel: Array) -> Layer:
    if layer.shape is not None:
        return replace(layer, positions=make_pose(np.eye(3), -travel) @ layer.positions)
    return replace(layer, positions=layer.positions - np.expand_dims(travel, tuple(range(1, layer.positions.ndim - 1))))


def _arrow(walk: Walk, frames: slice, up: Array, floor_mm: float) -> Array:
    """Lines (frames, 5, 2, 3) from the centre of pressure; NaN while the foot carries nothing."""
    force = np.where(walk.ground.force[frames] @ up[:, None] > LEAST_LOAD_N, walk.ground.force[frames], np.nan)
    tail = centre_of_pressure(force, walk.ground.moment[frames], up, floor_mm)
    tip, ahead = tail + _ARROW_MM_A_NEWTON * force, walk.heading[frames]
    sideways = [ahead, -ahead, np.cross(ahead, up), np.cross(up, ahead)]
    barbs = [tip - _ARROWHEAD_MM * (unit(force) + 0.35 * side) for side in sideways]
    return np.stack([np.stack([end, tip], axis=1) for end in (tail, *barbs)], axis=1)
