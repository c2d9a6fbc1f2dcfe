import c3d
import ezc3d
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from labkit import LabkitError, LabkitWarning, Trial, read_trial, write_c3d, write_trc

WRITERS = {"c3d": write_c3d, "trc": write_trc}
both_formats = pytest.mark.parametrize("kind", WRITERS)


def random_trial(frames=20, markers=4, seed=0, rate=120.0):
    random = np.random.default_rng(seed)
    paths = random.uniform(-3000, 3000, (markers, frames, 3))
    paths[random.random((markers, frames)) < 0.1] = np.nan
    return Trial(rate, {f"Côté {index}": path for index, path in enumerate(paths)}, start_s=10 / rate)


def written(folder, kind, trial):
    WRITERS[kind](trial, folder / f"trial.{kind}")
    return folder / f"trial.{kind}"


def assert_same(read, original, frames=None):
    assert list(read.markers) == list(original.markers)
    assert read.rate == pytest.approx(original.rate)
    assert read.start_s == pytest.approx(original.start_s, abs=1e-6)
    for name, path in original.markers.items():
        np.testing.assert_allclose(read.markers[name], path[:frames], atol=2e-4)


@both_formats
@given(st.integers(1, 40), st.integers(1, 12), st.integers(0, 999), st.sampled_from([12, 59.94, 100, 1000]))
@example(3, 600, 0, 100)
@example(70_000, 1, 0, 100)
def test_what_is_written_reads_back(tmp_path, kind, frames, markers, seed, rate):
    trial = random_trial(frames, markers, seed, rate)
    read = read_trial(written(tmp_path, kind, trial))
    assert_same(read, trial)
    assert read.notes == ()


@pytest.mark.filterwarnings("ignore:No analog data", "ignore:missing parameter")
def test_other_libraries_read_our_c3d(tmp_path):
    trial = random_trial()
    path, paths = written(tmp_path, "c3d", trial), np.array(list(trial.markers.values()))
    peer = ezc3d.c3d(str(path))
    assert peer["parameters"]["POINT"]["LABELS"]["value"] == list(trial.markers)
    np.testing.assert_allclose(peer["data"]["points"][:3].transpose(1, 2, 0), paths, atol=2e-4)
    with path.open("rb") as file:
        frames = np.array([points.copy() for _, points, _ in c3d.Reader(file).read_frames()])
    np.testing.assert_allclose(np.where(frames[..., 3:4] < 0, np.nan, frames[..., :3]).swapaxes(0, 1), paths, atol=2e-4)


@pytest.mark.parametrize("markers", [{}, {"A": np.ones((9, 3))}])
def test_bodies_travel_in_c3d_and_are_not_dropped_from_trc(tmp_path, markers):
    poses = np.tile(np.eye(4), (9, 1, 1))
    poses[:, :3, :3], poses[:, :3, 3], poses[4] = Rotation.random(9, rng=0).as_matrix(), [1, 2, 3], np.nan
    trial = Trial(60, markers, {"Tibia": poses})
    path = written(tmp_path, "c3d", trial)
    np.testing.assert_allclose(read_trial(path).bodies["Tibia"], poses, atol=1e-6)
    np.testing.assert_allclose(ezc3d.c3d(str(path))["data"]["rotations"][:, :, 0, 0], poses[0], atol=1e-6)
    with pytest.raises(LabkitError, match="TRC cannot hold rigid bodies"):
        write_trc(trial, tmp_path / "bodies.trc")


@both_formats
def test_a_file_cut_in_its_data_gives_its_whole_frames_and_warns(tmp_path, kind):
    trial = random_trial(frames=200)
    path = written(tmp_path, kind, trial)
    path.write_bytes(path.read_bytes()[:8001])
    with pytest.warns(LabkitWarning, match=f"trial.{kind}: The file is cut short: it promises 200 frames"):
        read = read_trial(path)
    assert 30 < read.frames < 200
    assert_same(read, trial, read.frames)


def test_rows_left_out_of_a_trc_become_gaps(tmp_path):
    trial = Trial(100, {"A": np.arange(1.0, 31).reshape(10, 3)})
    path = written(tmp_path, "trc", trial)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:9] + lines[11:]))
    with pytest.warns(LabkitWarning, match="2 frame numbers are skipped"):
        read = read_trial(path)
    assert np.isnan(read.markers["A"][3:5]).all()
    np.testing.assert_array_equal(read.markers["A"][5:], trial.markers["A"][5:])


def test_a_word_among_the_numbers_is_located(tmp_path):
    path = written(tmp_path, "trc", Trial(100, {"A": [[1, 2, 3], [4, 5, 6]]}))
    path.write_text(path.read_text().replace("5.000000", "five"))
    with pytest.raises(LabkitError, match="line 8, column 4: 'five' is not a number"):
        read_trial(path)


@both_formats
def test_units_and_rate_overrule_the_file_with_a_warning(tmp_path, kind):
    path = written(tmp_path, kind, Trial(100, {"A": [[1, 2, 3]]}))
    with pytest.warns(LabkitWarning, match="as asked, although the file says"):
        read = read_trial(path, units="m", rate=50)
    assert (read.rate, read.markers["A"].tolist()) == (50, [[1000, 2000, 3000]])


def test_the_format_is_recognised_by_content(tmp_path):
    trial = random_trial()
    assert_same(read_trial(written(tmp_path, "c3d", trial).rename(tmp_path / "misnamed.trc")), trial)


@pytest.mark.parametrize(
    ("name", "message"),
    [("wlak.c3d", "no such file. Did you mean 'walk.c3d'"), ("walk.c3d", "empty"), (".", "folder"), ("a.txt", "C3D")],
)
def test_what_is_no_recording_is_refused(tmp_path, name, message):
    (tmp_path / "walk.c3d").touch()
    (tmp_path / "a.txt").write_text("APPLE pie")
    with pytest.raises(LabkitError, match=message):
        read_trial(tmp_path / name)
