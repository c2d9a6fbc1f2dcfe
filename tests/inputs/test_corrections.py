"""The study's `mend` tables, and the warnings that offer them."""

import tomllib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import labkit
from labkit import LabkitError
from labkit.inputs.corrections import mend
from labkit.settings.corrections import Mending
from labkit.simulate import SimulatedLeg, leg_movements
from labkit.study.draft import Draft
from support import changed, codes, exchanged, simulated_leg, subject_of, write_study

LEG = SimulatedLeg()
STAR = leg_movements(25)["star_arc"]
CLEAN = LEG.record(STAR, rate=100, noise_mm=0.3, seed=1)
THIGH = LEG.segments["thigh"]


def entry_with(folder, trial, **more):
    """A subject whose star arc is `trial`, which the file numbers from 101."""
    entry = simulated_leg(folder, LEG, {}, noise_mm=0.3)
    labkit.write_c3d(labkit.Trial(trial.rate, trial.markers, start_s=1.0), folder / "star.c3d")
    return entry | {"functional": {"hip": {"trials": "star.c3d", "triples": 100}}} | more


def moved(trial, name, rows, by):
    path = trial.markers[name].copy()
    path[rows] += by
    return changed(trial, **{name: path})


def clicked(folder, entry):
    """The results before and after the first warning's first offer is saved into the study file."""
    before = subject_of(folder, entry).analyse("functional")
    draft = Draft(folder / "study.toml")
    draft.edit(entry["id"], before.warnings[0].mends[0].changes)
    draft.save()
    return before, labkit.load_study(folder / "study.toml")[entry["id"]].analyse("functional")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return subject_of(folder, entry_with(folder, CLEAN)).analyse("functional")


def test_one_click_undoes_an_exchange_and_leaves_the_file_alone(tmp_path, clean):
    entry = entry_with(tmp_path, exchanged(CLEAN, THIGH[0], THIGH[1], np.r_[20:35, 90:100]))
    recorded = (tmp_path / "star.c3d").read_bytes()
    before, after = clicked(tmp_path, entry)
    assert "frames 121-135, 191-200" in before.warnings[0].message
    assert not after.warnings
    assert after.points["hip_centre"].tolist() == clean.points["hip_centre"].tolist()
    stored = {"star.c3d": {"exchange": [{"markers": THIGH[:2], "frames": "121-135, 191-200"}]}}
    assert tomllib.loads((tmp_path / "study.toml").read_text())["subjects"][0]["mend"] == stored
    assert after.settings["mend"] == stored
    assert (tmp_path / "star.c3d").read_bytes() == recorded


def test_an_offer_keeps_what_was_mended_before(tmp_path):
    twice = exchanged(exchanged(CLEAN, THIGH[0], THIGH[1], slice(20, 35)), THIGH[1], THIGH[2], slice(60, 70))
    first = {"./STAR.c3d": {"exchange": {"markers": THIGH[:2], "frames": "121-135"}}}
    _, after = clicked(tmp_path, entry_with(tmp_path, twice, mend=first))
    assert "label_swap" not in codes(after)
    assert len(after.settings["mend"]["./STAR.c3d"]["exchange"]) == 2


def test_one_click_fills_the_short_gaps_only(tmp_path):
    before, after = clicked(tmp_path, entry_with(tmp_path, moved(CLEAN, THIGH[0], np.r_[20:23, 50:90], np.nan)))
    assert before.warnings[0].mends[0].title == "Fill gaps of up to 0.03 s"
    assert [result.angles["hip_flexion_deg"].isna().sum() for result in (before, after)] == [43, 40]
    assert not after.warnings[0].mends


@pytest.mark.parametrize(("rows", "by"), [(slice(40, 42), [60, 0, 30]), (slice(None), [30, 0, 0])])
def test_one_click_drops_a_marker_that_is_out_of_place(tmp_path, rows, by):
    before, after = clicked(tmp_path, entry_with(tmp_path, moved(CLEAN, "RASI", rows, by)))
    assert before.warnings[0].mends[0].title.startswith("Drop RASI")
    assert not after.warnings
    assert after.angles["hip_flexion_deg"].notna().all()
    assert np.linalg.norm(after.points["hip_centre"] - LEG.joints()["hip_centre"]) < 1.5


def test_a_marker_dropped_from_every_file_leaves_its_segment(tmp_path):
    entry = entry_with(tmp_path, CLEAN, landmarks={}, mend={"*": {"drop": "rasi"}})
    dropped = subject_of(tmp_path, entry).analyse("functional")
    entry = entry | {"mend": {}, "segments": entry["segments"] | {"pelvis": ["LASI", "RPSI", "LPSI"]}}
    assert not dropped.warnings
    assert dropped.points["hip_centre"] == pytest.approx(
        subject_of(tmp_path, entry).analyse("functional").points["hip_centre"]
    )


def test_a_files_own_trim_wins_over_a_globs_and_a_window_narrows_it(tmp_path):
    entry = entry_with(tmp_path, CLEAN, mend={"star.c3d": {"start_s": 1.2}})
    entry["functional"]["hip"]["trials"] = {"file": "star.c3d", "end_s": 2.0}
    study = write_study(tmp_path, entry, defaults={"mend": {"star*": {"start_s": 1.1, "end_s": 2.5}}})
    time = labkit.load_study(study)["S01"].analyse("functional").angles["time_s"]
    assert (time.min(), time.max()) == pytest.approx((1.2, 2.0))


def test_gaps_are_filled_along_the_true_path_but_not_at_the_ends():
    time = np.arange(100) / 100
    path = 300 * np.column_stack([np.sin(6 * time), np.cos(6 * time), time])
    poses = np.tile(np.eye(4), (100, 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = Rotation.from_euler("zx", path[:, :2], degrees=True).as_matrix(), path
    holed, holed_poses = path.copy(), poses.copy()
    holed[np.r_[:2, 20:25, 60:66]] = holed_poses[20:23] = np.nan
    trial = mend(labkit.Trial(100, {"A": holed}, {"B": holed_poses}), "a.c3d", {"*": Mending(fill_gaps_s=0.05)}).trial
    assert np.flatnonzero(np.isnan(trial.markers["A"][:, 0])).tolist() == [0, 1, *range(60, 66)]
    assert trial.markers["A"][20:25] == pytest.approx(path[20:25], abs=0.05)
    assert trial.bodies["B"][20:23] == pytest.approx(poses[20:23], abs=0.05)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"exchange": ["RASI", "LASY"]}, r'star.c3d: mend."star.c3d": there is no marker .LASY.. Did you mean .LASI'),
        ({"exchange": ["RASI"]}, "name two different markers"),
        ({"exchange": {"markers": ["RASI", "LASI"], "frames": "9-5"}}, "'9-5' is no stretch of frames"),
        ({"exchange": {"markers": ["RASI", "LASI"], "frames": [105, 109]}}, "write the frames in quotes"),
        ({"drop": {"marker": "RASI", "frames": 7}}, "there is no frame 7: the file's run from 101"),
        ({"drop": THIGH[0]}, f"thigh: mend drops {THIGH[0]}, which leaves too few"),
        ({"fill_gap_s": 1}, "Did you mean 'fill_gaps_s'"),
        ({"start_s": 900}, "mend: the time range leaves no frames"),
    ],
)
def test_a_mend_that_cannot_be_made_is_refused(tmp_path, table, message):
    with pytest.raises(LabkitError, match=message):
        subject_of(tmp_path, entry_with(tmp_path, CLEAN, mend={"star.c3d": table})).check("functional")


@pytest.mark.parametrize(
    ("tables", "message"),
    [({"stra.c3d": {"drop": "RASI"}}, "names no file"), ({"*": {"drop": "RASY"}}, "mend names RASY")],
)
def test_a_mend_that_does_nothing_is_reported(tmp_path, tables, message):
    (caution,) = subject_of(tmp_path, entry_with(tmp_path, CLEAN, mend=tables)).check("functional")
    assert message in caution.message
