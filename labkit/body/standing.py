"""The size of a leg, and where its landmarks alone put each joint."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError, listed, suggest
from labkit._types import Array, Side
from labkit.body.model import SEGMENTS, joints_between, lateral_axis
from labkit.poses import harrington_hip_centre, pelvis_frame
from labkit.poses.anatomy import hara_hip_centre
from labkit.poses.lab_axes import limb_axes, rightward
from labkit.poses.rigid import spans_a_plane
from labkit.poses.transforms import make_pose, unit

MARKER_DIAMETER_MM = 14.0
WIDTHS_MM = {"knee": 100.0, "ankle": 70.0}
"""What is assumed of a leg of size 1 if there is neither a medial landmark nor a width."""
_ADULT_LENGTHS_MM = {"thigh": 495.0, "shank": 410.0}
"""The leg of size 1: from the ASIS to the lateral epicondyle, and from there to the lateral malleolus."""
ADULT_LEG_LENGTH_MM = sum(_ADULT_LENGTHS_MM.values())
_SIZES = 0.35, 1.35
"""From a toddler to the tallest adult. Beyond these, a landmark or a unit is wrong."""
_CHILD_AND_ADULT_MM = 600.0, 800.0
"""Up to the first leg length the hip is Hara's, and from the second on Harrington's."""
PAIRS = {"knee": "epicondyle", "ankle": "malleolus"}
FORWARD, UP, LATERAL = np.eye(3)
LINES_BY_THE_FOOT_DEG = {"knee": (-10.0, 0.0), "ankle": (11.0, 6.5)}
"""How far the lateral end of the knee axis, and of the malleoli's line, usually lies back and down from a level line
square to the foot. `python tests/benchmarks bone` checks both."""
_ANKLE_FROM_HEEL_MM = np.array([67.0, 46.0, 0.0])
_SCATTER_MM = {"knee": np.array([20.0, 11.0, 11.0]), "ankle": np.array([10.0, 16.0, 6.0])}
"""Of the epicondyles' middle about the point midway from hip to ankle, and of the malleoli's about its place from the
heel marker. These figures, and that from the ASIS to the heel, are from 13 standing legs of the test recordings."""
_ASIS_TO_HEEL_MM = 952.0
_BELOW_THE_MARKERS_MM = {"hip": -80.0, "knee": -200.0, "ankle": -230.0}
"""A guess at a joint's height from the markers of the segment above it."""


@dataclass(frozen=True, eq=False)
class Landmarked:
    """A joint by its landmarks."""

    source: str
    """'landmarks'; 'width' for a lateral landmark and a width; 'guess' without either"""
    centre: Array
    line: Array
    """From medial to lateral"""
    reach_mm: float = 0.0
    """With a width: how far the centre was put from the lateral marker, against the `line`"""
    scatter_mm: Array | None = None
    """For a guess from other landmarks: the SDs forward, up and lateral of the joint's own landmarks about it"""


@dataclass(frozen=True, eq=False)
class StandingLeg:
    """The standing pose, in its own frame."""

    side: Side
    leg_from_lab: Array
    """(3, 3): forward, up and lateral as rows. A reflection for a left leg."""
    segments: Mapping[str, Array]
    joints: Mapping[str, Landmarked]
    """All three, also those that the segments do not span"""
    pelvis: Array | None
    """(4, 4): its anatomical frame, at the middle of the ASIS landmarks"""
    foot_axes: Array | None
    """(3, 3): forward (heel to toe, made level), up and lateral as rows"""
    size: float
    """The leg's length over `ADULT_LEG_LENGTH_MM`; 1 if the landmarks do not show it"""

    def to_lab(self, vectors: Array) -> Array:
        return vectors @ self.leg_from_lab

    def pose_in_lab(self, poses: Array) -> Array:
        """Poses (..., 4, 4) that move standing points, for the laboratory's coordinates."""
        turn = make_pose(self.leg_from_lab, np.zeros(3))
        # Tᵀ P T as one product on the poses' 16 elements, which is far quicker than a small one for each pose.
        return (poses.reshape(-1, 16) @ np.kron(turn, turn)).reshape(poses.shape)


def standing_leg(
    segments: Mapping[str, ArrayLike],
    landmarks: Mapping[str, ArrayLike],
    *,
    side: Side,
    up: str | ArrayLike,
    forward: str | ArrayLike | None,
    marker_diameter_mm: float,
    probed: Collection[str],
    widths_mm: Mapping[str, float | None],
) -> StandingLeg:
    """The arguments are those of `fit_leg`."""
    marks = {name: np.asarray(place, dtype=float) for name, place in landmarks.items()}
    if "right_psis" in marks and "left_psis" in marks:
        marks["sacrum"] = (marks["right_psis"] + marks["left_psis"]) / 2
        probed = {*probed, "sacrum"} if "right_psis" in probed else set(probed) - {"sacrum"}
    lateral, ahead, vertical = limb_axes(up, _facing(marks, side, up, forward), side)
    leg_from_lab = np.array([ahead, vertical, lateral])
    clusters = {name: markers @ leg_from_lab.T for name, markers in _checked(segments).items()}
    marks = {name: leg_from_lab @ place for name, place in marks.items()}
    radii = {name: 0.0 if name in probed else marker_diameter_mm / 2 for name in marks}
    size = _size(marks, side)

    foot_axes = None
    if "heel" in marks and "toe" in marks:
        foot_axes = limb_axes(UP, marks["toe"] - marks["heel"], "right")[[1, 2, 0]]
    elif forward is not None:
        foot_axes = limb_axes(UP, leg_from_lab @ limb_axes(up, forward, side)[1], "right")[[1, 2, 0]]
    # A standing leg turns at the hip, so the foot shows which way the knee faces better than the pelvis does.
    lines = {}
    for joint, (back, down) in LINES_BY_THE_FOOT_DEG.items():
        line = lateral_axis({"line_back": np.array(back), "line_down": np.array(down)}, "line")
        lines[joint] = line if foot_axes is None else line @ foot_axes
    widths = {joint: widths_mm[joint] or size * WIDTHS_MM[joint] for joint in PAIRS}
    joints = {joint: _by_pair(joint, marks, radii, widths[joint], lines[joint]) for joint in PAIRS}

    pelvis = None
    if {"right_asis", "left_asis", "sacrum"} <= marks.keys():
        own, other = ("right_asis", "left_asis") if side == "right" else ("left_asis", "right_asis")
        pelvis = pelvis_frame(marks[own], marks[other], marks["sacrum"])
        # The regressions are for the bone, which lies behind the ASIS markers and before those on the back.
        on_bone = [marks[name] - radii[name] * pelvis[:3, 0] for name in (own, other)]
        behind = marks["sacrum"] + radii["sacrum"] * pelvis[:3, 0]
        joints["hip"] = Landmarked("landmarks", _hip_by_regression(on_bone[0], on_bone[1], behind, size), LATERAL)
    if joints["ankle"] is None and foot_axes is not None and "heel" in marks:
        centre = marks["heel"] + size * _ANKLE_FROM_HEEL_MM @ foot_axes
        joints["ankle"] = Landmarked("guess", centre, lines["ankle"], scatter_mm=size * _SCATTER_MM["ankle"])
    if joints["knee"] is None and (hip := joints.get("hip")) and (ankle := joints["ankle"]):
        centre = (hip.centre + ankle.centre) / 2
        joints["knee"] = Landmarked("guess", centre, lines["knee"], scatter_mm=size * _SCATTER_MM["knee"])
    placed = {joint: joints.get(joint) or _guess(joint, clusters, size) for joint in _BELOW_THE_MARKERS_MM}
    return StandingLeg(side, leg_from_lab, clusters, placed, pelvis, foot_axes, size)


def _size(marks: Mapping[str, Array], side: Side) -> float:
    """It is measured through the knee, so that a crouch does not shorten the leg. One of the two segments will do."""
    asis, knee, ankle = (marks.get(name) for name in (f"{side}_asis", "lateral_epicondyle", "lateral_malleolus"))
    measured, adult = 0.0, 0.0
    for segment, top, bottom in (("thigh", asis, knee), ("shank", knee, ankle)):
        if top is not None and bottom is not None:
            measured += float(np.linalg.norm(top - bottom))
            adult += _ADULT_LENGTHS_MM[segment]
    if knee is None and asis is not None and ankle is not None:
        measured, adult = float(np.linalg.norm(asis - ankle)), ADULT_LEG_LENGTH_MM
    elif knee is None and asis is not None and "heel" in marks:
        measured, adult = float(np.linalg.norm(asis - marks["heel"])), _ASIS_TO_HEEL_MM
    return float(np.clip(measured / adult, *_SIZES)) if adult else 1.0


def share_of_hara(size: float) -> float:
    """The weight of Hara's regression in the hip centre of a leg of that size. The rest is Harrington's."""
    return float(np.interp(size * ADULT_LEG_LENGTH_MM, _CHILD_AND_ADULT_MM, [1.0, 0.0]))


def _hip_by_regression(own_asis: Array, other_asis: Array, behind: Array, size: float) -> Array:
    """In the leg's frame, in which every leg is a right one."""
    harrington = harrington_hip_centre(own_asis, other_asis, behind, "right")
    hara = hara_hip_centre(own_asis, other_asis, behind, "right", size * ADULT_LEG_LENGTH_MM)
    return harrington + share_of_hara(size) * (hara - harrington)


def _checked(segments: Mapping[str, ArrayLike]) -> dict[str, Array]:
    for name in segments:
        if name not in SEGMENTS:
            raise LabkitError(f"'{name}' is not a segment of a leg. {suggest(name, SEGMENTS)}")
    clusters = {name: np.asarray(segments[name], dtype=float) for name in SEGMENTS if name in segments}
    for name, markers in clusters.items():
        if markers.ndim != 2 or markers.shape[1] != 3 or not len(markers) or not np.isfinite(markers).all():
            raise LabkitError(f"the standing {name} must have shape (markers, 3) and no gaps, not {markers.shape}.")
    if len(clusters) < 2 or not joints_between(clusters):
        raise LabkitError(f"a leg needs two or more of the segments {listed(SEGMENTS)}. Pick markers for them.")
    if not any(map(spans_a_plane, clusters.values())):
        raise LabkitError("one segment must have three markers that are not on a line. Add the pelvis, or a marker.")
    return clusters


def _facing(marks: Mapping[str, Array], side: Side, up: str | ArrayLike, forward: str | ArrayLike | None) -> ArrayLike:
    """Which way the subject faces: by the pelvis, else the foot, else a pair of landmarks, else as is given."""
    if {"right_asis", "left_asis", "sacrum"} <= marks.keys():
        return (marks["right_asis"] + marks["left_asis"]) / 2 - marks["sacrum"]
    if "heel" in marks and "toe" in marks:
        return marks["toe"] - marks["heel"]
    if forward is not None:
        return forward
    for bone in PAIRS.values():
        if f"lateral_{bone}" in marks and f"medial_{bone}" in marks:
            across = rightward(side) * (marks[f"lateral_{bone}"] - marks[f"medial_{bone}"])
            return -limb_axes(up, across, "right")[0]
    raise LabkitError(
        "it is not known which way the subject faces. Pick the pelvis's landmarks, both epicondyles, or heel and toe; "
        'or name the laboratory axis, as in forward = "y".'
    )


def _by_pair(
    joint: str, marks: Mapping[str, Array], radii: Mapping[str, float], width_mm: float, line: Array
) -> Landmarked | None:
    """The middle of the two bony landmarks. Without the medial one, it lies half a width along the likely `line`."""
    lateral, medial = (f"{end}_{PAIRS[joint]}" for end in ("lateral", "medial"))
    if lateral not in marks:
        return None
    if medial not in marks:
        reach_mm = radii[lateral] + width_mm / 2
        return Landmarked("width", marks[lateral] - reach_mm * line, line, reach_mm)
    line = unit(marks[lateral] - marks[medial])
    return Landmarked("landmarks", (marks[lateral] + marks[medial] + (radii[medial] - radii[lateral]) * line) / 2, line)


def _guess(joint: str, clusters: Mapping[str, Array], size: float) -> Landmarked:
    """A place near the markers, only for the fit to start from."""
    at = list(_BELOW_THE_MARKERS_MM).index(joint)
    nearest = min(clusters, key=lambda name: abs(SEGMENTS.index(name) - at - 0.25))
    drop = _BELOW_THE_MARKERS_MM[joint] - 400.0 * (at - SEGMENTS.index(nearest))
    sideways = 90.0 if nearest == "pelvis" else 0.0
    return Landmarked("guess", clusters[nearest].mean(axis=0) + size * (drop * UP + sideways * LATERAL), LATERAL)
