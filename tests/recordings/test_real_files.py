import json
import warnings

import c3d
import ezc3d
import numpy as np
import pytest

from labkit import LabkitError, read_trial

pytestmark = pytest.mark.filterwarnings("ignore::labkit.LabkitWarning")


@pytest.mark.parametrize(("kind", "count"), [("c3d", 13), ("trc", 4)])
def test_samples_give_their_known_answers(shared, kind, count):
    entries = json.loads((shared / "formats/expected.json").read_text())
    entries = [entry for entry in entries if entry["file"].startswith(f"{kind}/")]
    assert len(entries) == count
    for entry in entries:
        trial, name = read_trial(shared / "formats" / entry["file"], units=entry["units"] or "mm"), entry["file"]
        assert trial.frames == entry["frames"], name
        assert trial.rate == pytest.approx(entry["rate_hz"]), name
        assert len(trial.markers) == entry["n_markers"] - entry.get("n_model_output_points", 0), name
        assert list(trial.bodies) == entry["body_names"], name
        if not entry.get("n_model_output_points"):
            assert [label.partition("#")[0] for label in trial.markers] == (entry["marker_names"] or []), name
            missing = ("missing_marker_samples", "missing_body_samples", "zero_triples_flagged_valid")
            assert sum(trial.gaps().values()) == sum(entry.get(key, 0) for key in missing), name
        spot = entry["spot"]
        channels = trial.markers if spot["kind"] == "marker" else trial.bodies
        sample = list(channels.values())[spot["index0"]][spot["frame0"]]
        scale = 1000 if entry["units"] == "m" else 1
        found = sample if spot["kind"] == "marker" else sample[:3, 3]
        assert found / scale == pytest.approx(spot["xyz"], abs=1e-5), name


def test_a_file_without_units_is_not_guessed(shared):
    with pytest.raises(LabkitError, match=r"bts_missing_params.c3d: the file states no unit"):
        read_trial(shared / "formats/c3d/bts_missing_params.c3d")


@pytest.mark.parametrize("name", ["codamotion_1997", "qualisys_c3dorg", "vicon_cgm24_walk", "motionanalysis_gait"])
def test_every_sample_agrees_with_both_libraries(shared, name):
    path = shared / "formats/c3d" / f"{name}.c3d"
    trial, peer = read_trial(path), ezc3d.c3d(str(path))
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        second = np.array([points[:, :3].copy() for _, points, _ in c3d.Reader(file).read_frames()])
    labels = peer["parameters"]["POINT"]["LABELS"]["value"]
    for marker in (marker for marker in trial.markers if "#" not in marker):
        ours, column = trial.markers[marker], labels.index(marker)
        seen = np.isfinite(ours[:, 0])
        np.testing.assert_allclose(ours[seen], peer["data"]["points"][:3, column].T[seen], atol=1e-3)
        np.testing.assert_allclose(ours[seen], second[seen, column], atol=1e-3)


def test_poses_agree_with_ezc3d(shared):
    path = shared / "formats/c3d/rotations_only.c3d"
    peer = ezc3d.c3d(str(path))["data"]["rotations"].transpose(2, 3, 0, 1)
    np.testing.assert_allclose(np.array(list(read_trial(path).bodies.values()))[:, :, :3], peer[:, :, :3])
