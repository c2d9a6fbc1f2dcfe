"""Dynamic calibration (Lucchetti et al. 1998; Tesch 2014, §3.5): a table of the thigh's artefact by hip angle."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses import cardan_angles, relative_pose
from labkit.poses.helical import rotation_vectors
from labkit.poses.transforms import make_pose

_CELL_DEG = 5.0
_FEWEST_CELLS = 6
_SMOOTHING_DEG = 5.0


@dataclass(frozen=True, eq=False)
class ThighCorrection:
    """How the femur stands against the thigh's markers, for each 5° cell of hip angles that was recorded.

    Examples
    --------
    Markers that follow only 60% of the hip's rotation:

    >>> from labkit.fits import Chain
    >>> hip = Chain([("rz", "flexion"), ("ry", "rotation")], joints=["flexion", "rotation"])
    >>> true = np.random.default_rng(0).uniform(-25, 25, (300, 2))
    >>> table = ThighCorrection.learn(hip.pose({}, true * [1, 0.6]), hip.pose({}, true))
    >>> round(float(cardan_angles(table.apply(hip.pose({}, [10, 6])))[0, 2]))
    10
    """

    hip_angles_deg: Array
    """(cells, 3): flexion, adduction and rotation as the thigh's markers give them"""
    corrections: Array
    """(cells, 6): the turn in degrees and the shift in mm from the femur by those markers to the true one"""

    @classmethod
    def learn(cls, by_markers: Array, by_model: Array) -> Self:
        """From the femur in the pelvis (frames, 4, 4) as the thigh's markers give it, and as pelvis and shank do."""
        error = relative_pose(by_markers, by_model)
        rows = np.hstack([cardan_angles(by_markers), rotation_vectors(error), error[:, :3, 3]])
        rows = rows[np.isfinite(rows).all(axis=1)]
        cells, members = np.unique(np.round(rows[:, :3] / _CELL_DEG), axis=0, return_inverse=True)
        if len(cells) < _FEWEST_CELLS:
            raise LabkitError(
                "the hip hardly moves while the knee is straight, so no table of thigh corrections can be learnt. "
                "Keep the knee stretched, and move the hip as in walking: forward, sideways and turning."
            )
        means = np.array([rows[members.ravel() == cell].mean(axis=0) for cell in range(len(cells))])
        return cls(means[:, :3], means[:, 3:])

    def apply(self, by_markers: Array) -> Array:
        """The corrected femur in the pelvis (frames, 4, 4). Beyond the table, the correction at its edge is kept."""
        angles = cardan_angles(by_markers)
        found = np.isfinite(angles[:, 0])
        inside = np.clip(angles[found], self.hip_angles_deg.min(axis=0), self.hip_angles_deg.max(axis=0))
        turn, shift = np.split(self._interpolate(inside), 2, axis=1)
        corrected = by_markers.copy()
        corrected[found] = by_markers[found] @ make_pose(Rotation.from_rotvec(turn, degrees=True).as_matrix(), shift)
        return corrected

    def _interpolate(self, angles: Array) -> Array:
        """A linear trend through the table, and what the nearby cells add to that."""
        from scipy.interpolate import RBFInterpolator  # slow to import

        cells, wanted = (np.column_stack([each, np.ones(len(each))]) for each in (self.hip_angles_deg, angles))
        trend = np.linalg.lstsq(cells, self.corrections)[0]
        rest = RBFInterpolator(
            cells[:, :3], self.corrections - cells @ trend, kernel="linear", smoothing=_SMOOTHING_DEG
        )
        return wanted @ trend + rest(angles)
