"""Force files, copies, units and sheets in simulated folders."""

import tomllib

import numpy as np
import pytest

import labkit
from labkit.proposal import propose_study
from labkit.simulate import SimulatedPerson, SimulatedWalk

PERSON = SimulatedPerson(mass_kg=64)
STANDING = PERSON.standing(20, noise_mm=0.3)


@pytest.fixture(scope="module")
def walks():
    """On a treadmill, all equally long, and with strides that differ by 4%."""
    recorded = (SimulatedWalk(PERSON, s, True).record(strides=5, force_rate=200, noise_mm=0.3) for s in (1, 1.04, 1.08))
    return [walk.trim(end_s=4.9) for walk in recorded]


def write_forces(walk, path):
    headings = [f"{word}{axis}{plate}" for plate in (1, 2) for word in ("F", "COP") for axis in "xyz"]
    columns = [each for plate in walk.plates for each in (plate.force, np.nan_to_num(plate.centre_of_pressure))]
    table = np.column_stack([walk.plates[0].time_s, *columns])
    np.savetxt(path, table, "%.4f", ",", header=",".join(["time", *headings]), comments="")


def write_table(trial, path, unit_mm):
    table = trial.to_dataframe().set_index("time_s") / unit_mm
    table.rename(columns=lambda name: name.removesuffix("_mm")).to_csv(path)


def forces(proposal):
    return {each.file: each.forces for each in proposal.files if each.forces}


def test_without_names_the_feet_tell_the_force_files_apart(walks, tmp_path):
    labkit.write_trc(STANDING, tmp_path / "0.trc")
    for walk, trial, file in zip(walks, "123", "564", strict=True):
        labkit.write_trc(walk, tmp_path / f"{trial}.trc")
        write_forces(walk, tmp_path / f"{file}.csv")
    assert forces(propose_study(tmp_path)) == {"1.trc": "5.csv", "2.trc": "6.csv", "3.trc": "4.csv"}


def test_a_file_that_fits_two_walks_alike_is_a_question(walks, tmp_path):
    for name, trial in {"0": STANDING, "1": walks[0], "2": walks[0]}.items():
        labkit.write_trc(trial, tmp_path / f"{name}.trc")
    write_forces(walks[0], tmp_path / "7.csv")
    proposal = propose_study(tmp_path)
    assert forces(proposal) == {}
    assert "other pairs fit about as well" in next(q.text for q in proposal.questions if q.topic == "forces")


def test_a_name_that_the_feet_contradict_is_a_question_whose_line_answers_it(walks, tmp_path):
    labkit.write_trc(STANDING, tmp_path / "static.trc")
    labkit.write_trc(walks[0], tmp_path / "walk.trc")
    write_forces(walks[0].replace(plates=walks[2].trim(1.5).plates), tmp_path / "walk_grf.csv")
    proposal = propose_study(tmp_path)
    (question,) = (question for question in proposal.questions if question.topic == "forces")
    assert forces(proposal) == {}
    trials = [{"file": "walk.trc", "forces": "walk_grf.csv"}]
    assert tomllib.loads(question.line) == {"movements": {"walking": {"trials": trials}}}
    assert question.line in proposal.write().read_text(encoding="utf-8")


def test_a_recording_in_two_formats_counts_once_though_turned_cropped_and_renamed(walks, tmp_path):
    labkit.write_c3d(STANDING, tmp_path / "static.c3d")
    labkit.write_c3d(walks[0], tmp_path / "a.c3d")
    for name, walk in (("b", walks[0].trim(0.73, 3.1)), ("c", walks[1])):
        turned = {marker: path[:, [1, 0, 2]] * [1, -1, 1] for marker, path in walk.markers.items()}
        labkit.write_trc(labkit.Trial(walk.rate, turned), tmp_path / f"{name}.trc")
    roles = {each.file: each.role for each in propose_study(tmp_path).files}
    assert roles == {"static.c3d": "standing", "a.c3d": "walking", "b.trc": "copy of a.c3d", "c.trc": "walking"}


@pytest.mark.parametrize(("units", "unit_mm"), [("mm", 1), ("cm", 10), ("m", 1000)])
def test_a_table_gets_its_unit_from_the_size_of_the_body(tmp_path, units, unit_mm):
    write_table(STANDING, tmp_path / "static.csv", unit_mm)
    proposal = propose_study(tmp_path)
    assert proposal.visits[0]["static"] == {"file": "static.csv", "units": units}
    assert [question.topic for question in proposal.questions] == ["units"] * (units == "cm")


def test_metres_that_are_called_millimetres(tmp_path):
    in_metres = {name: path / 1000 for name, path in STANDING.markers.items()}
    labkit.write_trc(STANDING.replace(markers=in_metres), tmp_path / "static.trc")
    assert propose_study(tmp_path).visits[0]["static"] == {"file": "static.trc", "units": "m"}


def test_a_sheets_mass_is_written_with_its_source_and_checked_against_the_plates(walks, tmp_path):
    for person in ("S1", "S2"):
        labkit.write_c3d(STANDING, tmp_path / person / "static.c3d")
        labkit.write_c3d(walks[0], tmp_path / person / "walk.c3d")
    (tmp_path / "people.csv").write_text("Subject,Mass\n1,65\n2,141\n")
    proposal = propose_study(tmp_path)
    assert "measures.mass_kg = 65.0  # from people.csv" in proposal.write().read_text(encoding="utf-8")
    assert [(question.visit, question.line) for question in proposal.questions] == [("S2", "measures.mass_kg = 64.0")]


def test_among_many_people_each_file_is_read_once_and_each_walk_has_its_own_forces(walks, tmp_path, monkeypatch):
    names = [f"S{number}" for number in range(1, 13)]
    for name in names:
        labkit.write_c3d(STANDING, tmp_path / f"{name}_static.c3d")
        labkit.write_c3d(walks[0].trim(end_s=2.4).replace(plates=[]), tmp_path / f"{name}_walk.c3d")
        write_forces(walks[0].trim(end_s=2.4), tmp_path / f"{name}_walk_grf.csv")
    read = []
    monkeypatch.setattr("labkit.proposal.folder.read_bytes", lambda path: read.append(path) or path.read_bytes())
    assert forces(propose_study(tmp_path)) == {f"{name}_walk.c3d": f"{name}_walk_grf.csv" for name in names}
    assert sorted(read) == sorted(tmp_path.iterdir())


def test_a_name_that_no_study_can_hold_is_passed_over(tmp_path):
    for name in ("static.c3d", "a\\b.c3d", "caf\udce9.c3d"):
        labkit.write_c3d(STANDING, tmp_path / name)
    proposal = propose_study(tmp_path)
    assert "Rename it" in proposal.doubts[0]
    assert labkit.load_study(proposal.write()).visits


def test_a_folder_for_each_format_makes_no_second_visit(walks, tmp_path):
    for number, person in enumerate(("S1", "S2")):
        moved = {name: path * (1 + number / 10) for name, path in STANDING.markers.items()}
        walk = {name: path * (1 + number / 10) for name, path in walks[0].markers.items()}
        labkit.write_c3d(STANDING.replace(markers=moved), tmp_path / f"c3d/{person}_static.c3d")
        labkit.write_trc(STANDING.replace(markers=moved), tmp_path / f"trc/{person}_static.trc")
        for name in ("walk1", "walk2") if number else ("walk1",):
            labkit.write_trc(labkit.Trial(walks[0].rate, walk), tmp_path / f"trc/{person}_{name}.trc")
        labkit.write_c3d(labkit.Trial(walks[0].rate, walk), tmp_path / f"c3d/{person}_walk1.c3d")
    trials = {visit["id"]: visit["movements"]["walking"]["trials"] for visit in propose_study(tmp_path).visits}
    assert trials == {"S1": ["c3d/S1_walk1.c3d"], "S2": ["trc/S2_walk1.trc", "trc/S2_walk2.trc"]}
