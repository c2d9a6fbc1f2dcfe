"""Markers that slip on their bone as the joints move."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.engine.soft_tissue import RigidArtefact, rigid_artefact

SkinShape = Literal["linear", "wavy", "plate", "calibrated"]
TYPICAL_SKIN_MM = {
    ("pelvis", "hip"): 1.5,
    ("thigh", "hip"): 3.0,
    ("thigh", "knee"): 5.5,
    ("shank", "knee"): 3.0,
    ("shank", "ankle"): 1.5,
    ("foot", "ankle"): 1.5,
}
"""Those at the knee are the medians of the legs with measured bones, and those at the ankle van den Bogert's."""
_RANGES_DEG = np.array([50, 40, 30, 90, 45, 30, 20])


def slipped(places: Array, drivers: Array, sd_mm: float, shape: SkinShape, random: np.random.Generator) -> Array:
    """One segment's markers (markers, 3), moved by random multiples of `drivers` (frames, k): (frames, markers, 3).

    'linear' moves each marker by itself. 'wavy' does so by sines and squares of the drivers, of like size.
    'plate' moves them as one rigid piece, so that the cluster does not deform.
    """
    if shape == "wavy":
        drivers = np.hstack([np.sin(np.pi * drivers) * 0.6, drivers**2 * 0.7])
    if shape in ("linear", "wavy", "calibrated"):  # at the ankle, the calibrated skin is the linear one
        return places + np.tensordot(drivers, random.normal(0, sd_mm, (drivers.shape[1], *places.shape)), axes=1)
    if shape != "plate":
        raise LabkitError(f"skin_shape must be 'linear', 'wavy', 'plate' or 'calibrated', not '{shape}'.")
    arms = places - places.mean(axis=0)
    shifts, turns = drivers @ random.normal(0, sd_mm / np.sqrt(2), (2, drivers.shape[1], 3))
    rotations = Rotation.from_rotvec(turns / np.sqrt(2 / 3 * np.mean(np.sum(arms**2, axis=1)))).as_matrix()
    return places.mean(axis=0) + shifts[:, None] + arms @ rotations.swapaxes(1, 2)


def slipped_as_measured(
    markers: Array, drivers: Array, sd_mm: float, rigid: RigidArtefact, random: np.random.Generator
) -> Array:
    """Markers (frames, markers, 3) along lateral, forward and up, with the soft-tissue artefact of one joint added.

    Each slips by itself with that SD, and all as one piece by the multiples of it in `rigid`. The first of the
    `drivers` (frames, k) is flexion, which the mean shift follows.
    """
    one_by_one = np.tensordot(drivers, random.normal(0, sd_mm, (drivers.shape[1], *markers.shape[1:])), axes=1)
    shifts, turns = drivers @ random.normal(0, sd_mm, (2, drivers.shape[1], 3))
    shifts = rigid.shift_sd * shifts + sd_mm * np.outer(drivers[:, 0], [0, rigid.forward, rigid.up])
    rotations = Rotation.from_rotvec(turns * [rigid.swing_sd, rigid.swing_sd, rigid.twist_sd], degrees=True)
    centroid = markers.mean(axis=1, keepdims=True)
    return centroid + shifts[:, None] + (markers - centroid) @ rotations.as_matrix().swapaxes(1, 2) + one_by_one


def leg_skin(
    segment: str,
    places: Array,
    angles: Array,
    sds_mm: Mapping[tuple[str, str], float],
    random: np.random.Generator,
    size: float = 1.0,
) -> Array:
    """A segment's markers (markers, 3) as real skin carries them at a leg's seven angles (frames, 7).

    `sds_mm` are by segment and joint: how far each marker slips by itself at the end of an ordinary range.
    `size` is the leg's as a share of an adult's.
    """
    hip, knee, ankle = np.split(angles / _RANGES_DEG, [3, 5], axis=1)
    drivers = {
        "hip": np.column_stack([hip, hip[:, 0] * hip[:, 1] / 2, hip[:, 0] ** 2 / 2]),
        "knee": np.column_stack([knee, knee[:, 0] ** 2 / 2]),
        "ankle": np.column_stack([ankle, ankle[:, 0] * ankle[:, 1] / 2]),
    }
    markers = np.tile(places, (len(angles), 1, 1))
    for (name, joint), sd_mm in sds_mm.items():
        if name == segment:
            markers = slipped_as_measured(markers, drivers[joint], sd_mm, rigid_artefact(segment, joint, size), random)
    return markers
