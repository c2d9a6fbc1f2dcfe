"""People, mass and forces in other laboratories' folders, against the values that come with those folders."""

import json
import random
import tomllib

import pytest

import labkit
from lab_studies import STUDIES, lab_study
from labkit.proposal import propose_study


def linked(source, folder, numbered):
    """A folder of links to the recordings, and each link's original. Numbered, they all lie in one folder."""
    files = sorted(path for path in source.rglob("*") if path.is_file() and "LICENSE" not in path.name)
    random.Random(3).shuffle(files)
    originals = {}
    for number, path in enumerate(files):
        name = f"{number}{path.suffix}" if numbered else path.relative_to(source).as_posix()
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).symlink_to(path)
        originals[name] = path.relative_to(source).as_posix()
    return originals


@pytest.mark.parametrize("numbered", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["named", "numbered"])
@pytest.mark.parametrize("lab", STUDIES)
def test_people_mass_and_forces(shared, tmp_path, lab, numbered):
    labs = shared / "recordings/labs"
    expected = json.loads((labs / "expected.json").read_text(encoding="utf-8"))[lab]
    originals = linked(labs / lab, tmp_path, numbered)
    proposal = propose_study(tmp_path)
    visits = labkit.load_study(proposal.write()).visits
    assert len({visit.person for visit in visits.values()}) == len(visits) == len(expected["people"])

    people = {person["id"]: person for person in expected["people"]}
    for each in proposal.files:
        file = expected["files"][originals[each.file]]
        if file["role"].startswith("forces-for-"):
            assert originals[each.role.removeprefix("forces of ")] == file["role"].removeprefix("forces-for-")
        person = people[file.get("person", expected["people"][0]["id"])]
        mass_kg = visits[each.visit].measures.get("mass_kg")
        if person["mass_from"]:
            assert mass_kg == pytest.approx(person["mass_kg"], abs=0.2)
        elif mass_kg is not None:  # the plates and the source's own scales differ by this much
            assert mass_kg == pytest.approx(person["mass_kg"], rel=0.05)
        else:
            assert ("measures", "mass_kg") in [question.key for question in proposal.questions]
    for question in proposal.questions:
        assert bool(tomllib.loads(question.line)) == bool(question.key)


def test_conditions_and_what_the_files_state(shared):
    labs = shared / "recordings/labs"
    for visit in propose_study(labs / "child-walk").visits:
        movements = {
            name: (len(table["trials"]), table.get("keep_turns")) for name, table in visit["movements"].items()
        }
        assert movements == {"walking_straight": (1, None), "walking_turn": (1, True)}
    (child,) = propose_study(labs / "child-cerebral-palsy").visits
    assert child["measures"] == {"mass_kg": 41.5, "height_mm": 1610, "age_years": 15, "sex": "male"}
    (runner,) = propose_study(labs / "run-speeds").visits
    assert runner["static"] == "RBDS001static.c3d"
    assert [table["trials"] for table in runner["movements"].values()] == [
        [{"file": "RBDS001runT25markers.txt", "units": "mm", "forces": "RBDS001runT25forces.txt"}],
        ["RBDS001runT35.c3d"],
    ]


@pytest.mark.slow
@pytest.mark.parametrize("lab", ["child-walk", "knee-implant", "run-speeds", "stairs-pig", "walk-jump-squat"])
def test_the_results_are_those_of_a_study_written_by_hand(shared, tmp_path, lab):
    linked(shared / "recordings/labs" / lab, tmp_path / "new", numbered=False)
    proposed = labkit.load_study(propose_study(tmp_path / "new").write())
    visits = [next(iter(study.visits.values())) for study in (proposed, lab_study(shared, lab, tmp_path / "by hand"))]
    assert sorted(visits[0].movements.values()) == sorted(visits[1].movements.values())
    activity = next(iter(visits[1].movements.values()))
    found, expected = (
        visit.movement(next(name for name, own in visit.movements.items() if own == activity)) for visit in visits
    )
    for side in ("right", "left"):
        ours, theirs = (each[side].values["peak_knee_flexion_deg"].value for each in (found, expected))
        assert ours == pytest.approx(theirs, abs=3)
