"""Bands by tracking a movement again in every sigma point of the leg, to hold the linearised ones against."""

import numpy as np

from labkit.analyses.gait.walk import hinge_angles
from labkit.body.motion import track_leg
from labkit.movement.mechanics import Mechanics


def width_ratios(gait):
    """By curve, the RMS width of its band over that which the sigma points give. For one trial without gaps."""
    [walk], strides = gait.walks, gait.used_cycles
    model, points = walk.model, walk.recorded.points

    def mean_curves(leg):
        motion = track_leg(leg.anatomy, leg.parameters, leg.frames, points, walk.motion.coordinates, hold_pelvis=True)
        parts = motion.poses, hinge_angles(motion), model.cluster_poses(points), walk.heading, walk.ground, walk.rate
        angles, kinetics = model.curves(Mechanics.of(leg, model.walker), *parts)
        every, loaded = (
            [stride.normalised(columns) for stride in strides if stride.has_forces or columns is angles]
            for columns in (angles, kinetics)
        )
        return dict(zip([*angles, *kinetics], np.hstack([np.mean(every, 0), np.mean(loaded, 0)]).T, strict=True))

    fitted = mean_curves(model.leg.fit)
    fit, others = model.leg.fit, []
    for leg in model.sigma_points:  # and its opposite, where that is a matter of the parameters
        opposite = fit.with_parameters(2 * fit.parameters - leg.parameters) if leg.anatomy is fit.anatomy else leg
        others += [mean_curves(leg), mean_curves(opposite)]
    ratios = {}
    for name in fitted.keys() & gait.curves.keys():
        widths = 2 * 1.96 * np.sqrt(np.sum([(other[name] - fitted[name]) ** 2 for other in others], axis=0) / 2)
        known, curve = np.isfinite(widths), gait.curves[name]
        ratios[name] = np.linalg.norm((curve.high - curve.low)[known]) / np.linalg.norm(widths[known])
    return ratios
