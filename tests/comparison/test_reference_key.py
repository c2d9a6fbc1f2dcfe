"""The `reference` key of a study."""

import numpy as np
import pytest

import labkit
from labkit import Visit
from labkit.comparison import _in_study, reference_depends_on, reference_for, reference_of_group
from labkit.simulate import SimulatedPerson
from simulated_visits import visit_entry
from support import write_study

KNEE = "knee_flexion_deg"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three controls, of whom A also came as a patient. D's recording is missing."""
    folder = tmp_path_factory.mktemp("controls")
    walks = {"A": {"barefoot": 0}, "B": {"barefoot": 4, "fast": 30}, "C": {"barefoot": 8}, "A2": {"orthoses": 0}}
    entries = {
        name: visit_entry(folder, name, SimulatedPerson(), movements, strides=1, group="controls")
        for name, movements in walks.items()
    }
    entries["A2"] |= {"person": "A", "group": "patients"}
    entries["A2"]["movements"]["orthoses"]["reference"] = {"group": "Controls"}
    entries["B"]["movements"]["fast"]["reference"] = "norms.csv"
    entries["B"]["movements"]["barefoot"]["reference"] = {"group": "control"}
    lost = {"barefoot": {"activity": "walking", "trials": ["lost.c3d"]}}
    entries["D"] = entries["C"] | {"id": "D", "static": "lost_standing.c3d", "movements": lost}
    return labkit.load_study(write_study(folder, *entries.values()))


def test_a_group_gives_its_one_usual_movement_without_the_person(study):
    reference = reference_for(study, "A2", "orthoses")
    others = [study.visits[name].movement("barefoot")["right"].curves[KNEE].mean for name in "BC"]
    assert reference.curves[KNEE].mean == pytest.approx(np.mean(others, axis=0))
    assert reference.people == 2
    assert reference.notes[0].startswith("D is left out")
    files = {recording.file for recording in reference_depends_on(study, "A2", "orthoses")[1]}
    assert {name for name in files if "lost" not in name} == {
        f"{who}/{trial}.c3d" for who in "BC" for trial in ("standing", "barefoot")
    }


def test_a_saved_group_is_a_file_reference_for_everyone_else(study):
    assert reference_for(study, "C", "barefoot") is None
    assert [recording.file for recording in reference_depends_on(study, "B", "fast")[1]] == ["norms.csv"]
    reference_of_group(study, "controls", "barefoot", without="B").save(study.path.parent / "norms.csv")
    result = labkit.compare(study.visits["B"].movement("fast"), reference_for(study, "B", "fast"))
    assert result["right"].curves[KNEE].mean.mean() == pytest.approx(26, abs=2)


def test_a_group_that_cannot_serve_says_why(study):
    with pytest.raises(labkit.LabkitError, match=r"reference of barefoot.*Did you mean 'controls'"):
        reference_for(study, "B", "barefoot")
    with pytest.raises(labkit.LabkitError, match="has 0 apart from A"):
        reference_of_group(study, "patients", "barefoot", without="A")


def test_another_process_takes_the_controls_from_the_cache_until_a_recording_changes(study, tmp_path, monkeypatch):
    analysed, movement = [], Visit.movement
    monkeypatch.setattr(Visit, "movement", lambda visit, name: analysed.append(visit.id) or movement(visit, name))

    def in_a_new_process():
        monkeypatch.setattr(_in_study, "_MEANS", _in_study.Memo())
        analysed.clear()
        return reference_for(study, "A2", "orthoses", cache=tmp_path).curves[KNEE].sd

    first = in_a_new_process()
    assert (in_a_new_process().tolist(), analysed) == (first.tolist(), ["D"])
    (study.path.parent / "C/barefoot.c3d").touch()
    in_a_new_process()
    assert analysed == ["C", "D"]
