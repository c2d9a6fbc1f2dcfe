"""Schwartz's method at its largest, against a loop over triples."""

import numpy as np
from measuring import peak_megabytes, report, seconds

from labkit.fits import schwartz
from labkit.poses import fit_poses, helical_axes, relative_pose
from labkit.simulate import SimulatedLeg, leg_movements

TRIPLES, LOOPED = 2_000_000, 3000


def relative_poses(leg, angles, proximal, distal, noise_mm):
    standing, trial = leg.standing(1), leg.record(angles, noise_mm=noise_mm)

    def poses(names):
        markers = np.stack([trial.markers[name] for name in names], axis=1)
        return fit_poses([standing.markers[name][0] for name in names], markers).lab_from_segment

    return relative_pose(poses(leg.segments[proximal]), poses(leg.segments[distal]))


def loop_over_triples(poses):
    candidates = []
    for a, b, c in np.random.default_rng(0).integers(len(poses), size=(LOOPED, 3)):
        axes = [helical_axes(poses[i], poses[j]) for i, j in ((a, b), (a, c), (b, c))]
        for one, other in ((axes[0], axes[1]), (axes[0], axes[2]), (axes[1], axes[2])):
            if min(one.angle_deg, other.angle_deg) > 5 and abs(one.direction @ other.direction) < 1 - 1e-12:
                along = np.linalg.lstsq(np.column_stack([one.direction, -other.direction]), other.point - one.point)[0]
                candidates.append((one.point + along[0] * one.direction + other.point + along[1] * other.direction) / 2)
    return np.array(candidates)


def main():
    leg = SimulatedLeg()
    poses = relative_poses(leg, leg_movements()["star_arc"], "pelvis", "thigh", 1.0)
    ours, fit = seconds(lambda: schwartz(poses, triples=TRIPLES), repeats=2)
    looped, candidates = seconds(lambda: loop_over_triples(poses), repeats=1)
    np.testing.assert_allclose(fit.candidates, candidates[: len(fit.candidates)], rtol=1e-4, atol=0.01)
    assert fit.point.tolist() == schwartz(poses, triples=TRIPLES).point.tolist()
    report(
        "2,000,000 triples with the mode, times as fast as a loop (scaled from 3,000)",
        looped / LOOPED * TRIPLES / ours,
        ">= 100",
    )
    report(
        "Their peak memory, as a share of 1 GB", peak_megabytes(lambda: schwartz(poses, triples=TRIPLES)) / 1000, "< 1"
    )
