import json
import warnings
from collections import Counter

import c3d
import ezc3d
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from labkit import LabkitError, read_trial

pytestmark = pytest.mark.filterwarnings("ignore::labkit.LabkitWarning")

FOLDERS = {
    "c3d": 13,
    "trc": 4,
    "motive_csv": 4,
    "ndi_binary": 1,
    "ndi_first_principles": 3,
    "ndi_track": 1,
    "nexus_csv": 2,
    "qualisys_tsv": 3,
    "visual3d_ascii": 1,
    "wide": 3,
}


def known_answers(shared):
    return json.loads((shared / "formats/expected.json").read_text())


def test_no_sample_is_passed_over(shared):
    assert Counter(entry["file"].partition("/")[0] for entry in known_answers(shared)) == FOLDERS


@pytest.mark.parametrize("folder", FOLDERS)
def test_samples_give_their_known_answers(shared, folder):
    for entry in (entry for entry in known_answers(shared) if entry["file"].startswith(f"{folder}/")):
        path = shared / "formats" / entry["file"]
        if not entry["n_markers"] and not entry["n_bodies"]:
            with pytest.raises(LabkitError, match="no markers and no bodies"):
                read_trial(path)
            continue
        units = None if entry["units"] and entry.get("units_in_file", True) else entry["units"] or "mm"
        check_answers(read_trial(path, units=units, rate=None if entry["rate_hz"] else 100), entry)


def check_answers(trial, entry):
    name = entry["file"]
    assert trial.frames == entry["frames"], name
    assert trial.rate == pytest.approx(entry["rate_hz"] or 100), name
    assert len(trial.markers) == entry["n_markers"] - entry.get("n_model_output_points", 0), name
    assert list(trial.bodies) == entry["body_names"], name
    if not entry.get("n_model_output_points"):
        if entry["marker_names"]:
            assert [label.partition("#")[0] for label in trial.markers] == entry["marker_names"], name
        missing = ("missing_marker_samples", "missing_body_samples", "zero_triples_flagged_valid")
        assert sum(trial.gaps().values()) == sum(entry.get(key, 0) for key in missing), name
    spot = entry["spot"]
    channels = trial.markers if spot["kind"] == "marker" else trial.bodies
    sample = list(channels.values())[spot["index0"]][spot["frame0"]]
    scale = 1000 if entry["units"] == "m" else 1
    found = sample if spot["kind"] == "marker" else sample[:3, 3]
    assert found / scale == pytest.approx(spot["xyz"], abs=1e-5), name
    rotations = {
        "quaternion_xyzw": lambda values: Rotation.from_quat(values).as_matrix(),
        "quaternion_wxyz": lambda values: Rotation.from_quat(values, scalar_first=True).as_matrix(),
        "euler_xyz_columns_deg": lambda values: Rotation.from_euler("XYZ", values, degrees=True).as_matrix(),
        "rotation_matrix_rows": np.array,
    }
    for key in rotations.keys() & spot.keys():
        np.testing.assert_allclose(sample[:3, :3], rotations[key](spot[key]), atol=1e-9, err_msg=name)


def test_units_that_a_sample_lacks_are_never_supplied_in_silence(shared):
    entries = [entry for entry in known_answers(shared) if not (entry["units"] and entry.get("units_in_file", True))]
    assert len(entries) > 5
    for entry in (entry for entry in entries if entry["n_markers"] or entry["n_bodies"]):
        try:
            said = " ".join(read_trial(shared / "formats" / entry["file"], rate=100).notes)
        except LabkitError as error:
            said = str(error)
        assert "states no unit" in said, entry["file"]


def test_a_tools_markers_stay_fixed_in_its_body(shared):
    trial = read_trial(shared / "formats/ndi_track/jjholt_data.csv", units="mm")
    poses = next(iter(trial.bodies.values()))
    local = np.einsum("fji,fj->fi", poses[:, :3, :3], trial.markers["Port 0x01:Marker3"] - poses[:, :3, 3])
    assert local.std(axis=0).max() < 0.2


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
