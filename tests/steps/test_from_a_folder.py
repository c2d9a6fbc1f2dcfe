"""The steps of the leg's notebook, driven from Python as if someone were watching."""

import csv
import io

import numpy as np
import pytest
from PIL import Image

import labkit
from clicking import opened, press, words_of
from labkit import steps
from labkit.proposal import propose_study
from labkit.report.plots.saving import figure_file
from labkit.simulate import SimulatedPerson
from own_folder import record_person


@pytest.fixture
def folder(tmp_path, monkeypatch, saving_clicks):
    monkeypatch.chdir(record_person(tmp_path / "Ada"))
    return tmp_path / "Ada"


@pytest.fixture
def bench(folder):
    propose_study(folder).write()
    return steps.Workbench("study.toml", None, "leg")


def saved(subject="Ada-R", file="study.toml"):
    return labkit.load_study(file)[subject].settings


def test_a_role_and_a_side_are_corrected_and_taken_back(bench):
    step, before = opened(steps.ChooseFolder(bench)), saved()
    _, role, side, *_ = step._table._rows["3.c3d"]
    role.value = "squat"
    assert (saved()["movements"]["squat"]["trials"], saved()["leg"]["trials"]) == (["3.c3d"], ["2.c3d"])
    assert saved("Ada-L")["movements"] == saved()["movements"]
    assert "knee" not in saved()["functional"]
    side.value = "left"
    assert (saved()["movements"], saved("Ada-L")["movements"]["squat"]["activity"]) == ({}, "squat")
    role.value = "not used"
    assert saved("Ada-L")["movements"] == {}
    for _ in range(3):
        press(step, "Undo")
    assert (saved(), role.value, side.value) == (before, "knee", "right")


def test_the_only_standing_trial_cannot_be_given_away(bench):
    step, before = opened(steps.ChooseFolder(bench)), saved()
    role = step._table._rows["0.c3d"].role
    role.value = "hip"
    assert "needs its standing trial" in step._error.value
    assert (role.value, saved()) == ("standing", before)
    step._table._rows["1.c3d"].role.value = "standing"
    assert saved()["static"] == saved("Ada-L")["static"] == "1.c3d"
    assert labkit.load_study("study.toml")["Ada-L"].analyses == ["leg"]


def test_a_movement_gets_its_name_and_its_forces_and_the_visit_its_mass(bench, folder):
    (folder / "forces").mkdir()
    columns = "\t".join(f"ground_force_{kind}{axis}" for kind in "vp" for axis in "xyz")
    for name, times in (("a", np.arange(900) / 100), ("late", 900 + np.arange(900) / 100)):
        lines = "".join(f"{time}\t0\t0\t700\t0.1\t0.1\t0\n" for time in times)
        (folder / f"forces/{name}.mot").write_text(f"forces\nendheader\ntime\t{columns}\n{lines}")
    step = opened(steps.ChooseFolder(bench))
    for file in ("2.c3d", "3.c3d"):
        step._table._rows[file].role.value = "squat"
    row = step._table._rows["3.c3d"]
    row.forces.value = "forces/late.mot"
    assert "the forces run from 900" in step._error.value
    row.forces.value = "forces/a.mot"
    row.movement.value = "deep"
    trials = {name: table["trials"] for name, table in saved("Ada-L")["movements"].items()}
    assert trials == {"squat": ["2.c3d"], "deep": [{"file": "3.c3d", "forces": "forces/a.mot"}]}
    step._form._mass.value = "61,5 kg"
    step._form._mass.value = "heavy"
    assert "number of kilograms" in step._error.value
    step._form._names["group"].value = " controls"
    visit = labkit.load_study("study.toml").visits["Ada"]
    assert (visit.measures["mass_kg"], visit.group, step._form._mass.value) == (61.5, "controls", "61.5")


def test_a_question_stays_until_it_is_ticked_off(bench, folder):
    (folder / "study.toml").write_text("# To check: Is <b>this\n#   right?\n" + (folder / "study.toml").read_text())
    step, before = opened(steps.ChooseFolder(steps.Workbench("study.toml", None, "leg"))), saved()
    assert "Is &lt;b&gt;this right?" in words_of(step)
    press(step, "Checked")
    assert "this" not in words_of(step._questions)
    assert "right?" not in (folder / "study.toml").read_text()
    assert saved() == before


def test_two_notebooks_that_edit_one_segment_both_keep_their_edit(bench):
    one, two = (opened(steps.PickLandmarks(each)) for each in (bench, steps.Workbench("study.toml", None, "gait")))
    before = set(saved()["segments"]["shank"])
    for step in (one, two):
        press(step, "Shank")
    for step, marker in ((one, "RTIAD"), (two, "RTIAP")):
        step._view.picker._on_pick(marker)
    assert set(saved()["segments"]["shank"]) == before - {"RTIAD", "RTIAP"} != before
    assert two.bench.subject.settings["segments"] == saved()["segments"]


def test_virtual_points_are_picked_seen_and_mirrored(bench):
    step = opened(steps.PickLandmarks(bench))
    click, at = step._view.picker._on_pick, dict(step._positions)
    press(step, "Toe")
    step._virtual.tool.value = "Midpoint"
    click("RTOE")
    click("RVMH")
    assert step._positions["◆ toe"] == pytest.approx((at["RTOE"] + at["RVMH"]) / 2)
    assert saved("Ada-L")["landmarks"]["toe"] == {"midpoint": ["LTOE", "LVMH"]}
    step._virtual.tool.value, step._virtual._name.value = "Offset", "sole"
    click("RHEE")
    step._virtual._offsets[0].value, step._virtual._offsets[2].value = 15, -30
    assert step._positions["◆ sole"] - at["RHEE"] == pytest.approx([15, 0, -30], abs=0.1)
    step._limbs.value = "Ada-L"
    assert step._positions["◆ sole"] - at["LHEE"] == pytest.approx([-15, 0, -30], abs=1.5)
    click("◆ sole")
    assert "made from itself" in step._error.value


def test_without_a_standing_trial_any_marker_can_be_picked_and_is_mirrored(bench):
    bench.set("static", None)
    step = opened(steps.PickLandmarks(bench))
    assert step._positions.keys() >= {"RVMH", "LVMH", "LTHI"}
    step._rows["landmarks", "toe"][1].value = "RVMH"
    assert saved("Ada-L")["landmarks"]["toe"] == "LVMH"


def test_a_single_method_fits_only_the_legs_that_have_it_and_has_its_own_report(bench):
    bench = steps.Workbench("study.toml", None, "hip_knee")
    fit, view, keep = (opened(kind(bench)) for kind in (steps.FitLimbs, steps.ViewLimbs, steps.Keep))
    press(fit, "Fit")  # only the right knee was bent
    assert (fit._status.value, "Femur length" in words_of(view)) == ("", True)
    press(keep, "Report")
    assert "Femur length" in (bench.study_file.parent / "results/reports/Ada/hip_knee.html").read_text(encoding="utf-8")


def test_a_click_on_a_joint_opens_its_q_map(bench):
    fit, view = opened(steps.FitLimbs(bench)), opened(steps.ViewLimbs(bench))
    press(fit, "Fit both legs")
    view._q_map._choice["size"] = 3
    view._player.scene._on_pick("Left hip: click for its Q map")
    assert (bench.subject.id, view._q_map_fold.selected_index) == ("Ada-L", 0)
    view._player.scene._on_pick("Right knee: click for its Q map")
    assert (bench.subject.id, view._q_map._drawn.x_name) == ("Ada-R", "knee_axis_tilt")


def test_a_new_person_joins_the_study_and_changes_nobody(bench, folder):
    step, before = opened(steps.ChooseFolder(bench)), saved()
    record_person(folder / "Bo", SimulatedPerson.drawn(9, marker_set="conventional"))
    press(step, "Look for new people")
    assert saved() == before
    assert set(saved("Bo-L")["segments"]["thigh"]) == {"LTHI", "LKNE"}
    assert "medial_malleolus" not in saved("Bo-L")["landmarks"]
    assert steps.Workbench("study.toml", None, "leg").subject.id == "Bo-R"
    press(step, "Look for new people")
    assert "No other person" in step._error.value


def test_an_uploaded_folder_stays_in_the_workspace_and_replaces_nothing(bench, folder):
    step = opened(steps.ChooseFolder(bench))
    (folder / "data").mkdir()
    step._receive("data/../../0.c3d", (folder / "0.c3d").read_bytes())
    step._uploaded()
    assert bench.study_file == folder / "data-2/study.toml"
    assert sorted(path.name for path in folder.glob("data*/*")) == ["0.c3d", "study.toml"]
    assert steps.Workbench("study.toml", None, "ankle").study_file == bench.study_file
    assert steps.Workbench("study.toml", "Ada-L", "leg").study_file == folder / "study.toml"


def test_a_marker_is_mirrored_unless_that_is_turned_off_and_a_proposal_can_be_undone(bench):
    step = opened(steps.PickLandmarks(bench))
    toe = step._rows["landmarks", "toe"][1]
    toe.value = "RVMH"
    assert saved("Ada-L")["landmarks"]["toe"] == "LVMH"
    step._mirror.value, toe.value = False, "RNAV"
    press(step, "Propose markers")
    assert (saved()["landmarks"]["toe"], saved("Ada-L")["landmarks"]["toe"]) == ("RTOE", "LVMH")
    press(step, "Undo")
    assert saved()["landmarks"]["toe"] == "RNAV"


def test_code_does_not_save_but_a_click_does(bench):
    bench.set("placement_mm", 4)
    assert saved()["placement_mm"] == 2
    step = opened(steps.ChooseSubject(bench))
    step._person.value, step._id.value = "P7", "P7-pre"
    assert saved("P7-pre-R")["person"] == saved("P7-pre-L")["person"] == "P7"
    press(step, "Delete subject")
    assert list(labkit.load_study("study.toml")) == ["P7-pre-L"]
    step._new_id.value = "again"
    press(step, "Other leg")
    assert saved("again")["landmarks"]["heel"] == "RHEE"
    step._new_study.value = "pilot"
    press(step, "Start study")
    assert steps.Workbench("study.toml").study_file.name == "pilot.toml"


def test_a_choice_that_cannot_be_saved_is_kept_and_says_so(bench, folder):
    step = opened(steps.PickLandmarks(bench))
    text = (folder / "study.toml").read_text()
    (folder / "study.toml").write_text(text + "[[")
    step._rows["landmarks", "toe"][1].value = "RVMH"
    assert "was not saved" in step._error.value
    (folder / "study.toml").write_text(text)
    step._rows["landmarks", "heel"][1].value = "RCAL"
    assert [saved()["landmarks"][role] for role in ("toe", "heel")] == ["RVMH", "RCAL"]


def test_a_leg_that_fails_costs_only_itself(bench):
    bench.set("landmarks.heel", "<b>nothing")
    fit, view = opened(steps.FitLimbs(bench)), opened(steps.ViewLimbs(bench))
    press(fit, "Fit both legs")
    assert "&lt;b&gt;nothing" in fit._status.value
    assert "<th>Left</th></tr>" in view._numbers.value
    bench.set("landmarks.heel", "RHEE")
    assert not fit._status.value
    press(fit, "Fit both legs")
    assert "<th>Left</th><th>Right</th>" in view._numbers.value
    left, right = map(bench._result_of, bench._limbs)
    assert left.regions["knee"].size > right.regions["knee"].size  # only the right knee was bent
    assert f"{left.regions['subtalar'].size:.0f}°" in view._numbers.value

    keep = opened(steps.Keep(bench))
    press(keep, "Export trials and angles")
    assert "left" in (joints := (bench.study_file.parent / "results/Ada/export/joints.csv").read_text())
    assert "right" in joints


def test_the_q_map_is_drawn_coarsely_first(bench):
    bench.run()
    step, sizes = steps.ViewQMap(bench, size=7), []
    original = type(bench.result).q_map

    def counting(result, **choice):
        sizes.append(choice["size"])
        return original(result, **choice)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(bench.result), "q_map", counting)
        opened(step)
    assert (sizes, len(step._drawn.x)) == ([5, 7], 7)
    figure, q_map = labkit.figures.q_map_figure(step.q_map), step.q_map
    rows = list(csv.DictReader(io.StringIO(figure_file(figure, "csv").decode("utf-8-sig"))))
    cells = np.array([[float(row[key]) for key in ("x", "y", "value")] for row in rows if row["value"]][:49])
    np.testing.assert_allclose(
        cells.T, [*map(np.ravel, np.meshgrid(q_map.x, q_map.y)), q_map.fit_error_mm.ravel()], 1e-8
    )


def test_every_figure_can_be_saved(bench, folder):
    result = bench.run()
    figures = opened(steps.ViewAxes(bench))._figures
    figures._titles.value = "Joint angles over time"
    for form in ("PNG", "SVG", "CSV"):
        press(figures, form)
    png, table, svg = (next(folder.glob(f"results/Ada-R/figures/*.{form}")) for form in ("png", "csv", "svg"))
    assert Image.open(png).width > 1500
    assert "<svg" in svg.read_text()
    drawn = [float(row["y"]) for row in csv.DictReader(table.open(encoding="utf-8-sig")) if row["y"]]
    assert np.isclose(drawn, result.angles["knee_flexion_deg"].max()).any()
