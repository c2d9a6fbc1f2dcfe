"""Edits of entries that stand for both legs, and of limbs that share a standing trial."""

import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labkit import LabkitError, Trial, load_study, write_c3d
from labkit.simulate import SimulatedPerson
from labkit.study.draft import Draft
from labkit.study.edits import value_at

STUDY = """\
# Two visits
[defaults]
side = "both"
segments.thigh = ["{S}THI", "{S}THAP", "{S}THAD"]
landmarks = { right_asis = "RASI", left_asis = "LASI", heel = "{S}HEE", toe = "{S}TOE" }

[[subjects]]
id = "S01"  # the first
static = "{id}/standing.c3d"
leg.trials = ["{id}/star_{side}.c3d"]

[subjects.movements]
barefoot = { activity = "walking", trials = ["{id}/walk_*.c3d"] }

[subjects.left]
segments.foot = ["LHEE", "LTOE", "LVMH"]
landmarks.toe = "LVMH"

[[subjects]]
id = "S02"
static = "S02/standing.c3d"
movements.shod.activity = "running"
movements.shod.trials = ["S02/run.c3d"]
"""
STANDING = SimulatedPerson().standing(3)


@pytest.fixture
def draft(tmp_path):
    write_c3d(STANDING, tmp_path / "S01/standing.c3d")
    (tmp_path / "study.toml").write_text(STUDY)
    return Draft(tmp_path / "study.toml", autosave=True)


def stored(draft):
    assert draft.save_error is None
    return {name: limb.settings for name, limb in load_study(draft.path).items()}


def entry(draft, place=0):
    return tomllib.loads(draft.path.read_text())["subjects"][place]


def test_one_limb_goes_into_its_side_and_both_go_into_the_entry(draft):
    draft.edit("S01-L", {("landmarks", "heel"): "LCAL"})
    assert entry(draft)["left"]["landmarks"] == {"toe": "LVMH", "heel": "LCAL"}
    assert stored(draft)["S01-R"]["landmarks"]["heel"] == "RHEE"
    draft.edit_both_legs("S01-R", {("landmarks", "heel"): "RNAV", ("landmarks", "toe"): "RTOE"})
    assert entry(draft)["landmarks"] == {"heel": "{S}NAV", "toe": "{S}TOE"}
    assert entry(draft)["left"] == {"segments": {"foot": ["LHEE", "LTOE", "LVMH"]}}
    assert "# the first" in draft.path.read_text()


def test_a_key_of_the_whole_visit_reaches_both_limbs(draft):
    draft.edit("S01-L", {("measures", "mass_kg"): 31.0, ("group",): "patients", ("measures", "knee_width_mm"): 80.0})
    assert (entry(draft)["measures"], entry(draft)["group"]) == ({"mass_kg": 31.0}, "patients")
    assert entry(draft)["left"]["measures"] == {"knee_width_mm": 80.0}
    with pytest.raises(LabkitError, match="stands for both legs"):
        draft.edit("S01-L", {("side",): "right"})


def test_gait_means_the_first_walk_and_each_foot_has_its_own_events(draft):
    before = tomllib.loads(STUDY)
    draft.edit("S01-R", {("gait", "corrections", "S01/walk_1.c3d"): {"foot_off": [1.5]}})
    right, left = (stored(draft)[name] for name in ("S01-R", "S01-L"))
    assert right["movements"]["barefoot"]["corrections"]["S01/walk_1.c3d"]["foot_off"] == [1.5]
    assert ("gait" in right, left["movements"]["barefoot"]["corrections"]) == (False, {})
    draft.undo()
    assert tomllib.loads(draft.path.read_text()) == before


def test_rename_copy_and_delete_keep_each_limbs_settings_and_can_be_undone(draft):
    first = stored(draft)
    draft.rename_subject("S01-L", "Ann")
    assert stored(draft)["Ann-L"] == first["S01-L"] | {"id": "Ann-L", "person": "Ann"}
    assert entry(draft)["leg"]["trials"] == ["S01/star_{side}.c3d"]
    draft.copy_subject("Ann", "Bo")
    for side in "RL":
        assert stored(draft)[f"Bo-{side}"] == first[f"S01-{side}"] | {"id": f"Bo-{side}", "person": "Bo"}
    with pytest.raises(LabkitError, match="both legs already"):
        draft.mirror_subject("Bo-L", "other")
    draft.remove_subject("Ann-R")
    assert stored(draft)["Ann-L"] == first["S01-L"] | {"id": "Ann-L", "person": "Ann"}
    draft.remove_subject("S02")
    assert list(stored(draft)) == ["Ann-L", "Bo-R", "Bo-L"]
    while draft.can_undo:
        draft.undo()
    assert stored(draft) == first


_VALUES = {
    ("landmarks", "toe"): [None, "RA", "LA", {"midpoint": ["RA", "RB"]}, {"midpoint": ["LA", "LB"]}],
    ("segments", "thigh"): [None, ["RA", "RB"], ["LA", "LB"], {"body": "Thigh"}],
    ("segments", "foot"): [None, ["RA", "X"], ["LA", "X"]],
    ("leg", "trials"): [[], ["a_right.c3d"], ["a_left.c3d"]],
    ("measures", "arch"): [None, "R", "L", 2.0],
    ("mend", "a.c3d", "fill_gaps_s"): [0.1, 0.2],
    ("movements", "barefoot"): [None, {"activity": "squat", "trials": ["s.c3d"]}, {"activity": "cut"}],
}


@st.composite
def _edits(draw):
    key, visit = draw(st.sampled_from(list(_VALUES))), draw(st.sampled_from(["S01", "S02"]))
    sides = draw(st.sampled_from(["R", "L", "RL"]))
    return key, {f"{visit}-{side}": draw(st.sampled_from(_VALUES[key])) for side in sides}


@settings(max_examples=25)
@given(st.lists(_edits(), min_size=3, max_size=6))
def test_each_limb_gets_what_it_was_given_and_nothing_else(draft, edits):
    draft.path.write_text(STUDY)
    draft, first = Draft(draft.path, autosave=True), stored(draft)
    for key, values in edits:
        before = stored(draft)
        draft.edit_many({limb: {key: value} for limb, value in values.items()})
        for limb, after in stored(draft).items():
            found = value_at(after, key)
            if limb not in values:
                assert after == before[limb]
            elif key[0] == "movements" and values[limb]:
                assert {"trials": [], **values[limb]} == {name: found[name] for name in ("activity", "trials")}
            else:
                assert found == values[limb]
    while draft.can_undo:
        draft.undo()
    assert stored(draft) == first


def test_two_conditions_on_one_standing_trial_are_paired_and_edited_apart(draft):
    limbs = [("shod", "right"), ("bare", "right"), ("bare", "left"), ("shod", "left")]
    entries = (
        f'[[subjects]]\nid = "{number}"\nside = "{side}"\nstatic = "S01/standing.c3d"\ngait.trials = ["{name}.c3d"]\n'
        for number, (name, side) in zip("ABCD", limbs, strict=True)
    )
    draft.path.write_text("".join(entries))
    draft.reload()
    assert [draft.other_leg(name) for name in "ABCD"] == list("DCBA")
    draft.edit_both_legs("A", {("landmarks", "heel"): "RHEE"})
    assert [limb["landmarks"].get("heel") for limb in stored(draft).values()] == ["RHEE", None, None, "LHEE"]


def test_markers_whose_names_tell_no_side_are_mirrored_by_their_places(draft):
    numbers = {name: f"M{number}" for number, name in enumerate(STANDING.markers)}
    markers = {numbers[name]: path for name, path in STANDING.markers.items() if name != "LTIAD"}
    write_c3d(Trial(STANDING.rate, markers), draft.path.parent / "S01/standing.c3d")
    roles = {"right_asis": "RASI", "left_asis": "LASI", "heel": "{}HEE", "toe": "{}TOE"}
    marks = {s: {("landmarks", role): numbers[name.format(s)] for role, name in roles.items()} for s in "RL"}
    draft.edit_many({f"S01-{side}": changes for side, changes in marks.items()})
    shank = ["{}TIB", "{}TIAP", "{}TIAD"]
    notes = draft.edit_both_legs("S01-R", {("segments", "shank"): [numbers[name.format("R")] for name in shank]})
    assert stored(draft)["S01-L"]["segments"]["shank"] == [numbers["LTIB"], numbers["LTIAP"]]
    assert f"{numbers['RTIAD']} has no counterpart on the other leg." in notes


def test_an_offset_is_reflected_in_the_sagittal_plane(draft):
    across = np.mean(STANDING.markers["RASI"] - STANDING.markers["LASI"], axis=0)
    across /= np.linalg.norm(across)
    along = np.cross(across, [0.3, 0.5, 0.8])
    draft.edit_both_legs("S01-R", {("landmarks", "heel"): {"marker": "RHEE", "offset": list(20 * across + 9 * along)}})
    heel = stored(draft)["S01-L"]["landmarks"]["heel"]
    assert (heel["marker"], heel["offset"]) == ("LHEE", pytest.approx(9 * along - 20 * across, abs=0.06))


def test_an_undo_does_not_take_back_what_another_notebook_did_since(draft):
    other = Draft(draft.path, autosave=True)
    draft.edit("S01", {("up",): "y"})
    draft.edit("S01", {("group",): "a"})
    assert other.follow_file()
    other.edit("S01", {("group",): "b"})
    assert (draft.follow_file(), draft.follow_file()) == (True, False)
    with pytest.raises(LabkitError, match="changed elsewhere"):
        draft.undo()
    draft.undo()
    assert (entry(draft)["group"], "up" in entry(draft)) == ("b", False)
