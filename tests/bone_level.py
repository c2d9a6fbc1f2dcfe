"""Skin markers over measured bones, and the calibration of `labkit.engine.soft_tissue` on them.

The recordings are those of Cereatti et al. (2017), J Biomech 62:5-13, doi 10.1016/j.jbiomech.2017.02.004, in
`recordings/bone-level` under LABKIT_TEST_DATA. `python tests/benchmarks skin` prints the calibration and its checks.
"""

from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from unittest import mock

import numpy as np
from scipy.spatial.transform import Rotation

from labkit.analyses.leg.estimates import ALONG_THE_AXIS_SD
from labkit.body import priors
from labkit.engine import soft_tissue as skin
from labkit.fits import fit_leg, sara, score
from labkit.methods.functional.uncertainty import shared_point_errors
from labkit.poses import (
    cardan_angles,
    fit_poses,
    harrington_hip_centre,
    invert,
    pelvis_frame,
    relative_pose,
    transform_points,
)
from labkit.quality.intervals import REACH

LEGS = {
    "cadaver": ["cadaver_hip_knee_flexion"],
    "implant": ["implant_knee_extension", "implant_sit_to_stand", "implant_step_up"],
    "healthy": ["healthy_step_up"],
    "treadmill": ["implant_treadmill"],
    "runner": ["pins_running"],
    "walker": ["pins_walking", "pins_hopping"],  # their markers lie alike, so they count as one leg
}
ROLES = {
    "RASI": "right_asis",
    "LASI": "left_asis",
    "RPSI": "right_psis",
    "LPSI": "left_psis",
    "LE": "lateral_epicondyle",
    "ME": "medial_epicondyle",
    "LM": "lateral_malleolus",
    "MM": "medial_malleolus",
}
LEFT = {"implant_treadmill"}
UNLOADED = {"cadaver_hip_knee_flexion", "implant_knee_extension"}
MOST_FRAMES = 150


@dataclass(frozen=True, eq=False)
class Recording:
    """A right leg, or a left one mirrored, in mm.

    Every segment's frame is the femur's (X forward, Y up, Z lateral) in the straightest pose, which stands in for
    standing. The femur is still.
    """

    name: str
    leg: str
    straightest: int
    bones: dict
    """By segment, the measured poses (frames, 4, 4)"""
    skin: dict
    """By segment, its markers (frames, markers, 3) in its own frame"""
    landmarks: dict
    femur: np.ndarray
    """(frames, 4, 4): how the femur moves in the laboratory, from its straightest pose"""

    @property
    def is_loaded(self):
        return self.name not in UNLOADED

    def in_lab(self, points):
        """Points (frames, points, 3) as the laboratory sees them, in which the femur moves."""
        return points @ self.femur[:, :3, :3].swapaxes(1, 2) + self.femur[:, None, :3, 3]

    def markers(self, segment):
        """What cameras would see, (frames, markers, 3)."""
        poses = self.bones[segment]
        return self.skin[segment] @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]

    def tracked(self, segment, chosen=slice(None)):
        """The poses that the `chosen` markers give, and those markers as the skin model takes them."""
        markers = self.markers(segment)[:, chosen]
        reference = markers[self.straightest]
        poses = fit_poses(reference, markers).lab_from_segment
        measured = (markers - poses[:, None, :3, 3]) @ poses[:, :3, :3]
        return poses, skin.SegmentSkin(reference, measured)

    @cached_property
    def epicondyles(self):
        """Their middle, or None."""
        return (self.landmarks["LE"] + self.landmarks["ME"]) / 2 if "LE" in self.landmarks else None

    @cached_property
    def size(self):
        return fitted_leg(self, moves=False).anatomy.standing.size

    @property
    def anchor(self):
        """The epicondyles' middle, or else the femur's origin, which lies near it."""
        return np.zeros(3) if self.epicondyles is None else self.epicondyles

    @cached_property
    def knee(self):
        """The bones' own best hinge, and its point nearest the epicondyles' middle."""
        return sara(self.bones["shank"], self.anchor)


def load(shared):
    """All the recordings."""
    return [_read(shared / f"recordings/bone-level/{name}.npz", leg) for leg, names in LEGS.items() for name in names]


def _read(path, leg):
    with np.load(path) as file:
        stored = dict(file)
    mirror = np.diag([1.0, 1, -1 if path.stem in LEFT else 1, 1])
    in_lab = {key.split(".")[0]: mirror @ poses @ mirror for key, poses in stored.items() if "lab_from_bone" in key}
    seen = np.flatnonzero(np.isfinite(sum(in_lab.values())).all(axis=(1, 2)))
    frames = seen[:: -(-len(seen) // MOST_FRAMES)]
    in_femur = {name: relative_pose(in_lab["thigh"][frames], poses[frames]) for name, poses in in_lab.items()}
    straightest = int(Rotation.from_matrix(in_femur["shank"][:, :3, :3]).as_euler("ZXY")[:, 0].argmax())

    bones, on_skin, landmarks = {}, {}, {}
    for segment, poses in in_femur.items():
        standing = poses[straightest] @ mirror
        bones[segment] = poses @ invert(poses[straightest])
        if paths := [path[frames] for key, path in stored.items() if key.startswith(f"{segment}.skin.")]:
            on_skin[segment] = np.stack(paths, axis=1) @ standing[:3, :3].T + standing[:3, 3]
        for key, place in stored.items():
            if key.startswith(f"{segment}.landmark."):
                landmarks[key.split(".")[-1]] = transform_points(standing, place)
    femur = relative_pose(in_lab["thigh"][frames[straightest]], in_lab["thigh"][frames])
    return Recording(path.stem, leg, straightest, bones, on_skin, landmarks, femur)


def _rigid_motion(recording, segment):
    """The cluster's shift (mm) and turn (°) on its bone (frames, 6), for each mm of slip that its deformation shows.

    Also the shapes (frames, k) that skin may follow, with knee flexion first, and what markers that slip one by one
    add to the variance of the six.
    """
    (thigh, _), (shank, _) = recording.tracked("thigh"), recording.tracked("shank")
    flexion, _, rotation = cardan_angles(relative_pose(thigh, shank)).T
    angles = np.column_stack([-flexion, rotation])
    shapes = skin.artefact_shapes(angles)
    poses, markers = recording.tracked(segment)
    on_bone, centroid = relative_pose(recording.bones[segment], poses), markers.reference.mean(axis=0)
    shift = transform_points(on_bone, centroid) - centroid
    turn = Rotation.from_matrix(on_bone[:, :3, :3]).as_rotvec(degrees=True)
    seen = np.sqrt(markers.seen_variance(skin.smooth_functions(angles), np.sum(shapes**2, axis=1)))
    return np.hstack([shift, turn]) / seen, shapes, np.sum(markers.pose_modes(np.eye(3)[1]) ** 2, axis=0)


def calibrate(recordings, without=None):
    """`skin.CALIBRATED` from all legs but one. Each leg counts once, however many recordings it has."""
    kept = [recording for recording in recordings if recording.leg != without]
    weights = np.array([1 / len(LEGS[recording.leg]) for recording in kept])
    calibrated = {}
    for segment in ("thigh", "shank"):
        motions = [_rigid_motion(recording, segment) for recording in kept]
        slopes = [shapes[:, 0] @ motion / (shapes[:, 0] @ shapes[:, 0]) for motion, shapes, _ in motions]
        mean = np.average(slopes, axis=0, weights=weights)
        chance = np.average((slopes - mean) ** 2, axis=0, weights=weights) / (weights.sum() - 1)
        mean *= np.maximum(1 - chance / mean**2, 0) * [1, 1, 0, 0, 0, 0]  # only as much as is beyond chance
        variances = [
            np.sum((motion - np.outer(shapes[:, 0], mean)) ** 2, axis=0) / np.sum(shapes**2) - one_by_one
            for motion, shapes, one_by_one in motions
        ]
        variance = np.average(variances, axis=0, weights=weights)
        sds = np.sqrt(np.maximum([variance[:3].mean(), variance[4], variance[[3, 5]].mean()], 0))
        calibrated[segment] = skin.RigidArtefact(*np.round([*sds, *mean[:2]], 2).tolist())
    return calibrated


def functional_knee(recording):
    """SARA on all skin markers."""
    return sara(relative_pose(recording.tracked("thigh")[0], recording.tracked("shank")[0]), recording.anchor)


def loaded_knee(recordings, without=None):
    """`skin.LOADED_KNEE` from all legs but one. The error upward has no mean beyond chance."""
    kept = [each for each in recordings if each.leg != without and each.is_loaded]
    weights = [1 / sum(other.leg == each.leg for other in kept) for each in kept]
    forward, up = np.transpose([(functional_knee(each).point - each.knee.point)[:2] for each in kept])
    mean, legs = np.average(forward, weights=weights), sum(weights)
    # A new leg's error also holds that of the mean.
    forward_sd = np.sqrt(np.average((forward - mean) ** 2, weights=weights) * (legs + 1) / (legs - 1))
    return skin.LoadedKnee(*np.round([mean, forward_sd, np.sqrt(np.average(up**2, weights=weights))], 1).tolist())


def epicondyles_sd(recordings, without=None):
    """The RMS distance, forward and up, of the epicondyles' middle from the bones' hinge, in a leg of size 1."""
    kept = [each for each in recordings if each.leg != without and each.epicondyles is not None]
    squares = [np.mean((each.epicondyles - each.knee.point)[:2] ** 2) / each.size**2 for each in kept]
    return float(np.sqrt(np.average(squares, weights=[1 / len(LEGS[each.leg]) for each in kept])))


@contextmanager
def left_out(recordings, leg):
    """labkit as it would be if this leg had never been measured."""
    with (
        mock.patch.dict(skin.CALIBRATED, calibrate(recordings, leg)),
        mock.patch.object(skin, "LOADED_KNEE", loaded_knee(recordings, leg)),
        mock.patch.object(priors, "EPICONDYLES_SD", epicondyles_sd(recordings, leg)),
    ):
        yield


def fitted_leg(recording, thigh=slice(None), shank=slice(None), moves=True):
    """`fit_leg` on the chosen skin markers and the bony landmarks. A pelvis is tracked by its landmarks."""
    markers = {"thigh": recording.markers("thigh")[:, thigh], "shank": recording.markers("shank")[:, shank]}
    landmarks = {role: recording.landmarks[name] for name, role in ROLES.items() if name in recording.landmarks}
    if "pelvis" in recording.bones:
        markers["pelvis"] = transform_points(
            recording.bones["pelvis"], [recording.landmarks[n] for n in list(ROLES)[:4]]
        )
    standing = {name: path[recording.straightest] for name, path in markers.items()}
    markers = {name: recording.in_lab(path) for name, path in markers.items() if moves}
    return fit_leg(markers, standing, landmarks, up="y", forward="x", marker_diameter_mm=0)


def sds_off(error, covariance):
    """The Mahalanobis distance. A 95% ellipsoid reaches to 2.796."""
    return float(np.sqrt(error @ np.linalg.solve(covariance, error)))


def clusters(recording, segment, size, count, seed=0):
    """Random sets of that many markers, as a lab might place them: 30 mm or more off any one line."""
    random, places = np.random.default_rng(seed), recording.skin[segment][recording.straightest]
    found = []
    while len(found) < count:
        chosen = random.choice(len(places), size, replace=False)
        if np.linalg.svd(places[chosen] - places[chosen].mean(axis=0))[1][1] >= 30:
            found.append(chosen)
    return found


def knee_miss(recording, fit):
    """How far the knee centre is from the bones' own, in mm and in SDs, and the region's radius."""
    error, axis = fit.points["knee_centre"] - recording.knee.point, fit.axes["knee"][1]
    along = 2 + (fit.anatomy.standing.size * ALONG_THE_AXIS_SD["knee"]) ** 2  # as in a result: the landmarks place it
    along += np.trace(fit.covariances["knee_centre"] @ fit.covariances["knee"])
    covariance = fit.covariances["knee_centre"] + along * np.outer(axis, axis)
    return np.linalg.norm(error), sds_off(error, covariance), REACH[3] * np.sqrt(np.linalg.eigvalsh(covariance)[-1])


def sara_miss(recording, thigh=slice(None), shank=slice(None)):
    """The same for `functional`'s knee centre."""
    (above, thigh_skin), (below, shank_skin) = recording.tracked("thigh", thigh), recording.tracked("shank", shank)
    skins = [
        replace(each, rigid=skin.rigid_artefact(name, "knee"))
        for name, each in (("thigh", thigh_skin), ("shank", shank_skin))
    ]
    poses = relative_pose(above, below)
    found = sara(poses, recording.epicondyles)
    covariance = shared_point_errors(found, poses, skins, 0.5).point + 2 * np.outer(found.direction, found.direction)
    error = found.point - recording.knee.point
    error -= found.direction * (found.direction @ error)
    return np.linalg.norm(error), sds_off(error, covariance), REACH[3] * np.sqrt(np.linalg.eigvalsh(covariance)[-1])


def hip_miss(recording, fit):
    """The same for the cadaver's hip centre."""
    error, covariance = fit.points["hip_centre"] - recording.landmarks["RHJC"], fit.covariances["hip_centre"]
    return np.linalg.norm(error), sds_off(error, covariance), REACH[3] * np.sqrt(np.linalg.eigvalsh(covariance)[-1])


def hip_errors(recording, thigh=slice(None)):
    """The errors of Harrington's regression and of SCoRE in the cadaver's pelvis: forward, up and lateral."""
    marks = recording.landmarks
    pelvis = marks["RASI"], marks["LASI"], (marks["RPSI"] + marks["LPSI"]) / 2
    centres = {
        "Harrington": harrington_hip_centre(*pelvis, "right"),
        "SCoRE": score(relative_pose(recording.bones["pelvis"], recording.tracked("thigh", thigh)[0])).point,
    }
    return {name: (centre - marks["RHJC"]) @ pelvis_frame(*pelvis)[:3, :3] for name, centre in centres.items()}
