import tomllib

import pytest

from labkit import LabkitError, LabkitWarning, load_study
from labkit.study.draft import Draft
from support import real_leg, write_study

STUDY = """\
# Pilot, Zürich
[defaults]
side = "right"  # most are
static = "standing.c3d"

[defaults.segments]
shank = ["A", "B", "C"]
foot = ["D", "E", "F"]

[defaults.landmarks]
heel = "H"

[defaults.ankle]
lowpass_hz = 6

[[subjects]]
id = "Zoë"

[subjects.segments]
foot = { body = "Shoe" }

[subjects.ankle]
trials = ["a/*.c3d"]  # all of them

[[subjects]]
id = "S02"
person = "Zoë"
side = "left"
landmarks = { heel = "" }
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    return tmp_path / "study.toml"


def test_defaults_merge_key_by_key(path):
    study = load_study(path)
    first, second = study["Zoë"].settings, study["S02"].settings
    assert first["segments"] == {"shank": ["A", "B", "C"], "foot": {"body": "Shoe"}}
    assert (first["ankle"]["trials"], first["ankle"]["lowpass_hz"]) == (["a/*.c3d"], 6)
    assert (first["side"], second["side"]) == ("right", "left")
    assert (first["landmarks"], second["landmarks"]) == ({"heel": "H"}, {})
    assert [subject.person for subject in study.values()] == ["Zoë", "Zoë"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_by_notepad_reads_the_same(path, encoding):
    expected = load_study(path)["Zoë"].settings
    path.write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    assert load_study(path)["Zoë"].settings == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lowpass_hz", "lowpas_hz", r"\[defaults\]: ankle: 'lowpas_hz' is not a known key. Did you mean 'lowpass_hz'"),
        ("[subjects.ankle]", "[subjects.ankel]", "subject Zoë: 'ankel' is not a known key. Did you mean 'ankle'"),
        ("[defaults]", "[default]", "Did you mean 'defaults'"),
        ("[defaults]", "", "'side' stands outside any table"),
        ("body =", "bdy =", "segments.foot: 'bdy' is not a known key. Did you mean 'body'"),
        ('"left"', '"links"', "subject S02: side should be 'right', 'left' or 'both', not 'links'"),
        ("= 6", '= "6"', "lowpass_hz should be a number, without quotes"),
        ("= 6", "= -6", "greater than or equal to 0"),
        ("lowpass_hz = 6", "fixed = { p13 = 1 }", "'p13' is not a parameter"),
        ('id = "S02"', 'id = "zoë"', "used twice"),
        ('id = "S02"', "", "subject 2: id is missing"),
        ('id = "S02"', 'id = "../S02"', "cannot name a folder"),
        ("a/*.c3d", r"S01\squat.c3d", r'Write: trials = \["S01/squat.c3d"\]'),
        ("a/*.c3d", r"S01\trial.c3d", 'Write the path as "S01/trial.c3d"'),
        ('"left"', "“left”", 'straight quotes and plain spaces: side = "left"'),
        ('id = "S02"', 'id = "S02"\nid = "S03"', 'already set further up. Keep only one of the two: id = "S03"'),
        ('id = "Zoë"', 'id = "Zoë"\nankle.fixed.p11 = 9', r"start with 'ankle.' down under \[subjects.ankle"),
        ("# Pilot, Zürich", "format_version = 2", "Upgrade labkit"),
        ('"standing.c3d"', '{ file = "s.c3d", start_s = 3, end_s = 1 }', "lies after end_s"),
    ],
)
def test_mistakes_name_the_file_the_place_and_the_remedy(path, old, new, message):
    path.write_text(STUDY.replace(old, new), encoding="utf-8")
    with pytest.raises(LabkitError, match=f"study.toml: .*{message}"):
        load_study(path)


def test_backslashes_in_a_literal_string_are_folders(path):
    path.write_text(STUDY.replace('"standing.c3d"', r"'S01\standing.c3d'"), encoding="utf-8")
    assert load_study(path)["S02"].settings["static"] == "S01/standing.c3d"


def test_an_unknown_subject_offers_the_nearest(path):
    with pytest.raises(LabkitError, match="Did you mean 'S02'"):
        load_study(path)["S2"]


def test_saving_keeps_comments_and_other_subjects(path):
    other = load_study(path)["S02"].settings
    draft = Draft(path)
    trimmed = [{"file": "b.c3d", "start_s": 1.5}, "c.c3d"]
    draft.edit("Zoë", {("side",): "left", ("ankle", "apply_to"): trimmed, ("ankle", "fixed", "p3"): 2.0})
    draft.edit("Zoë", {("landmarks", "heel"): None, ("segments", "shank"): {"body": "Tibia"}})
    draft.add_subject("S03")
    draft.edit("S03", {("ankle", "trials"): ["d.c3d"], ("up",): "y"})
    expected = dict(draft.subjects)
    draft.save()
    study = load_study(path)
    assert {name: study[name].limb.settings for name in study} == expected
    assert (study["Zoë"].settings["ankle"]["apply_to"], study["Zoë"].settings["landmarks"]) == (trimmed, {})
    assert study["S02"].settings == other
    assert all(comment in path.read_text(encoding="utf-8") for comment in ("# Pilot, Zürich", "# most", "# all of"))


def test_two_notebooks_do_not_undo_each_other(path):
    one, two = Draft(path), Draft(path)
    one.edit("Zoë", {("up",): "y"})
    two.edit("S02", {("landmarks", "toe"): "T"})
    one.save()
    two.save()
    study = load_study(path)
    assert (study["Zoë"].settings["up"], study["S02"].settings["landmarks"]) == ("y", {"toe": "T"})


def test_a_refused_edit_or_save_loses_nothing(path):
    draft = Draft(path)
    draft.edit("S02", {("up",): "x"})
    with pytest.raises(LabkitError, match="up should be"):
        draft.edit("S02", {("side",): "right", ("up",): "w"})
    path.write_text("[broken")
    with pytest.raises(LabkitError, match="was not saved"):
        draft.save()
    assert path.read_text() == "[broken"
    path.write_text(STUDY, encoding="utf-8")
    draft.save()
    assert [load_study(path)["S02"].settings[key] for key in ("side", "up")] == ["left", "x"]


@pytest.mark.parametrize(
    "text", ['subjects = [{ id = 7, side = "left" }]', '[[subjects]]\nid = 7\nankle.lowpass_hz = 5\nside = "left"']
)
def test_other_ways_to_write_toml_can_be_edited(path, text):
    path.write_text(text)
    draft = Draft(path)
    draft.edit("7", {("ankle", "trials"): ["a.c3d"], ("up",): "z"})
    draft.add_subject("8")
    draft.save()
    study = load_study(path)
    assert list(study) == ["7", "8"]
    assert (study["7"].settings["side"], study["7"].settings["ankle"]["trials"]) == ("left", ["a.c3d"])


def test_a_legacy_code_page_is_read_with_a_warning(path):
    path.write_bytes(STUDY.encode("cp1252"))
    with pytest.warns(LabkitWarning, match="read as Windows-1252"):
        assert "Zoë" in load_study(path)


def saved(draft):
    draft.save()
    return {name: subject.settings for name, subject in load_study(draft.path).items()}


def test_a_renamed_subject_keeps_its_files_its_person_and_its_comments(path):
    path.write_text(STUDY.replace("standing.c3d", "{id}/standing.c3d"), encoding="utf-8")
    draft = Draft(path)
    before = saved(draft)
    draft.rename_subject("Zoë", "Z-right")
    after = saved(draft)
    assert list(after) == ["Z-right", "S02"]
    assert after["Z-right"] == before["Zoë"] | {"id": "Z-right", "person": "Zoë"}
    assert (after["Z-right"]["static"], after["S02"]) == ("Zoë/standing.c3d", before["S02"])
    assert "# all of them" in path.read_text(encoding="utf-8")


def test_deleting_a_subject_keeps_the_comment_above_the_next(path):
    path.write_text(
        STUDY.replace('[[subjects]]\nid = "S02"', '# Came twice\n[[subjects]]\nid = "S02"'), encoding="utf-8"
    )
    draft = Draft(path)
    other = saved(draft)["S02"]
    draft.remove_subject("Zoë")
    assert saved(draft) == {"S02": other}
    assert "# Came twice\n[[subjects]]" in path.read_text(encoding="utf-8")
    draft.remove_subject("S02")
    draft.save()
    assert not Draft(path).subjects


@pytest.mark.parametrize("saving", [True, False], ids=["saved after each", "saved at the end"])
def test_every_step_can_be_undone(path, saving):
    draft = Draft(path)
    steps = [
        lambda: draft.edit_many({"Zoë": {("landmarks", "heel"): None}, "S02": {("ankle", "fixed", "p3"): 2.0}}),
        lambda: draft.set_person("S02", " P1 "),
        lambda: draft.rename_subject("Zoë", "A"),
        lambda: draft.add_subject("B"),
        lambda: draft.remove_subject("A"),
        lambda: draft.edit("S02", {("segments", "foot"): {"body": "Shoe"}, ("side",): None}),
    ]
    first, states = saved(draft), []
    for step in steps:
        states.append(list(draft.subjects.items()))
        step()
        if saving:
            draft.save()
    assert [(name, settings.person) for name, settings in draft.subjects.items()] == [("S02", "P1"), ("B", None)]
    while draft.can_undo:
        draft.undo()
        assert list(draft.subjects.items()) == states.pop()
        if saving:
            draft.save()
    assert (saved(draft), states) == (first, [])


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda draft: draft.rename_subject("Zoë", "S02"), "already"),
        (lambda draft: draft.rename_subject("Zoë", "s02"), "used twice"),
        (lambda draft: draft.rename_subject("Zoë", "a/b"), "cannot name a folder"),
        (lambda draft: draft.rename_subject("R1", "R2"), "comes from a spreadsheet"),
        (lambda draft: draft.remove_subject("R1"), "Change its row"),
        (lambda draft: draft.set_person("S2", "P1"), "Did you mean 'S02'"),
        (lambda draft: draft.undo(), "nothing to undo"),
        (lambda draft: Draft.create(draft.path.with_suffix("")), "study.toml already"),
    ],
)
def test_a_step_that_cannot_be_made_says_why_and_changes_nothing(path, step, words):
    path.with_name("s.csv").write_text("id\nR1\n")
    path.write_text(STUDY + '[[subjects_from]]\nsheet = "s.csv"\n', encoding="utf-8")
    draft = Draft(path)
    with pytest.raises(LabkitError, match=words):
        step(draft)
    assert (list(draft.subjects), draft.unsaved, draft.can_undo) == (["R1", "Zoë", "S02"], False, False)


def test_reloading_takes_in_the_file_and_keeps_unsaved_edits(path):
    one, two = Draft(path), Draft(path)
    one.set_person("S02", "P1")
    two.remove_subject("Zoë")
    two.save()
    one.reload()
    assert {name: settings.person for name, settings in one.subjects.items()} == {"S02": "P1"}


def test_only_the_simulated_subjects_of_a_workspace_are_examples(workspace):
    draft = Draft(workspace / "study.toml")
    draft.edit("S02", {("static",): "lab/standing.c3d"})
    draft.add_subject("mine")
    draft.save()
    assert [name for name, subject in load_study(draft.path).items() if not subject.is_example] == ["S02", "mine"]


@pytest.fixture
def right_leg(shared, tmp_path):
    entry, hip, knee = real_leg(shared, "right")
    entry["landmarks"]["typed"] = {"position": [1, 2, 3]}
    entry["hip_knee"] = {"trials": [hip, {"file": knee, "start_s": 1}]}
    return Draft(write_study(tmp_path, entry), autosave=True)


def test_a_mirrored_leg_equals_the_one_written_by_hand(shared, right_leg):
    notes = right_leg.mirror_subject("right", "left")
    entry, hip, knee = real_leg(shared, "left")
    left = load_study(right_leg.path)["left"].settings
    assert {key: left[key] for key in entry} == entry
    assert (left["hip_knee"]["trials"], left["person"]) == ([hip, knee], "right")
    assert notes == ["The typed has no counterpart on the other leg. Pick it."]


def test_a_correction_reaches_the_other_leg_and_one_undo_takes_both_back(right_leg):
    right_leg.mirror_subject("right", "left")
    before = tomllib.loads(right_leg.path.read_text(encoding="utf-8"))
    right_leg.edit_both_legs("left", {("landmarks", "heel"): "LHEE", ("landmarks", "sacrum"): "LPSI"})
    landmarks = load_study(right_leg.path)["right"].settings["landmarks"]
    assert (landmarks["heel"], landmarks["sacrum"]) == ("RHEE", "LPSI")
    right_leg.undo()
    assert tomllib.loads(right_leg.path.read_text(encoding="utf-8")) == before


def test_a_copy_repeats_nothing_that_the_defaults_say(path):
    draft = Draft(path)
    draft.copy_subject("Zoë", "S03")
    after = saved(draft)
    assert after["S03"] == after["Zoë"] | {"id": "S03"}
    assert "standing.c3d" not in path.read_text(encoding="utf-8").partition('id = "S03"')[2]


def test_a_step_that_cannot_be_saved_is_kept_for_the_next_try(path):
    draft = Draft(path, autosave=True)
    path.write_text("half typed [", encoding="utf-8")
    draft.set_person("S02", "P1")
    assert "not valid TOML" in draft.save_error
    path.write_text(STUDY, encoding="utf-8")
    draft.add_subject("S03")
    assert (draft.save_error, load_study(path)["S02"].person) == (None, "P1")
