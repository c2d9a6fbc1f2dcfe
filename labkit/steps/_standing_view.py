"""The standing pose in 3D, upright before anything is known about it, with what has been chosen so far."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

import labkit_widgets as views
from labkit._types import Array, Side
from labkit.poses.lab_axes import direction
from labkit.proposal.names import is_no_marker
from labkit.quality.labels import words
from labkit.recordings import Trial
from labkit.recordings.trial import visible
from labkit.report.scene.bones import bone_layers
from labkit.report.scene.clip import FLOOR, Layer, camera_views, edges, floor_layer
from labkit.settings.subject import SubjectSettings

_MARGIN_MM = 70.0
_VIRTUAL_COLOUR = "#d400d4"
_REGIONS = [(1150.0, {"pelvis", "thigh", "shank", "foot"}), (520.0, {"shank", "foot"})]
"""How far the legs and the lower legs reach above the lowest marker in mm, and the segments they hold."""


class Group(NamedTuple):
    """The markers of a segment, or the one of a landmark."""

    name: str
    is_landmark: bool
    markers: Sequence[str]
    colour: str


class StandingView:
    """`positions` has each point on show by its name: X to the right and Y forward where that is known, Z up."""

    def __init__(self, on_pick: Callable[[str], None]) -> None:
        self.picker = views.PointPicker(on_pick, 440, 480)
        self.positions: dict[str, Array] = {}
        self.axes: Array = np.eye(3)
        """The rows are the view's X, Y and Z in the laboratory's axes"""
        self._drawn: object = None
        self._framed: object = None

    def clear(self) -> None:
        self._drawn = self._framed = None
        self.positions = {}
        self.picker.set_spheres({}, 1)
        self.picker.keep_only(set())

    def show(
        self,
        trial: Trial,
        file: object,
        settings: SubjectSettings,
        virtual_by_side: Mapping[Side | None, Mapping[str, Array]],
        legs: Mapping[Side | None, Sequence[Group]],
        marked: str = "",
    ) -> None:
        """`file` is anything that changes when the `trial` does. The camera moves only then, or for the other side.

        The `marked` marker has the colour of the virtual points.
        """
        virtual = virtual_by_side[settings.side]
        own, every = legs[settings.side], [group for groups in legs.values() for group in groups]
        faces = _heading({group.name: np.zeros(3) for group in own if group.markers}) is not None
        pose = file, settings.up, faces
        state = pose, {name: point.tolist() for name, point in virtual.items()}
        if is_new := state != self._drawn:
            in_use = {marker for group in every for marker in group.markers}
            places = mean_places(trial) | dict(virtual)
            places = {
                name: place
                for name, place in places.items()
                if name in in_use or name in virtual or not is_no_marker(name)
            }
            if self._framed not in [(pose, side) for side in legs]:
                self.axes = _view_axes(places, settings.up, own)
            self.positions = {name: self.axes @ place for name, place in places.items()}
            self._drawn = state
        points = np.array(list(self.positions.values())).reshape(-1, 3)
        if is_new:
            size = float(np.ptp(points, axis=0).max()) if len(points) else 0.0
            self.picker.set_spheres(self.positions, radius=float(np.clip(size / 55, 7, 13)))
        if self._framed != (pose, settings.side):
            segments = [group.name for group in own if not group.is_landmark]
            chosen = {g.name: [self.positions[m] for m in g.markers if m in self.positions] for g in own}
            self.picker.set_views(standing_views(points, segments, settings.side or "right", chosen))
            self._framed = pose, settings.side
        colours = {marker: group.colour for group in reversed(every) for marker in group.markers}
        self.picker.set_colours(colours | dict.fromkeys([*virtual, marked], _VIRTUAL_COLOUR))
        self.picker.keep_only(
            self._join(own)
            | self._name(_landmarks(self.positions, own), settings)
            | self._draw_bones(legs, virtual_by_side)
        )

    def _join(self, groups: Sequence[Group]) -> set[str]:
        """Draw the lines between each segment's markers. Returns the layers' names."""
        layers = set()
        for group in groups:
            if len(points := [self.positions[name] for name in group.markers if name in self.positions]) > 1:
                self.picker.set_lines(group.name, edges(np.array(points)), group.colour, 2)
                layers.add(group.name)
        return layers

    def _name(self, landmarks: Mapping[str, Array], settings: SubjectSettings) -> set[str]:
        """Write each landmark's role beside it, away from the middle of the picture. Returns the layers' names."""
        height = np.ptp([place[2] for place in landmarks.values()] or [0]) / 34
        for role, place in landmarks.items():
            is_inner = role.startswith("medial") or role == "heel"
            is_left = role.startswith("left") or (settings.side == "left" and not role.startswith("right"))
            to_the_left = is_left == is_inner
            self.picker.label(f"_{role}", words(role), place, max(float(height), 13.0), to_the_left=to_the_left)
        return {f"_{role}" for role in landmarks}

    def _draw_bones(
        self, legs: Mapping[Side | None, Sequence[Group]], virtual: Mapping[Side | None, Mapping[str, Array]]
    ) -> set[str]:
        """Those of the chosen segments, and a floor. Returns the layers' names."""
        layers: list[Layer] = []
        for side, groups in legs.items():
            positions = self.positions | {name: self.axes @ place for name, place in virtual[side].items()}
            if side and _heading(landmarks := _landmarks(positions, groups)) is not None:
                poses = {group.name: np.eye(4)[None] for group in groups if group.markers and not group.is_landmark}
                layers += bone_layers(side, landmarks, poses, np.eye(3))
        for layer in layers:
            if shape := layer.shape:
                self.picker.solid(layer.name, shape.vertices, shape.normals, shape.triangles, layer.colour)
        if any("foot" in layer.name for layer in layers):
            floor = floor_layer(layers)
            self.picker.set_lines(FLOOR, floor.at(0), floor.colour, floor.size)
            layers.append(floor)
        return {layer.name for layer in layers}


def _landmarks(positions: Mapping[str, Array], groups: Sequence[Group]) -> dict[str, Array]:
    chosen = (group for group in groups if group.is_landmark and group.markers)
    return {group.name: positions[group.markers[0]] for group in chosen if group.markers[0] in positions}


def _heading(landmarks: Mapping[str, Array]) -> Array | None:
    """The way that the person faces, among upright landmarks."""
    if landmarks.keys() >= {"right_asis", "left_asis"}:
        return np.cross([0, 0, 1.0], landmarks["right_asis"] - landmarks["left_asis"])
    return landmarks["toe"] - landmarks["heel"] if landmarks.keys() >= {"heel", "toe"} else None


def mean_places(trial: Trial) -> dict[str, Array]:
    """That of each marker and body that is ever seen."""
    paths = {trial.markers.short_name(name): path for name, path in trial.markers.items()}
    paths |= {trial.bodies.short_name(name): poses[:, :3, 3] for name, poses in trial.bodies.items()}
    return {name: np.nanmean(path, axis=0) for name, path in paths.items() if visible(path).any()}


def _view_axes(places: Mapping[str, Array], up: str | ArrayLike | None, groups: Sequence[Group]) -> Array:
    """The rows right, forward and up, in the laboratory's axes.

    Without `up`, the longest side of the cloud is taken as vertical, and zero as the floor. That is a guess for the
    picture alone: the analysis finds the vertical from the segments.
    """
    if not places:
        return np.eye(3)
    points = np.array(list(places.values()))
    longest = int(np.ptp(np.percentile(points, [5, 95], axis=0), axis=0).argmax())
    vertical = direction(up) if up is not None else np.eye(3)[longest] * (1 if points[:, longest].mean() >= 0 else -1)
    upright = Rotation.align_vectors([0, 0, 1], vertical)[0]
    heading = _heading({role: upright.apply(place) for role, place in _landmarks(places, groups).items()})
    facing = Rotation.from_euler("z", 0 if heading is None else np.arctan2(heading[0], heading[1]))
    return (facing * upright).as_matrix()


def standing_views(
    points: Array, segments: Collection[str], side: Side, chosen: Mapping[str, Sequence[Array]]
) -> dict[str, tuple[ArrayLike, Array]]:
    """Camera views of upright points (points, 3), as close as the `segments` and the `chosen` markers allow."""
    heights = points[:, 2] - points[:, 2].min(initial=np.inf)
    near = points
    for reach, covered in _REGIONS:
        if set(segments) <= covered and heights.max(initial=0) > 1.1 * reach:
            near = _without_strays(points[heights < reach])
    if chosen.get("pelvis"):
        near = near[near[:, 2] < np.max(chosen["pelvis"], axis=0)[2] + 2 * _MARGIN_MM]
    directions = camera_views(side) | {"Oblique": (0.45 if side == "right" else -0.45, 1, 0.3)}
    views: dict[str, tuple[ArrayLike, Array]] = {name: (towards, near) for name, towards in directions.items()}
    if chosen.get("foot") and len(segments) > 2:
        around = np.array(chosen["foot"])[:, None] + _MARGIN_MM * np.vstack([np.eye(3), -np.eye(3)])
        views["Foot"] = directions["Oblique"], around.reshape(-1, 3)
    return views | {"All": (directions["Oblique"], points)}


def _without_strays(points: Array) -> Array:
    """Leave out markers on the floor or the equipment, well away from the person."""
    distances = np.linalg.norm(points[:, :2] - np.median(points[:, :2], axis=0), axis=1)
    return points[distances <= 3 * np.median(distances)]
