"""The person's mass, height, age and sex, from wherever a laboratory keeps them."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import labkit
from labkit.inputs.files import Files
from labkit.inputs.measures import person_measure, unread_measures
from labkit.physics.weight import mass_over_cycles
from labkit.recordings import Plate
from labkit.recordings.person import PERSON_MEASURES
from labkit.simulate import SimulatedPerson, SimulatedWalk
from labkit.study.entry import validate

PERSON = SimulatedPerson(mass_kg=64)
STANDING = PERSON.standing(30)
ALL = {"mass_kg": 64.5, "height_mm": 1720, "age_years": 31, "sex": "female"}
BESIDE = {
    "people.csv": "Subject,Age,Height (cm),Body mass (kg),Gender\nS1,20,180,80,M\nS02,31,172,64.5,F\n",
    "Probanden.csv": "Studie 4\nProband;Gewicht;Größe;Alter;Geschlecht\n1;80,0;1,80;20;m\n2;64,5;1,72;31;w\n",
    "info.txt": "FileName\tMass\tHeight\tAge\tSex\n"
    + "S02_static.c3d\t64.5\t172\t31\tF\nS02_walk.c3d\t64.5\t172\t31\tF\n",
    "metadata/visits.csv": "id,visit,weight,height,age,sex\nS02,post,70,172,32,f\nS02,pre,64.5,172,31,f\n",
    "S02/sessionMetadata.yaml": "gender_mf: Woman\nheight_m: 1.72\nmass_kg: 64.5\nage: 31\nname: x\n",
    "S02/_subject.json": '{"sex": "female", "massKg": 64.5, "heightM": 1.72, "ageYears": 31}',
    "S02/S02.mp": "$Bodymass = 64.5\r\n$Height = 1720\r\n$LLegLength = 900\r\n$Age = 31\r\n$Sex = F\r\n",
    "S02_scale.xml": "<!--mass: 1--><mass> 64.5 </mass><height>1720</height><age>31</age><Sex>female</Sex>",
    "S02/README.md": "# Notes\n- Weight: 64.5 kg\n- Height: 172 cm\n- **Age**: 31 years\n- Sex: female\n",
}


def found(folder, trial=STANDING, **more):
    labkit.write_c3d(trial, folder / "S02/S02_static.c3d")
    markers = {"segments": PERSON.segments("right"), "landmarks": PERSON.landmarks("right")}
    settings = validate({"id": "a", "person": "S02", "visit": "pre", "static": "S02/S02_static.c3d", **markers, **more})
    return {name: each for name in PERSON_MEASURES if (each := person_measure(name, settings, Files(folder)))}


def values(measures):
    return {name: measure.value for name, measure in measures.items()}


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="")


@pytest.mark.parametrize("file", BESIDE)
def test_a_file_beside_the_recordings_gives_the_measures_and_is_named(tmp_path, file):
    write(tmp_path / file, BESIDE[file])
    measures = found(tmp_path)
    assert values(measures) == ALL
    assert measures["mass_kg"].source == file


def test_a_workbook_in_pounds_and_inches(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (["Participant ID", "Weight (lbs)", "Height (in)"], ["s-2", 150, 70]):
        workbook.active.append(row)
    workbook.save(tmp_path / "people.xlsx")
    assert values(found(tmp_path)) == {"mass_kg": 68.04, "height_mm": 1778}


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("people.csv", "id,mass\nS021,80\nS20,81\n"),
        ("people.csv", "id,mass\nS02,80\nS02,90\n"),
        ("people.csv", "id,mass,height,sex\nS02,640,68,1\n"),
        ("people.csv", ",Subject,Trial,mass\n2,7,2,80\n3,8,1,81\n"),
        ("template.xml", "<mass>75</mass>"),
        ("S021_scale.xml", "<mass>75</mass>"),
        ("S02/model.xml", "<mass>11.7</mass><mass>9.3</mass>"),
    ],
    ids=["others", "two values", "no person's values", "other numbers", "nobody's", "another's", "segments"],
)
def test_what_may_be_anothers_or_is_unclear_is_not_used(tmp_path, file, text):
    write(tmp_path / file, text)
    assert found(tmp_path) == {}


def test_the_study_wins_then_the_recording_then_the_sheet(tmp_path):
    write(tmp_path / "people.csv", BESIDE["people.csv"])
    trial = STANDING.replace(measures={"mass_kg": 60.0, "height_mm": 1700.0}, sex="male")
    measures = found(tmp_path, trial, measures={"Weight (kg)": 55})
    assert values(measures) == {"mass_kg": 55, "height_mm": 1700, "age_years": 31, "sex": "male"}


def test_a_value_that_is_not_understood_is_named():
    (warning,) = unread_measures("sex", validate({"id": "a", "measures": {"Gender": 2}}))
    assert "measures.Gender is 2.0" in warning


def standing_on(shares, ahead_mm=300):
    """A plate under each foot whose share of the weight is given. Each reaches `ahead_mm` in front of the heel."""
    plates = []
    for letter, share in shares.items():
        heel, toe = (STANDING.markers[letter + name][0] * [1, 1, 0] for name in ("HEE", "TOE"))
        forward = (toe - heel) / np.linalg.norm(toe - heel)
        across = 70 * np.cross(forward, [0, 0, 1])
        back, front = heel - 100 * forward, heel + ahead_mm * forward
        corners = np.array([front - across, front + across, back + across, back - across])
        force = np.tile([0, 0, share * 64 * 9.80665], (STANDING.frames, 1))
        plates.append(Plate(STANDING.time_s, force, 0 * force, (heel + toe) / 2, [0, 0, 1], corners))
    return STANDING.replace(plates=plates)


def test_plates_weigh_only_a_person_who_is_wholly_on_them(tmp_path):
    mass = found(tmp_path, standing_on({"R": 0.55, "L": 0.45}))["mass_kg"]
    assert (mass.value, mass.is_weighed) == (64, True)
    assert found(tmp_path, standing_on({"R": 0.55})) == {}
    assert found(tmp_path, standing_on({"R": 0.47, "L": 0.4}, ahead_mm=180)) == {}


def test_toes_beyond_a_real_plate_give_no_mass(shared, tmp_path):
    real = labkit.read_trial(shared / "recordings/gait/clinic-a/static.c3d").replace(measures={})
    segments = {"pelvis": ["RASI", "LASI", "RPSI", "LPSI"], "foot": ["RTOE", "RHEE"]}
    assert found(tmp_path, real, segments=segments, landmarks={"heel": "RHEE"}) == {}


def test_whole_cycles_weigh_despite_an_offset_and_not_with_a_belt_missing():
    right, left = SimulatedWalk(PERSON, treadmill=True).record(strides=4).plates
    assert mass_over_cycles([right, replace(left, force=left.force - [0, 0, 35])]) == pytest.approx(64, abs=0.3)
    assert mass_over_cycles([right]) is None
    assert mass_over_cycles(SimulatedWalk(PERSON).record(strides=4).plates) is None
