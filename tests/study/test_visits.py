"""What a visit is, and that each of its results is computed once."""

import gc
import os
import weakref

import numpy as np
import pytest

import labkit
from labkit import LabkitError
from labkit.analyses.gait import analysis as movement_analysis
from labkit.analyses.leg import analysis as leg_analysis
from labkit.simulate import SimulatedPerson, SimulatedWalk
from labkit.study.limb import Computed, Limb
from labkit.study.pairing import visits_of
from simulated_walks import visit_entry
from support import write_study

BOTH = """
[defaults]
side = "both"
static = "{id}/standing.c3d"
segments.thigh = ["{S}THI", "{S}KNE"]
left.segments.foot = ["LHEE", "LTOE", "LMT5"]
left.landmarks.heel = "LCAL"

[[subjects]]
id = "S01-pre"
person = "S01"
visit = "pre"
group = "patients"
segments.foot = ["{S}HEE", "{S}TOE"]
right.measures.knee_width_mm = 98
movements.barefoot = { activity = "Walking", trials = "{visit}/{side}_*.c3d" }
movements.sprint = { activity = "running", trials = [] }
"""


def study_of(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return labkit.load_study(folder / "study.toml")


def pairs(study):
    return {name: sorted(limb.id for limb in visit.limbs.values()) for name, visit in study.visits.items()}


def limb(name, side, trials=None, static="standing.c3d", **more):
    return {"id": name, "side": side, "static": static, **more} | ({"gait": {"trials": trials}} if trials else {})


def test_an_entry_with_both_sides_is_a_visit_of_two_limbs(tmp_path):
    study = study_of(tmp_path, BOTH)
    visit = study.visits["S01-pre"]
    assert (list(study), list(study.visits)) == (["S01-pre-R", "S01-pre-L"], ["S01-pre"])
    assert (visit.person, visit.name, visit.group) == ("S01", "pre", "patients")
    assert visit.movements == {"barefoot": "walking", "sprint": "running"}
    left, right = visit.limbs["left"].settings, visit.limbs["right"].settings
    assert (left["static"], left["segments"]["thigh"]) == ("S01-pre/standing.c3d", ["LTHI", "LKNE"])
    assert left["segments"]["foot"] == ["LHEE", "LTOE"], "an entry's own key wins over a side's default"
    assert (left["landmarks"], right["landmarks"]) == ({"heel": "LCAL"}, {})
    assert (left["measures"], right["measures"]) == ({}, {"knee_width_mm": 98})
    assert right["movements"]["barefoot"]["trials"] == ["pre/right_*.c3d"]
    assert right["movements"]["sprint"]["lowpass_hz"] > right["movements"]["barefoot"]["lowpass_hz"]
    assert study["S01-pre-L"].analyses == ["gait"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"running"', '"runing"', "Did you mean 'running'"),
        ('activity = "running", ', "", "movements.sprint.activity is missing"),
        ("right.measures.knee_width_mm = 98", 'right.static = "other.c3d"', "same static"),
        ("right.measures", "right.mesures", "Did you mean 'measures'"),
        ("movements.sprint", "movements.Barefoot", "two are named 'barefoot'"),
        ('visit = "pre"', 'visit = "pre"\n[[subjects]]\nid = "s01-pre"', "used twice"),
        ('visit = "pre"', 'visit = "pre"\n[[subjects]]\nid = "S01-pre-L"\nside = "left"', "used twice"),
    ],
)
def test_mistakes_in_a_visit_are_named(tmp_path, old, new, words):
    with pytest.raises(LabkitError, match=words):
        study_of(tmp_path, BOTH.replace(old, new))


def test_two_conditions_on_one_standing_trial_are_paired_by_their_trials(tmp_path):
    limbs = [limb("1", "right", "bare.c3d"), limb("2", "right", "shod.c3d"), limb("3", "left", "./shod.c3d")]
    study = labkit.load_study(write_study(tmp_path, *limbs, limb("4", "left", "bare.c3d", "./standing.c3d")))
    assert pairs(study) == {"1": ["1", "4"], "2": ["2", "3"]}
    assert {(visit.entry.placement, visit.person) for visit in study.visits.values()} == {("1", "1")}


def test_without_shared_trials_limbs_are_paired_by_their_ids(tmp_path):
    names = {"barefoot_right": "right", "shod-R": "right", "shod-L": "left", "barefoot_left": "left"}
    others = [limb("alone", "left", static="other.c3d"), limb("no side", None, static="third.c3d")]
    del others[1]["side"]
    study = labkit.load_study(write_study(tmp_path, *(limb(*each) for each in names.items()), *others))
    expected = {"barefoot": ["barefoot_left", "barefoot_right"], "shod": ["shod-L", "shod-R"], "alone": ["alone"]}
    assert pairs(study) == expected | {"no side": []}


def test_two_people_in_one_file_are_not_paired(tmp_path):
    study = labkit.load_study(write_study(tmp_path, limb("R", "right", person="A"), limb("L", "left", person="B")))
    assert {name: visit.person for name, visit in study.visits.items()} == {"R": "A", "L": "B"}


def test_measures_named_visit_and_group_give_those_keys_and_stay_measures(tmp_path):
    (tmp_path / "people.csv").write_text(
        'id,side,Group,visit,right,left.segments.foot\nS1,both,controls,2,yes,"A,B,C"\n'
    )
    visit = study_of(tmp_path, '[[subjects_from]]\nsheet = "people.csv"').visits["S1"]
    assert (visit.group, visit.name) == ("controls", "2")
    assert visit.measures == {"Group": "controls", "visit": 2, "right": "yes"}
    assert [bool(each.settings["segments"]) for each in visit.limbs.values()] == [False, True]


@pytest.fixture(scope="module")
def walker(tmp_path_factory):
    folder, person = tmp_path_factory.mktemp("visit"), SimulatedPerson()
    walks = {name: SimulatedWalk(person, treadmill=True).record(strides=2, seed=1, noise_mm=0.3) for name in "ab"}
    return folder, visit_entry(folder, person, {name: ("walking", trial) for name, trial in walks.items()})


@pytest.fixture
def counts(monkeypatch):
    counts = {"fits": 0, "trackings": 0}

    def counted(module, function, key):
        real = getattr(module, function)
        monkeypatch.setattr(module, function, lambda *args: counts.update({key: counts[key] + 1}) or real(*args))

    counted(leg_analysis, "_compute", "fits")
    counted(movement_analysis, "tracked_trial", "trackings")
    return counts


def test_each_result_is_computed_once_until_one_of_its_own_inputs_changes(walker, counts):
    folder, entry = walker
    study = labkit.load_study(write_study(folder, entry))
    visit = study.visits["P"]
    first, second = visit.movement("a"), visit.movement("b")
    assert study["P-L"].analyse("gait").curves is first["left"].curves
    assert study["P-L"].analyse("leg") is visit.legs()["left"] is second["left"].leg
    assert counts == {"fits": 2, "trackings": 2}

    status = (folder / "b.c3d").stat()
    os.utime(folder / "b.c3d", ns=(status.st_atime_ns, status.st_mtime_ns + 10**9))
    assert visit.movement("a") is first
    assert visit.movement("b") is not second
    assert counts["trackings"] == 3


def test_correcting_an_event_tracks_nothing_again(walker, counts):
    folder, entry = walker
    computed = Computed(labkit.load_study(write_study(folder, entry))["P-R"].limb.files)

    def movement(**more):
        changed = entry | {"movements": {"a": entry["movements"]["a"] | more}}
        subjects = {name: each.limb.settings for name, each in labkit.load_study(write_study(folder, changed)).items()}
        return Limb(subjects["P-R"], visits_of(subjects)["P"], folder / "study.toml", computed).movement("a")

    before, after = movement(), movement(corrections={"a.c3d": {"drop_cycles": [0.5]}})
    assert (before["right"].values["cycles"].value, after["right"].values["cycles"].value) == (2, 1)
    assert counts == {"fits": 2, "trackings": 1}
    filtered = movement(lowpass_hz=6)
    assert counts == {"fits": 2, "trackings": 2}
    assert not np.allclose(filtered["right"].angles.knee_flexion_deg, before["right"].angles.knee_flexion_deg)


def test_a_mass_from_another_movements_file_follows_that_file(tmp_path):
    person = SimulatedPerson()
    walk = SimulatedWalk(person, treadmill=True).record(strides=2)
    movements = {"a": ("walking", walk.replace(measures={"mass_kg": 70})), "b": ("walking", walk.replace(measures={}))}
    entry = visit_entry(tmp_path, person, movements) | {"measures": {}}
    labkit.write_c3d(person.standing(5).replace(measures={}, plates=()), tmp_path / "standing.c3d")
    visit = labkit.load_study(write_study(tmp_path, entry)).visits["P"]
    before = visit.movement("b")["right"]

    labkit.write_c3d(walk.replace(measures={"mass_kg": 77}), tmp_path / "a.c3d")
    after = visit.movement("b")["right"]
    assert after.leg is before.leg
    peaks = [np.nanmax(each.curves["vertical_force_bw"].mean) for each in (before, after)]
    assert peaks[0] / peaks[1] == pytest.approx(77 / 70, rel=1e-3)


def test_a_study_lets_go_of_visits_that_nobody_holds(tmp_path):
    study = labkit.load_study(write_study(tmp_path, *(limb(f"S{n}", "left", static=f"{n}.c3d") for n in range(5))))
    held, dropped = study["S0"], weakref.ref(study["S1"].limb.computed)
    for subject in study.values():
        assert subject.id
    gc.collect()
    assert dropped() is None
    assert study["S0"].limb.computed is held.limb.computed


def test_one_legs_fault_does_not_cost_the_other_its_result(walker):
    folder, entry = walker
    study = labkit.load_study(write_study(folder, entry | {"left": entry["left"] | {"landmarks": {"heel": "LHEEL"}}}))
    walk = study.visits["P"].movement("a")
    assert list(walk) == ["right"]
    assert [each.code for each in walk.warnings] == ["leg_failed"]
    for ask in (lambda: walk["left"], lambda: study["P-L"].analyse("gait")):
        with pytest.raises(LabkitError, match=r"subject P-L.*LHEEL"):
            ask()
    with pytest.raises(LabkitError, match="no movement 'c'"):
        study.visits["P"].movement("c")
