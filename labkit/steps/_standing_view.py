"""Stand a cloud of markers upright on the screen, before anything is known about it."""

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.poses._lab_axes import direction
from labkit.recordings import Trial
from labkit.recordings._trial import visible


def upright_positions(trial: Trial, up: str | None) -> dict[str, Array]:
    """The mean place of each marker and body that is ever seen, turned so that Z is up.

    Without `up`, the longest side of the cloud is taken as vertical, and zero as the floor. That is a guess for the
    picture alone: the analysis finds the vertical from the segments.
    """
    paths = {trial.markers.short_name(name): path for name, path in trial.markers.items()}
    paths |= {trial.bodies.short_name(name): poses[:, :3, 3] for name, poses in trial.bodies.items()}
    places = {name: np.nanmean(path, axis=0) for name, path in paths.items() if visible(path).any()}
    if not places:
        return {}
    points = np.array(list(places.values()))
    longest = int(np.ptp(np.percentile(points, [5, 95], axis=0), axis=0).argmax())
    vertical = direction(up) if up else np.eye(3)[longest] * (1 if points[:, longest].mean() >= 0 else -1)
    turn = Rotation.align_vectors([0, 0, 1], vertical)[0]
    return dict(zip(places, turn.apply(points), strict=True))
