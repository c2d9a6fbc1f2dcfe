"""The limbs of one visit as they stand: bones, joint centres and axes, and the 95% region of each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labkit.analyses.result import Result, label
from labkit.report.plots.regions import region_colour, region_layers
from labkit.report.scene.bones import bone_layers
from labkit.report.scene.clip import Clip, Layer, floor_layer, seen_by, stretch_of

_AT_REST = dict.fromkeys(["pelvis", "thigh", "shank", "talus", "foot"], np.eye(4)[None])
_AXIS_LENGTH_MM = 190.0
_CLOSE_UP = 105.0 * np.vstack([np.eye(3), -np.eye(3)])
_BELOW = {"knee": ("thigh", "shank"), "hip": ("pelvis", "thigh"), "talocrural": ("shank", "talus", "foot")}
"""The bones to show for each joint that was fitted"""


def standing_clip(results: Sequence[Result]) -> Clip:
    """One frame, in the first result's axes."""
    layers: dict[str, Layer] = {}
    for result in results:
        for layer in _limb_layers(result):
            is_named = not layer.name.startswith("_") and layer.name not in layers
            name = layer.name if is_named else f"_{result.id} {layer.name}"
            layers[name] = replace(layer, name=name)
    upright = seen_by(results[0].view_axes, list(layers.values()))
    bones = [layer for layer in upright if layer.shape is not None]
    close_ups = {}
    for joint in ("hip", "knee", "ankle"):
        if centres := [result.points[f"{joint}_centre"] for result in results if f"{joint}_centre" in result.points]:
            around = (np.array(centres) @ results[0].view_axes.T)[:, None] + _CLOSE_UP
            close_ups[label(joint)] = around.reshape(-1, 3)
    floor = floor_layer(bones or upright)
    return Clip(np.zeros(1), [*upright, floor], {}, results[-1].side or "right", close_ups=close_ups)


def _limb_layers(result: Result) -> list[Layer]:
    joints = {name.removesuffix("_centre") for name in (*result.points, *result.axes)}
    poses = {bone: _AT_REST[bone] for joint, bones in _BELOW.items() if joint in joints for bone in bones}
    knee_axis = result.axes["knee"].direction if "knee" in result.axes else None
    points = {**result.standing_landmarks, **result.points}
    layers = bone_layers(result.side or "right", points, poses, result.view_axes, knee_axis)
    for name, point in result.points.items():
        if name.endswith("_centre"):
            layers.append(Layer(label(name), "points", region_colour(name), 12, point[None, None]))
    for name, axis in result.axes.items():
        ends = stretch_of(axis.point, axis.direction, _AXIS_LENGTH_MM)
        layers.append(Layer(f"{label(name)} axis", "lines", region_colour(name), 4, ends[None, None]))
    return layers + region_layers(result, {}, _AXIS_LENGTH_MM)
