"""Exchanged labels of every pair, start and length; a marker that was moved; poses from another model."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import labkit
from labkit.inputs.screening.findings import Neighbour, Observed
from labkit.inputs.screening.screen import screen
from labkit.poses import standing_reference
from labkit.poses.transforms import make_pose
from labkit.simulate import SimulatedPerson, SimulatedWalk, whole_leg_movements
from plate_faults import checks_of, with_changes
from simulated_walks import walker_entry
from support import REAL_LEGS, changed, codes, stacked, subject_of, whole_real_leg, write_study

PERSON = SimulatedPerson.drawn(1)


def clusters_in(standing, trial, segments, step=1):
    segments = {name: markers for name, markers in segments.items() if all(each in trial.markers for each in markers)}
    references = {name: standing_reference(stacked(standing, markers)) for name, markers in segments.items()}
    paths = {name: stacked(trial, markers)[::step] for name, markers in segments.items()}
    for name, reference in references.items():
        others = [other for other in segments if other != name]
        others.sort(key=lambda other: np.linalg.norm(references[other].mean(axis=0) - reference.mean(axis=0)))
        neighbours = [Neighbour(references[other], list(paths[other].swapaxes(0, 1))) for other in others]
        yield Observed(tuple(segments[name]), reference, paths[name], np.arange(len(paths[name])), {}, neighbours)


def sweep(clusters, *, behind_gaps):
    """For each pair, a swap of a few frames, one of many, and one of most. Gives how many were named exactly."""
    random, exact = np.random.default_rng(0), []
    for clean in clusters:
        frames = len(clean.points)
        for pair, share in itertools.product(itertools.combinations(range(len(clean.names)), 2), (0.04, 0.5, 1)):
            length = random.integers(1 + share * frames // 2, max(share * frames, 3))
            start = random.integers(frames - length + 1)
            points, swapped = clean.points.copy(), np.zeros(frames, dtype=bool)
            swapped[start : start + length] = True
            points[np.ix_(swapped, pair)] = points[np.ix_(swapped, pair[::-1])]
            if behind_gaps:
                points[max(start - 8, 0) : start, pair] = points[start + length : start + length + 8, pair] = np.nan
            seen = np.isfinite(points[:, pair, 0]).all(axis=1)
            findings = screen(replace(clean, points=points))
            left_out = np.any([np.zeros(frames, dtype=bool), *(each.frames for each in findings)], axis=0)
            assert left_out[swapped & seen].all(), (clean.names, pair, start, length)
            own = [each.frames for each in findings if set(each.markers) == {clean.names[index] for index in pair}]
            exact.append(any((each == swapped)[seen].all() for each in own))
    return np.mean(exact)


@pytest.mark.parametrize("marker_set", ["clusters", "conventional"])
def test_every_swap_in_a_simulated_calibration_is_named(marker_set):
    person = replace(PERSON, marker_set=marker_set)
    trials = [person.record({"right": angles}, rate=15, noise_mm=0.5) for angles in whole_leg_movements(15).values()]
    clusters = [each for trial in trials for each in clusters_in(person.standing(), trial, person.segments("right"))]
    assert sweep(clusters, behind_gaps=False) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::labkit.LabkitWarning")
@pytest.mark.parametrize("name", REAL_LEGS)
def test_every_swap_in_a_real_calibration_is_left_out(shared, name):
    entry = whole_real_leg(shared, name)
    standing, trials = labkit.read_trial(entry["static"]), map(labkit.read_trial, entry["leg"]["trials"])
    clusters = [
        each for t in trials for each in clusters_in(standing, t, entry["segments"], max(round(t.rate / 50), 1))
    ]
    assert sweep(clusters, behind_gaps=False) == 1
    assert sweep(clusters, behind_gaps=True) > 0.95


def test_a_marker_that_was_put_back_elsewhere_is_named_once_and_left_out_by_a_click(tmp_path):
    walk = SimulatedWalk(PERSON, treadmill=True)
    trial = walk.record(strides=2, noise_mm=0.3)
    moved = walk.poses("right", trial.time_s)["thigh"][:, :3, :3] @ [0, 20, 15]
    faulty = changed(trial, RTHI=trial.markers["RTHI"] + moved)
    clean = subject_of(tmp_path, walker_entry(tmp_path, PERSON, "right", {"a": trial})).analyse("gait")
    assert not checks_of(clean)
    study_file = write_study(tmp_path, walker_entry(tmp_path, PERSON, "right", {"a": faulty, "b": faulty}))
    result = labkit.load_study(study_file)["right"].analyse("gait")
    (warning,) = checks_of(result)
    assert "thigh: RTHI is not where it was" in warning.message
    assert all(value.failed_checks == ("marker_moved",) for value in result.values.values() if value.verdict)
    mended = with_changes(study_file, "right", warning.mends[0])["right"].analyse("gait")
    assert not checks_of(mended)
    errors = [
        np.abs(each.curves["hip_rotation_deg"].mean - clean.curves["hip_rotation_deg"].mean).mean()
        for each in (result, mended)
    ]
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("names", [("pelvis", "thigh"), ("pelvis_4X4", "r_thigh_4X4")])
def test_poses_that_obey_a_perfect_joint_are_not_relied_on(tmp_path, names):
    angles = whole_leg_movements(15)["star_arc"][:, :3]
    noise = np.random.default_rng(0).normal(size=(len(angles), 3))

    def written(name, angles, noise_mm):
        pelvis = make_pose(Rotation.from_euler("XYZ", 0.1 * angles, degrees=True).as_matrix(), np.array([0, 0, 950]))
        turns = Rotation.from_euler("XYZ", angles, degrees=True).as_matrix()
        thigh = pelvis @ make_pose(turns, [85, 0, -60] + noise_mm * noise[: len(angles)])
        labkit.write_c3d(labkit.Trial(15, bodies=dict(zip(names, (pelvis, thigh), strict=True))), tmp_path / name)
        return name

    entry = {"id": "P", "side": "right", "up": "z", "static": written("standing.c3d", np.zeros((10, 3)), 0)}
    entry["segments"] = {"pelvis": {"body": names[0]}, "thigh": {"body": names[1]}}
    modelled, measured = (
        subject_of(tmp_path, entry | {"functional": {"hip": {"trials": written("star.c3d", angles, mm)}}}).analyse(
            "functional"
        )
        for mm in (0, 1)
    )
    assert (codes(modelled), codes(measured)) == ({"other_model"}, set())
    assert modelled.regions["hip_centre"].verdict == "undetermined" != measured.regions["hip_centre"].verdict
    assert "Can be relied on" not in modelled.summary
