"""From markers to the poses of rigid segments. A pose is a 4x4 matrix; stacks have time first and NaN in gaps."""

from labkit.poses._resampling import resample_by_distance
from labkit.poses._rigid import SegmentPoses, fit_poses, standing_reference
from labkit.poses._smoothing import lowpass
from labkit.poses._transforms import cardan_angles, invert, relative_pose, transform_points

__all__ = [
    "SegmentPoses",
    "cardan_angles",
    "fit_poses",
    "invert",
    "lowpass",
    "relative_pose",
    "resample_by_distance",
    "standing_reference",
    "transform_points",
]
