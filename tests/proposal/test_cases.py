"""The folders and files of `cases/folders`, each with the right result that its README gives."""

import runpy
import sys

import numpy as np
import pytest

import labkit
from labkit.proposal import propose_study
from labkit.recordings import read_forces

MOMENTS = {"hip_extension": 0.57, "knee_extension": 0.63, "ankle_plantarflexion": 1.23}
TWO_VISITS_EACH = [(person, visit, None) for person in ("S01", "S02") for visit in ("post", "pre")]


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["make.py", str(folder)])
        runpy.run_path(str(shared / "cases/folders/make.py"))
    return folder


def proposed(folder):
    if not (folder / "study.toml").exists():
        propose_study(folder).write()
    return labkit.load_study(folder / "study.toml")


def peaks(gait):
    return {name: np.nanmax(gait.curves[f"{name}_nm_kg"].mean) for name in MOMENTS}


def warnings_of(gait):
    return [warning["message"] for warning in gait.to_dict()["warnings"]]


def trial(cases, file):
    return labkit.read_trial(cases / file)


@pytest.mark.parametrize(
    ("case", "groups"),
    [("60-groups", ["controls"] * 2 + ["patients"] * 2), ("60-groups-of-one", ["controls", "patients"])],
)
def test_a_group_is_no_person(cases, case, groups):
    visits = proposed(cases / case).visits.values()
    assert [(visit.group, visit.name) for visit in visits] == [(group, None) for group in groups]
    assert len({visit.person for visit in visits}) == len(groups)


@pytest.mark.parametrize(
    "layout", ["visit-above-person", "visit-in-folder-name", "visit-in-file-name", "person-above-visit"]
)
def test_visits_are_paired_in_every_layout(cases, layout):
    visits = proposed(cases / f"61-{layout}").visits.values()
    assert sorted((visit.person, visit.name, visit.group) for visit in visits) == TWO_VISITS_EACH
    for visit in visits:
        settings = visit.limbs["left"].settings
        for file in (settings["static"], *settings["movements"]["walking"]["trials"]):
            assert visit.person in file
            assert visit.name in file


@pytest.mark.parametrize("case", ["62-long-names", "62-devanagari"])
def test_names_stay_whole(cases, case):
    names = sorted(path.name for path in (cases / case).iterdir() if path.is_dir())
    assert [(visit.id, visit.person) for visit in proposed(cases / case).visits.values()] == [(n, n) for n in names]


@pytest.mark.parametrize(
    ("case", "walks"), [("another-person", ["S11_walk"]), ("another-walk", ["walk01", "walk02", "walk03"])]
)
def test_a_force_file_goes_to_the_walk_of_its_name(cases, case, walks):
    files = propose_study(cases / f"63-forces-of-{case}").files
    assert {each.file: each.forces for each in files if each.forces} == {f"{w}.trc": f"{w}_grf.mot" for w in walks}


@pytest.mark.parametrize("case", ["64-tilde", "64-braces"])
def test_any_folders_name_gives_a_study_that_runs(cases, case):
    visits = proposed(cases / case).visits.values()
    assert len({visit.person for visit in visits}) == 2
    hips = [visit.limbs["right"].analyse("leg").points["hip_centre"] for visit in visits]
    assert np.linalg.norm(hips[0] - hips[1]) > 10
    assert all(visit.movements == {"walking": "walking"} for visit in visits)


def test_a_file_of_thousands_of_markers_is_passed_over_with_a_reason(cases):
    proposal = propose_study(cases / "73-many-markers")
    assert [visit["id"] for visit in proposal.visits] == ["S01"]
    assert "mesh.c3d is passed over: it has 4,990 markers" in proposal.doubts[0]


def test_a_type_3_plate_without_its_spacing_gives_forces_and_no_centre_of_pressure(cases):
    with pytest.warns(labkit.LabkitWarning, match="ORIGIN"):
        faulty = trial(cases, "66-type-3-origin-zero/faulty.c3d").plates[0]
    np.testing.assert_allclose(faulty.force, trial(cases, "66-type-3-origin-zero/clean.c3d").plates[0].force)
    assert np.isnan(faulty.centre_of_pressure).all()


def test_moments_labelled_in_the_wrong_unit_are_read_right_with_a_note(cases):
    with pytest.warns(labkit.LabkitWarning, match="is read in N·mm"):
        faulty = trial(cases, "67-nmm-labelled-nm/faulty.c3d")
    clean = trial(cases, "67-nmm-labelled-nm/clean.c3d")
    np.testing.assert_allclose(faulty.plates[1].moment, clean.plates[1].moment)


@pytest.mark.parametrize(
    "name", ["kind-in-context", "general-event", "numbered", "strike-and-plate-on", "header-and-group"]
)
def test_each_makers_events_are_the_same_events(cases, name):
    def of_gait(file):
        events = trial(cases, f"68-events/{file}.c3d").events
        return [(round(event.time_s, 4), event.kind, event.side) for event in events if event.kind.startswith("foot_")]

    assert of_gait(name) == of_gait("clean")
    assert [kind for _, kind, side in of_gait(name) if side == "right"].count("foot_strike") == 4


def test_unsigned_samples_need_no_format(cases):
    (plate, _), (clean, _) = (trial(cases, f"69-unsigned-analog/{name}.c3d").plates for name in ("faulty", "clean"))
    np.testing.assert_array_equal(plate.force, clean.force)
    assert plate.force[:, 2].max() == pytest.approx(646, abs=30)


def test_the_sex_is_understood_under_any_heading_and_word(cases):
    visits = labkit.load_study(cases / "70-sheet/study.toml").visits
    sexes = {name: visit.limbs["right"].limb.inputs().known_measures().get("sex") for name, visit in visits.items()}
    assert sexes == {"capital": "female", "woman": "female", "clean": "female", "not-stated": None}


def test_the_mass_comes_from_any_makers_parameters_or_the_plates(cases):
    visits = labkit.load_study(cases / "71-mass/study.toml").visits
    assert {name: visit.measures["mass_kg"] for name, visit in visits.items()} == pytest.approx(
        dict.fromkeys(["clean", "subject-weight", "subjects-mass", "on-plates"], 64), abs=0.1
    )


def test_the_time_may_be_any_column(cases):
    (last, _), (first, _) = (read_forces(cases / f"72-time-column-last/{name}.mot") for name in ("faulty", "clean"))
    np.testing.assert_array_equal(last.time_s, first.time_s)
    np.testing.assert_array_equal(last.force, first.force)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "subject", "note"),
    [
        ("67-nmm-labelled-nm", "faulty", "N·mm"),
        ("68-events", "general-event", None),
        ("68-events", "strike-and-plate-on", None),
        ("69-unsigned-analog", "faulty", None),
        ("71-mass", "subjects-mass", None),
        ("71-mass", "on-plates", "from the force plates"),
        ("72-time-column-last", "faulty", None),
    ],
)
def test_the_moments_are_the_clean_ones(cases, case, subject, note):
    study = labkit.load_study(cases / case / "study.toml")
    gait, clean = study[subject].analyse("gait"), study["clean"].analyse("gait")
    assert peaks(gait) == pytest.approx(peaks(clean), abs=0.002)
    assert peaks(gait) == pytest.approx(MOMENTS, abs=0.05)
    new = [text for text in warnings_of(gait) if text.replace(subject, "clean") not in warnings_of(clean)]
    assert bool(new) == bool(note)
    assert all(note in text for text in new)


@pytest.mark.slow
def test_a_plate_without_its_spacing_gives_no_moments(cases):
    gait = labkit.load_study(cases / "66-type-3-origin-zero/study.toml")["faulty"].analyse("gait")
    assert not (gait.moments["ankle_plantarflexion_nm"].abs() > 10).any()
    assert any("ORIGIN" in text for text in warnings_of(gait))


@pytest.mark.slow
def test_a_woman_in_a_sheet_gets_a_womans_inertia(cases):
    study = labkit.load_study(cases / "70-sheet/study.toml")
    hips = {name: study[name].analyse("gait").curves["hip_extension_nm_kg"].mean for name in study}
    np.testing.assert_array_equal(hips["capital"], hips["clean"])
    np.testing.assert_array_equal(hips["woman"], hips["clean"])
    assert np.nanmax(np.abs(hips["not-stated"] - hips["clean"])) > 0.005


@pytest.mark.slow
def test_walks_with_their_own_forces_give_the_true_moment(cases):
    visit = next(iter(proposed(cases / "63-forces-of-another-walk").visits.values()))
    assert visit.measures["mass_kg"] == pytest.approx(64, abs=0.3)
    assert peaks(visit.limbs["right"].analyse("gait"))["ankle_plantarflexion"] == pytest.approx(1.23, abs=0.06)
