"""The expected markers and roles are those that the recordings' own documentation gives."""

import random
import shutil

import numpy as np
import pytest

import labkit
from labkit.proposal import propose_study
from real_folders import BY_HAND, limb_by_hand
from support import cli, subject_of, writable_copy


@pytest.fixture(params=BY_HAND)
def renamed(request, shared, tmp_path):
    """A folder's name, its copy with numbers for file names, and each file's old name."""
    files = sorted(path for path in (shared / "recordings" / request.param).iterdir())
    random.Random(1).shuffle(files)
    old_names = {f"{number}{path.suffix}": path.name for number, path in enumerate(files)}
    for name, path in zip(old_names, files, strict=True):
        shutil.copyfile(path, tmp_path / name)
    return request.param, tmp_path, old_names


def test_roles_sides_and_markers_are_told_without_the_names_of_files(renamed):
    name, folder, old_names = renamed
    study = labkit.load_study(propose_study(folder).write())

    def files(trials):
        return {old_names[each if isinstance(each, str) else each["file"]] for each in trials}

    assert [subject.settings["side"] for subject in study.values()] == ["right", "left"]
    assert len({subject.person for subject in study.values()}) == 1
    for subject in study.values():
        found, expected = subject.settings, limb_by_hand(name, subject.settings["side"])
        assert files([found["static"]]) == {expected["static"]}
        assert files(found["leg"]["trials"]) == set(expected["leg"]["trials"])
        walks = found.get("movements", {}).get("walking", {}).get("trials", [])
        assert files(walks) == set(expected["walks"])
        assert found["landmarks"] == expected["landmarks"]
        for segment, markers in expected["segments"].items():
            assert len(set(found["segments"][segment]) & set(markers)) >= min(len(markers), 3)
            others = {m for other, names in expected["segments"].items() if other != segment for m in names}
            assert others.isdisjoint(found["segments"][segment])
        walks = [each for each in walks if isinstance(each, dict)]
        assert [old_names[each["forces"]] for each in walks] == ["walk_grf.mot"] * ("walk.trc" in expected["walks"])


@pytest.mark.parametrize("name", ["shod-ankles", "gait/treadmill-opensim"])
def test_legs_are_told_without_the_names_of_markers(name, shared, tmp_path):
    numbers = {}
    for path in sorted((shared / "recordings" / name).glob("*.trc")):
        trial = labkit.read_trial(path)
        markers = {numbers.setdefault(old, f"M{len(numbers)}"): trial.markers[old] for old in trial.markers}
        labkit.write_c3d(labkit.Trial(trial.rate, markers), tmp_path / f"{len(list(tmp_path.iterdir()))}.c3d")
    proposal = propose_study(tmp_path)
    assert [entry["side"] for entry in proposal.entries] == ["right", "left"]
    for entry in proposal.entries:
        expected = limb_by_hand(name, entry["side"])
        assert entry["landmarks"] == {role: numbers[old] for role, old in expected["landmarks"].items()}
        for segment, markers in expected["segments"].items():
            assert set(entry["segments"][segment]) == {numbers[old] for old in markers}
    assert any("No marker's name gives a side" in doubt for doubt in proposal.doubts)


def test_people_in_one_folder_are_told_apart_by_their_markers(shared, tmp_path):
    files = [path for clinic in "abc" for path in sorted((shared / f"recordings/gait/clinic-{clinic}").glob("*.c3d"))]
    random.Random(2).shuffle(files)
    for number, path in enumerate(files):
        shutil.copyfile(path, tmp_path / f"{number}.c3d")
    people = {}
    for each in propose_study(tmp_path).files:
        people.setdefault(each.person, set()).add(files[int(each.file[:-4])].parent.name)
    assert sorted(map(sorted, people.values())) == [["clinic-a"], ["clinic-b"], ["clinic-c"]]


def test_an_arm_is_no_leg(shared, tmp_path):
    writable_copy(shared / "recordings/probe-arm", tmp_path / "arm")
    done = cli("new", tmp_path / "arm")
    assert done.returncode == 2
    assert "no leg was found" in done.stderr
    assert done.stdout.count("  probe\n") == 5
    assert not (tmp_path / "arm/study.toml").exists()


@pytest.mark.slow
def test_the_proposal_gives_the_centres_of_a_study_written_by_hand(renamed, shared):
    name, folder, _ = renamed
    assert cli("new", folder).returncode == 0
    study = labkit.load_study(folder / "study.toml")
    for subject in study.values():
        entry, home = limb_by_hand(name, subject.settings["side"]), shared / "recordings" / name
        walks, trials = entry.pop("walks"), [str(home / file) for file in entry["leg"]["trials"]]
        (folder / "by hand").mkdir(exist_ok=True)
        by_hand = subject_of(
            folder / "by hand", entry | {"static": str(home / entry["static"]), "leg": {"trials": trials}}
        )
        expected, found = by_hand.analyse("leg").points, subject.analyse("leg").points
        distances = [np.linalg.norm(found[f"{j}_centre"] - expected[f"{j}_centre"]) for j in ("hip", "knee", "ankle")]
        assert max(distances) < 10
        assert ("gait" in subject.analyses) == bool(walks)
        for analysis in set(subject.analyses) - {"leg"}:
            assert subject.analyse(analysis).values
