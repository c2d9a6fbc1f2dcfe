"""The ankle's fit, Q map and whole analysis, against one MINPACK fit at a time with a numerical Jacobian."""

import itertools
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from measuring import growth, report, seconds
from scipy.optimize import leastsq

import labkit
from labkit.poses import fit_poses
from labkit.simulate import SimulatedAnkle, ankle_movements
from support import ANGLES, stacked, subject_of

ANKLE = SimulatedAnkle(41, 21, 9, 7, axis_gap=12, skin_mm=1.0)
STILL = [stacked(ANKLE.standing(1), names)[0] for names in (ANKLE.SHANK, ANKLE.FOOT)]
MOVEMENT = np.vstack(list(ankle_movements(200).values()))
PARAMETERS = (*ANGLES, "p12", "p3", "p4", "p5", "p8", "p9", "p10", "p11")
STARTS = list(itertools.product(*map(np.linspace, (15, -20, -15, -25), (65, 55, 30, 35), (3, 3, 2, 2))))


def turn(axis, angle):
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.zeros((*np.shape(angle), 3, 3))
    matrix[..., axis, axis] = 1
    matrix[..., first, first] = matrix[..., second, second] = np.cos(angle)
    matrix[..., second, first], matrix[..., first, second] = np.sin(angle), -np.sin(angle)
    return matrix


class Baseline:
    """Eqs. 10 to 19 as the paper has them, for all frames at once. Its vector holds the `PARAMETERS`."""

    def __init__(self, shank, foot):
        to_shank = np.linalg.inv(fit_poses(STILL[0], shank).lab_from_segment)
        self.measured = foot @ to_shank[:, :3, :3].swapaxes(1, 2) + to_shank[:, None, :3, 3]
        self.rotation = fit_poses(STILL[1], self.measured).lab_from_segment[:, :3, :3]

    def residuals(self, p):
        up, inward, down, back = np.tan(np.radians(p[:4]))
        first = turn(2, np.arctan(-back)) @ turn(1, np.arctan(down / np.hypot(1, back)))
        last = turn(1, np.arctan2(-inward, up)) @ turn(0, np.arctan2(-1, np.hypot(inward, up)))
        b = first.T @ self.rotation @ last
        alpha, beta = np.arctan2(-b[:, 2, 2], -b[:, 1, 2]), np.arctan2(-b[:, 0, 1], b[:, 0, 0])
        talus = first @ turn(0, alpha) @ turn(2, p[4])
        foot = talus @ (turn(0, np.pi / 2) @ turn(2, beta) @ last.T)
        predicted = (STILL[1] - p[8:11]) @ foot.swapaxes(1, 2) + (p[5:8] + p[11] * talus[:, :, 2])[:, None]
        return (predicted - self.measured).ravel()

    def solve(self, start, held=()):
        """The parameters and the fit error."""
        found, _ = leastsq(lambda p: self.residuals(np.concatenate([held, p])), start[len(held) :])
        found = np.concatenate([held, found])
        return found, np.sqrt(np.mean(self.residuals(found) ** 2))

    def fit(self):
        centre = STILL[1].mean(axis=0)
        return min((self.solve([*start, 0, *centre, *centre, 0]) for start in STARTS), key=lambda fit: fit[1])


def whole_analysis(folder, copies):
    labkit.write_c3d(ANKLE.standing(noise_mm=0.4), folder / "standing.c3d")
    labkit.write_c3d(ANKLE.record(np.tile(MOVEMENT, (copies, 1)), noise_mm=0.4, seed=1), folder / f"{copies}.c3d")
    segments = {"shank": list(ANKLE.SHANK), "foot": list(ANKLE.FOOT)}
    entry = {"id": "S", "side": "right", "static": "standing.c3d", "forward": "y", "segments": segments}
    return lambda: subject_of(folder, entry | {"ankle": {"trials": f"{copies}.c3d"}}).analyse("ankle")


def main():
    trial = ANKLE.record(MOVEMENT[::32], noise_mm=0.4)
    moving = stacked(trial, ANKLE.SHANK), stacked(trial, ANKLE.FOOT)
    baseline = Baseline(*moving)
    baseline_s, (best, _) = seconds(baseline.fit)
    ours_s, fit = seconds(lambda: labkit.fit_ankle(*moving, *STILL, model="12-parameter", resample_frames=0), 15)
    np.testing.assert_allclose([fit.model.parameters[name] for name in ANGLES], best[:4], atol=0.02)
    report("Ankle, 36 starts, 200 frames: times as fast", baseline_s / ours_s, ">= 30")

    ours_s, q_map = seconds(fit.q_map, 5)
    looped_s, errors = seconds(lambda: [[baseline.solve(best, (x, y))[1] for x in q_map.x] for y in q_map.y], 2)
    assert (q_map.fit_error_mm < 1.001 * np.array(errors)).all()
    for row, column in np.argwhere(q_map.fit_error_mm < 0.999 * np.array(errors)):  # it stopped in a worse minimum
        x, y = q_map.x[column], q_map.y[row]
        start = [q_map.model_at(x, y).parameters[name] for name in PARAMETERS]
        start[4] = np.radians(start[4])
        np.testing.assert_allclose(baseline.solve(start, (x, y))[1], q_map.fit_error_mm[row, column], rtol=1e-3)
    report("Q map, 21 x 21: times as fast", looped_s / ours_s, ">= 60")
    with mock.patch("labkit.engine.q_map._spread_better_minima"):
        one_valley_s, _ = seconds(fit.q_map, 5)
    report("The same without the search for other minima, as in the baseline", looped_s / one_valley_s, "none")

    with tempfile.TemporaryDirectory() as scratch:
        small, large = (whole_analysis(Path(scratch), copies) for copies in (1, 10))
        ours_s, result = seconds(small, 7)
        alone = [result.values[f"{name}_data_only_deg"] for name in ANGLES]
        assert all(each.low < angle < each.high for each, angle in zip(alone, best, strict=False))
        report("Whole analysis of 6,400 frames: times as fast as the 36 starts alone", baseline_s / ours_s, ">= 3")
        growth("Whole analysis, ten times the frames", small, large)
