"""The shared cases of faulty walks, from the study file to the warning, its correction and the export."""

import json
import re
import runpy
import shutil
import sys
from unittest import mock

import numpy as np
import pytest
import tomlkit
from scipy.spatial.transform import Rotation

import labkit
from labkit.export import export_visit
from plate_faults import SAGITTAL, Faults, checks_of, each_plate, moved_by, with_changes

pytestmark = pytest.mark.slow
# By case: the code of its one warning, words of the message, and how near to the clean walk its correction comes.
WARNED = {
    "39-plate-not-zeroed": ("plate_not_zeroed", "reads 80 N", 0.05),
    "40-plate-drifts": ("plate_not_zeroed", "drifts", 0.05),
    "42-fore-aft-force-reversed": ("force_direction", "sign of Fx", 0.05),
    "44-plate-moments-in-nm": ("moment_unit", "in N·m", 0.05),
    "45-corners-half-a-turn": ("plate_position", "corners", 0.05),
    "45-plates-100-mm-off": ("plate_position", "where no foot is.*corners and the origin", None),
    "46-forces-60-ms-late": ("force_delay", "clocks.* lag .* 60 ms", 0.05),
    "47-analog-rate-disagrees": ("force_delay", "analog rates disagree", None),
    "50-mass-too-small": ("implausible", r"mass_kg \(55\)", 0.05),
    "52-plates-dead": ("plate_dead", "shows no load", None),
    "53-events-from-the-first-frame": ("events", "2.59 s", 0.05),
    "53-events-100-ms-early": ("events", "100 ms earlier", 0.05),
    "59-vertical-force-clipped": ("force_clipped", "cut off.* 680 N", None),
}
ON_THE_OTHER_LEG = [name for name in WARNED if name[:2] in ("39", "42", "44", "45", "46", "52", "53", "59")]


@pytest.fixture(scope="module")
def made(shared, tmp_path_factory):
    """The names that the cases' own script defines, with the folder `OUT` that it has written."""
    script = shared / "cases/walks/make.py"
    with mock.patch.object(sys, "argv", [str(script), str(tmp_path_factory.mktemp("walks"))]):
        return runpy.run_path(str(script))


@pytest.fixture
def case(made, tmp_path):
    def study_file(name, other_leg=False):
        path = shutil.copytree(made["OUT"] / name, tmp_path / name) / "study.toml"
        if other_leg:
            study = tomlkit.parse(path.read_text()).unwrap()
            path.write_text(tomlkit.dumps({"subjects": [of_the_other_leg(entry) for entry in study["subjects"]]}))
        return path

    return study_file


def of_the_other_leg(entry):
    def other(name):
        return name if re.search("ASI|PSI|Sacral", name) else {"R": "L", "L": "R"}[name[0]] + name[1:]

    return entry | {
        "side": {"right": "left", "left": "right"}[entry["side"]],
        "segments": {segment: [other(name) for name in names] for segment, names in entry["segments"].items()},
        "landmarks": {role: other(name) for role, name in entry["landmarks"].items()},
    }


def clean_and_faulty(study_file):
    study = labkit.load_study(study_file)
    return study["clean"].analyse("gait"), study["faulty"].analyse("gait")


def known_times(study_file, subject_id, folder):
    visit = next(visit for visit in labkit.load_study(study_file).visits.values() if subject_id in str(visit.limbs))
    export_visit(visit, folder, undetermined=True)
    trial = json.loads((folder / "export.json").read_text())["trials"][subject_id]
    return trial["opensim"].get("loads_known_s", {})


def assert_named_and_cured(study_file, code, words, within):
    clean, faulty = clean_and_faulty(study_file)
    assert not checks_of(clean)
    (warning,) = checks_of(faulty)
    assert warning.code == code
    assert re.search(words, warning.message), warning.message
    assert "step_not_measured" not in {each.code for each in faulty.warnings if each not in clean.warnings}
    if moved_by(faulty, clean) > 0.1:
        moments = [value for name, value in faulty.values.items() if name.endswith("_nm_kg")]
        assert {(value.verdict, value.failed_checks) for value in moments} == {("undetermined", (code,))}
    assert len(warning.mends) == (within is not None)
    if within is not None:
        mended = with_changes(study_file, "faulty", warning.mends[0])["faulty"].analyse("gait")
        assert not checks_of(mended)
        assert moved_by(mended, clean) < within


@pytest.mark.parametrize(
    ("name", "other_leg"), [*((name, False) for name in WARNED), *((name, True) for name in ON_THE_OTHER_LEG)]
)
def test_one_warning_names_the_cause_and_its_correction_cures_it(case, name, other_leg):
    assert_named_and_cured(case(name, other_leg), *WARNED[name])


@pytest.mark.parametrize(
    ("kind", "size", "code", "words", "within"),
    [
        ("offset", 80, "plate_not_zeroed", "80 N", 0.05),
        ("fore_aft_reversed", None, "force_direction", "sign of Fx", 0.05),
        ("shift", 100, "plate_position", "where no foot is", None),
        ("delay", -60, "force_delay", r"lead .* [67]\d ms", 0.3),  # without events in the file, it is 12 ms off
        ("clipped", 15, "force_clipped", "cut off", None),
        ("dead", 3, "plate_dead", "shows no load", None),
    ],
)
def test_the_same_faults_in_a_force_file(made, kind, size, code, words, within):
    fault = getattr(Faults(forward=[1, 0, 0], up=[0, 1, 0]), kind)
    folder = made["case"](f"force-file-{kind}", made["treadmill"]("left"), lambda walk: fault(walk, size))
    assert_named_and_cured(folder / "study.toml", code, words, within)


def test_forces_that_point_down_in_a_c3d_file(made):
    folder = made["case"]("down", made["clinic"]("a", "left"), Faults([1, 0, 0], [0, 0, 1]).pointing_down)
    assert_named_and_cured(folder / "study.toml", "force_direction", "wrong sign", 0.05)


@pytest.mark.parametrize(("name", "words"), [("41-forces-point-down", "reversed"), ("44-torque-in-nmm", "N·mm")])
def test_what_the_reader_puts_right_it_says(case, name, words):
    clean, faulty = clean_and_faulty(case(name))
    assert moved_by(faulty, clean) < 0.01
    assert [words in warning.message for warning in faulty.warnings if warning not in clean.warnings] == [True]


@pytest.mark.parametrize(("side", "within"), [("right", 0.05), ("left", 0.08)])  # the left foot alone is 0.3° off
def test_a_slope_is_corrected_to_what_tilted_plates_would_give(made, side, within):
    """The level walk is no reference, since gravity pulls on a pitched leg otherwise."""
    limb, pitch = made["treadmill"](side), Rotation.from_euler("z", 8, degrees=True).as_matrix()
    middle = np.array([600.0, 0, 0])

    def tilted(plate):
        point = (plate.point - middle) @ pitch.T + middle
        return {"force": plate.force @ pitch.T, "moment": plate.moment @ pitch.T, "point": point}

    level = limb.walk
    limb.walk = each_plate(made["sloped"](level), tilted)
    folder = made["case"](f"slope-{side}", limb, lambda _: made["sloped"](level))
    assert_named_and_cured(folder / "study.toml", "force_direction", r"slope of [78]\.\d°", within)


def test_the_line_that_a_warning_spells_out_is_its_correction(case):
    study_file = case("43-slope-unknown-to-the-plates")
    (warning,) = checks_of(labkit.load_study(study_file)["faulty"].analyse("gait"))
    written = tomlkit.parse(re.search("write (mend.*) for this subject", warning.message)[1]).unwrap()
    assert {("mend", "faulty.trc", "plates"): written["mend"]["faulty.trc"]["plates"]} == warning.mends[0].changes


def test_forces_that_end_in_a_stance_are_unknown_from_then_on(case):
    clean, faulty = clean_and_faulty(case("48-forces-end-in-stance"))
    ankle = faulty.moments.set_index("time_s").ankle_plantarflexion_nm
    assert ankle.loc[1.36:1.40].isna().all()
    assert ankle.loc[0.7:1.2].to_numpy() == pytest.approx(
        clean.moments.set_index("time_s").ankle_plantarflexion_nm.loc[0.7:1.2], abs=1
    )
    assert not checks_of(faulty)


def test_a_turn_is_left_out(case):
    _, faulty = clean_and_faulty(case("54-turn-in-a-short-walk"))
    assert faulty.values["speed_m_s"].value == pytest.approx(1.17, abs=0.02)
    assert faulty.curves["pelvic_rotation_deg"].mean.mean() == pytest.approx(0.2, abs=1)


def test_walking_backward_is_no_fault(case):
    _, faulty = clean_and_faulty(case("55-walking-backward"))
    assert faulty.curves["pelvic_rotation_deg"].mean.mean() == pytest.approx(3, abs=3)
    assert faulty.curves["foot_progression_deg"].mean.mean() == pytest.approx(-14, abs=4)
    assert not checks_of(faulty)


def test_a_hidden_pelvis_leaves_the_knee(case):
    _, faulty = clean_and_faulty(case("58-both-asis-hidden"))
    assert np.nanmax(faulty.curves["knee_flexion_deg"].mean) == pytest.approx(59.5, abs=4)
    assert SAGITTAL[2] in faulty.curves
    assert not checks_of(faulty)


def test_forces_in_doubt_are_not_exported_as_known_until_they_are_corrected(case, tmp_path):
    study_file = case("42-fore-aft-force-reversed")
    assert not any(known_times(study_file, "faulty", tmp_path / "before").values())
    (warning,) = checks_of(labkit.load_study(study_file)["faulty"].analyse("gait"))
    with_changes(study_file, "faulty", warning.mends[0])
    assert known_times(study_file, "faulty", tmp_path / "after") == known_times(study_file, "clean", tmp_path / "clean")


def test_half_a_step_is_neither_exported_nor_blamed_on_the_mass(case, tmp_path):
    study_file = case("49-export-half-a-step")
    assert not checks_of(labkit.load_study(study_file)["faulty"].analyse("gait"))
    known = known_times(study_file, "faulty", tmp_path)["right"]
    assert known
    assert not any(start_s < 1.0 < end_s for start_s, end_s in known)


def test_both_feet_are_exported(case, tmp_path):
    assert set(known_times(case("49-export-one-foot"), "faulty", tmp_path)) == {"right", "left"}
