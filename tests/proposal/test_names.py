"""What the names of folders and files are taken for. No recording is read."""

import numpy as np
import pytest

from labkit.proposal._conditions import movements_of
from labkit.proposal._forces import named_forces
from labkit.proposal._people import names_of
from labkit.proposal.contents import Stretch, Use


def named(layout):
    """Each visit's person, name and group. The letter after each prefix is the body that was recorded."""
    visits = []
    for at, (prefix, body) in enumerate(item.rsplit("=") for item in layout.split(",")):
        build = np.array([240, 450, 400, 900, 200]) + 25.0 * "abcdefgh".index(body) + at % 3
        pattern = prefix.strip() if "*" in prefix else prefix.strip() + "*"
        visits.append(([pattern.replace("*", name) + ".c3d" for name in ("static", "walk1", "walk2")], build))
    questions = []
    names = names_of(visits, "root", questions)
    assert len({each.id.casefold() for each in names}) == len(names)
    return " ".join(
        ":".join([each.person, each.visit or "", each.group or ""]).rstrip(":") for each in names
    ), questions


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ("=a", "root"),
        ("MarkerData/=a", "root"),
        ("data/S01/c3d/=a, data/S02/c3d/=b", "S01 S02"),
        ("ann/=a, bo/=b", "ann bo"),
        ("*/S01=a, */S02=b", "S01 S02"),
        ("*_S01=a, *_S02=b", "S01 S02"),
        ("WBDS01=a, WBDS02=b", "WBDS01 WBDS02"),
        ("01_=a, 02_=b", "01 02"),
        ("1/=a, 2/=b", "1 2"),
        ("T01/=a, T02/=b, T03/=c", "T01 T02 T03"),
        ("Control1/=a, Control2/=b, Patient1/=c", "Control1 Control2 Patient1"),
        ("patient_01/=a, patient_02/=b", "patient_01 patient_02"),
        ("pre/=a, post/=a", "root:pre root:post"),
        ("treadmill-run/=a, jump/=b", "treadmill-run jump"),
        ("barefoot/=a, shod/=a", "root:barefoot root:shod"),
        ("controls/S01_=a, patients/S07_=b", "S01::controls S07::patients"),
        ("sub-01/ses-01/=a, sub-01/ses-02/=a, sub-02/ses-01/=b", "sub-01:ses-01 sub-01:ses-02 sub-02:ses-01"),
        ("sub-01_ses-pre_=a, sub-01_ses-post_=a", "sub-01:ses-pre sub-01:ses-post"),
        ("S01/2024-05-17/=a, S01/2024-11-02/=a", "S01:2024-05-17 S01:2024-11-02"),
        ("S01 6 months/=a, S01 baseline/=a", "S01:6_months S01:baseline"),
        ("S01Pre_=a, S01Post_=a, S02Pre_=b", "S01:Pre S01:Post S02:Pre"),
        ("S01_morning/=a, S01_evening/=a, S02_morning/=b", "S01:morning S01:evening S02:morning"),
        ("vorher/ann/=a, nachher/ann/=a, vorher/bo/=b, nachher/bo/=b", "ann:vorher ann:nachher bo:vorher bo:nachher"),
        ("ann/rested/=a, ann/tired/=a, bo/rested/=b, bo/tired/=b", "ann:rested ann:tired bo:rested bo:tired"),
        ("dancers/P1/=a, dancers/P2/=b, rowers/P1/=c", "dancers-P1::dancers dancers-P2::dancers rowers-P1::rowers"),
        ("dancers/ann/=a, dancers/bo/=b, rowers/cy/=c", "ann::dancers bo::dancers cy::rowers"),
        ("OA/K07/pre/=a, OA/K07/post/=a, healthy/K08/pre/=b", "K07:pre:OA K07:post:OA K08:pre:healthy"),
        ("control_S01/=a, patient_S01/=b", "control-S01::control patient-S01::patient"),
        ("ACL2021_ann/=a, ACL2021_bo/=b", "ACL2021_ann ACL2021_bo"),
        ("a b/=a, a+b/=b, con/=c", "a_b a_b-2 con-2"),
        ("Иван/=a, 山田/=b, สมชาย/=c", "Иван 山田 สมชาย"),
    ],
)
def test_people_visits_and_groups(layout, expected):
    assert named(layout)[0] == expected


def test_a_name_that_the_build_contradicts_is_a_question():
    names, (question,) = named("S01/pre/=a, S01/post/=d")
    assert names == "S01:pre S01-post:post"
    assert (question.visit, question.line) == ("S01-post", 'person = "S01"')


def test_one_build_under_two_names_is_a_question():
    names, (question,) = named("rested/=a, tired/=a")
    assert (names, question.visit, question.line) == ("rested tired", "tired", 'person = "rested"')


def test_names_too_long_for_a_folder_stay_apart():
    assert len(set(named(f"{'ü' * 120}1/=a, {'ü' * 120}2/=b")[0].split())) == 2


def grouped(*files, role="walking", **content):
    uses = [
        Use(Stretch(file), role, **{key: values[at] for key, values in content.items()})
        for at, file in enumerate(files)
    ]
    (movements,) = movements_of([(uses, frozenset({"s01"}))])
    return {each.name + "!" * each.is_turning: len(each.uses) for each in movements}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("S01_walk1 S01_walk2 S01_gait_03", {"walking": 3}),
        ("Anna01 Anna02 Anna03", {"walking": 3}),
        ("walk_L1 walk_R1 walk_left_2", {"walking": 3}),
        ("Trial1/walk Trial2/walk_filtered", {"walking": 2}),
        ("afo_1 afo_2 barefoot_1", {"walking_barefoot": 1, "walking_afo": 2}),
        ("walk1 walkFast1 walkfast2 slowwalk", {"walking": 1, "walking_fast": 2, "walking_slow": 1}),
        ("Turn/x25 Straight/x06", {"walking_straight": 1, "walking_turn!": 1}),
        ("uturn_1 uturn_2", {"walking!": 2}),
        ("walk_10kg_1 walk_10kg_2 walk_20kg_1", {"walking_10kg": 2, "walking_20kg": 1}),
        ("slope5_01 slope5_02 slope10_01 slope10_02", {"walking_slope5": 2, "walking_slope10": 2}),
    ],
)
def test_conditions_from_names(files, expected):
    assert list(grouped(*(f"{name}.c3d" for name in files.split())).items()) == list(expected.items())


def test_conditions_from_the_content():
    assert grouped("1", "2", "3", manner=["turning", "", ""]) == {"walking": 2, "walking_turning!": 1}
    assert grouped("1", "2", manner=["turning", "turning"]) == {"walking!": 2}
    assert grouped("1", "2", role="stairs", manner=["up", "down"]) == {"stairs_up": 1, "stairs_down": 1}
    on_a_belt = {"treadmill": [True] * 3, "speed_m_s": [0.8, 1.21, 1.24]}
    assert grouped("7", "8", "9", **on_a_belt) == {"walking_speed1": 1, "walking_speed2": 2}
    assert grouped("v08_a", "v12_a", "v12_b", **on_a_belt) == {"walking_v08": 1, "walking_v12": 2}


@pytest.mark.parametrize(
    ("trials", "forces", "expected"),
    [
        ("walk1.trc walk11.trc", "walk11_grf.mot", [None, 0]),
        ("walk_2.trc walk_1.trc", "GRF_walk01.mot walk02forces.txt", [1, 0]),
        ("A/Markers/w.trc B/Markers/w.trc", "B/ForceData/w_forces.mot", [None, 0]),
        ("markers/A/w.trc markers/B/w.trc", "grf/B/w.mot grf/A/w.mot", [1, 0]),
        ("A/optical/w.trc B/optical/w.trc", "A/kistler/w.mot B/kistler/w.mot", [0, 1]),
        ("S1/w.trc", "S2/w_grf.mot", [None]),
        ("Sub1walkT01mkr.txt Sub1walkT02mkr.txt", "Sub1walkT02grf.txt", [None, 0]),
    ],
)
def test_force_files_by_name(trials, forces, expected):
    found = named_forces(trials.split(), forces.split())
    assert [found.get(trial) for trial in trials.split()] == [
        None if at is None else forces.split()[at] for at in expected
    ]
