import tomllib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import labkit
from labkit import Trial, write_c3d
from labkit.proposal import propose_study
from labkit.proposal.legs import legs_in
from labkit.simulate import Lab, SimulatedPerson, SimulatedWalk, whole_leg_movements
from support import cli

MOVEMENTS = whole_leg_movements(15)


def record(folder, person, keep=lambda name: name, names=("1", "2", "3"), side="right", movement="knee_bend"):
    """A standing trial, a star arc and one more movement. `keep` gives each marker its name, or none."""
    trials = [
        person.standing(20, noise_mm=0.4),
        *(person.record({side: MOVEMENTS[each]}, rate=15, noise_mm=0.4) for each in ("star_arc", movement)),
    ]
    for name, trial in zip(names, trials, strict=True):
        write_c3d(Trial(trial.rate, {keep(m): p for m, p in trial.markers.items() if keep(m)}), folder / f"{name}.c3d")


@pytest.mark.parametrize("lab", [Lab(), Lab("y", 125, (400, 0, -250)), Lab("-z", 260)], ids=["z", "y", "-z"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_nameless_markers_in_any_laboratory(seed, lab, tmp_path):
    person = SimulatedPerson.drawn(seed, lab=lab)
    order = np.random.default_rng(seed).permutation(list(person.standing().markers))
    numbers = {name: f"M{at}" for at, name in enumerate(order)}
    record(tmp_path, person, numbers.get, side="left")
    proposal = propose_study(tmp_path)
    roles = [(each.role, each.sides) for each in proposal.files]
    assert roles == [("standing", ("right", "left")), ("hip", ("left",)), ("knee", ("left",))]
    left = proposal.entries[1]
    assert left["landmarks"] == {role: numbers[name] for role, name in person.landmarks("left").items()}
    for segment, markers in person.segments("left").items():
        assert len(left["segments"][segment]) >= 3
        assert set(left["segments"][segment]) <= {numbers[name] for name in markers}


SETS = {
    "CAST": "{}_IAS {}_IPS {}_FLE {}_FME {}_FAL {}_TAM {}_FCC {}_FM2",
    "Rizzoli": "{}ASIS {}PSIS {}LE {}ME {}LM {}MM {}CA {}SM",
    "Helen Hayes": "{}.ASIS {}.PSIS {}.Knee {}.Knee.Medial {}.Ankle {}.Ankle.Medial {}.Heel {}.Toe",
    "with a prefix": "P1:{}ASI P1:{}PSI P1:{}KNE P1:{}KNM P1:{}ANK P1:{}MED P1:{}HEE P1:{}TOE",
    "side last": "ASIS_{} PSIS_{} LatKnee_{} MedKnee_{} LatAnkle_{} MedAnkle_{} Heel_{} Toe_{}",
}


@pytest.mark.parametrize("marker_set", SETS)
def test_common_sets_are_known_by_name_and_a_sacral_marker_does_not_replace_the_pelvis(marker_set, tmp_path):
    person = SimulatedPerson()
    forms = dict(zip(["ASI", "PSI", "KNE", "KNM", "ANK", "MED", "HEE", "TOE"], SETS[marker_set].split(), strict=True))
    standing = person.standing()
    names = {old: forms.get(old[1:], "{}_" + old[1:]).format(old[0]) for old in standing.markers}
    markers = {names[old]: path for old, path in standing.markers.items()}
    markers["SACR"] = (standing.markers["RPSI"] + standing.markers["LPSI"]) / 2
    write_c3d(Trial(60, markers), tmp_path / "a.c3d")
    proposal = propose_study(tmp_path)
    assert not proposal.doubts
    assert [entry["side"] for entry in proposal.entries] == ["right", "left"]
    for entry in proposal.entries:
        landmarks = {role: names[old].removeprefix("P1:") for role, old in person.landmarks(entry["side"]).items()}
        assert entry["landmarks"] == landmarks
        assert entry["segments"]["pelvis"] == list(landmarks.values())[:4]


def test_a_marker_goes_with_the_segment_that_it_moves_with_whatever_its_name_and_height():
    person = SimulatedPerson()
    trials = [person.standing(), person.record({"right": MOVEMENTS["knee_bend"]}, noise_mm=0.3)]
    wand = trials[0].markers["RKNE"][0] + [40, 60, 60]  # from the shank, up past the knee
    for at, angles in enumerate([np.zeros((100, 7)), MOVEMENTS["knee_bend"]]):
        path = labkit.poses.transform_points(person.poses({"right": angles})["right"]["shank"], wand)
        trials[at] = Trial(60, {**trials[at].markers, "RTHI9": path})
    assert "RTHI9" in legs_in(trials[0])[0].segments["thigh"]
    assert "RTHI9" in legs_in(trials[0], trials[1:])[0].segments["shank"]


def test_computed_points_are_no_markers():
    standing = SimulatedPerson(marker_set="conventional").standing()
    origin = standing.markers["RTHI"] - [70, 0, 40]
    axes = {f"Seg{at}": origin + 60 * offset for at, offset in enumerate(np.vstack([np.zeros(3), np.eye(3)]))}
    (right, _) = legs_in(Trial(60, {**standing.markers, **axes, "RKJC": origin - [0, 0, 30]}))
    assert right.segments["thigh"] == ["RTHI", "RKNE"]


def test_people_and_their_visits(tmp_path):
    for folder, seed, placing in [("ann/day1", 1, 1), ("ann/day2", 1, 7), ("bo/day1", 2, 2)]:
        drawn = SimulatedPerson.drawn(seed)
        record(tmp_path / folder, SimulatedPerson(**vars(drawn) | {"seed": placing}), names=("static/1", "2", "x/3"))
    (tmp_path / "notes.txt").write_text("Bo came late.")
    (tmp_path / "ann/broken.c3d").write_bytes(b"\x02\x50 cut short")
    proposal = propose_study(tmp_path)
    right = [(e["id"], e["person"], e["leg"]["trials"]) for e in proposal.entries if e["side"] == "right"]
    assert right == [
        (f"{person}-{day}-R", person, [f"{person}/{day}/2.c3d", f"{person}/{day}/x/3.c3d"])
        for person, day in [("ann", "day1"), ("ann", "day2"), ("bo", "day1")]
    ]
    assert [doubt.split()[0] for doubt in proposal.doubts] == ["ann/broken.c3d"]


@pytest.mark.parametrize(("kept", "side"), [("ANK MED", "left"), ("", None)])
def test_a_side_is_never_guessed_in_silence(kept, side, tmp_path):
    stems = f"TIB TIAP TIAD CAL VMH NAV HEE TOE {kept}".split()
    record(
        tmp_path, SimulatedPerson(), lambda n: n[0] == "L" and n[1:] in stems and n[1:], side="left", movement="ankle"
    )
    proposal = propose_study(tmp_path)
    (entry,) = proposal.entries
    assert entry.get("side") == side
    assert entry["ankle"] == {"trials": ["3.c3d"]}
    assert any(("taken as left" if side else "Nothing tells which leg") in doubt for doubt in proposal.doubts)


def test_names_that_contradict_the_sides_are_reported(tmp_path):
    record(tmp_path, SimulatedPerson(), lambda name: {"R": "L", "L": "R"}[name[0]] + name[1:])
    assert any("named right stand on the person's left" in doubt for doubt in propose_study(tmp_path).doubts)


def test_a_probe_gives_the_landmarks_that_it_touches(tmp_path):
    person, probed = SimulatedPerson(), {"RKNM": "medial_epicondyle", "RMED": "medial_malleolus"}
    record(tmp_path, person, lambda name: name not in probed and name)
    standing, shape = person.standing(120, noise_mm=0.1), np.array([[0, 30, 100], [0, -30, 100], [10, 0, 190]])

    def probe(tip, turns):
        return {f"X{at}": tip + Rotation.from_rotvec(turns).apply(marker) for at, marker in enumerate(shape)}

    swing = np.linspace(0, 2 * np.pi, 120)
    write_c3d(Trial(60, probe([900, 0, 0], 0.5 * np.c_[np.sin(swing), np.cos(swing), 0 * swing])), tmp_path / "4.c3d")
    for number, name in enumerate(probed, start=5):
        worn = {marker: path for marker, path in standing.markers.items() if marker not in probed}
        write_c3d(Trial(60, worn | probe(standing.markers[name], [-1.5, 0, 0])), tmp_path / f"{number}.c3d")
    proposal = propose_study(tmp_path)
    assert [each.role for each in proposal.files] == ["standing", "hip", "knee", "probe", "probe", "probe"]
    points = next(iter(labkit.load_study(proposal.write()).values())).virtual_points()
    for name, role in probed.items():
        assert np.linalg.norm(points[role] - standing.markers[name].mean(axis=0)) < 1


def test_the_command_writes_a_short_study_once(tmp_path):
    record(tmp_path, SimulatedPerson(), names=('a "b" [1]', "é", "#3"))
    done = cli("new", tmp_path)
    assert done.returncode == 0, done.stderr
    assert ["é.c3d", "right", "hip"] in [[*line.split()[:1], *line.split()[2:]] for line in done.stdout.splitlines()]
    text = (tmp_path / "study.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text)["defaults"]["landmarks"]["heel"] == "{S}HEE"
    assert len(text.splitlines()) < 45
    assert cli("check", tmp_path / "study.toml").returncode == 0
    again = cli("new", tmp_path)
    assert (again.returncode, (tmp_path / "study.toml").read_text(encoding="utf-8")) == (2, text)
    assert "exists already" in again.stderr


@pytest.mark.parametrize(("folder", "cause"), [(".", "no leg was found"), ("absent", "no such folder")])
def test_without_recordings_nothing_is_written(folder, cause, tmp_path):
    done = cli("new", tmp_path / folder)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr


def test_a_visit_is_one_entry_and_released_scripts_still_find_its_limbs(tmp_path):
    person = SimulatedPerson()
    record(tmp_path / "ann", person)
    write_c3d(SimulatedWalk(person).record(strides=3).replace(plates=[]), tmp_path / "ann/4.c3d")
    proposal = propose_study(tmp_path)
    assert [(entry["id"], entry["gait"]["trials"]) for entry in proposal.entries] == [
        ("ann-R", ["ann/4.c3d"]),
        ("ann-L", ["ann/4.c3d"]),
    ]
    proposal.entries[1]["measures"] = {"knee_width_mm": 99}
    (entry,) = tomllib.loads(proposal.write().read_text(encoding="utf-8"))["subjects"]
    assert (entry["id"], entry["side"]) == ("ann", "both")
    assert entry["movements"] == {"walking": {"activity": "walking", "trials": ["ann/4.c3d"]}}
    assert entry["right"]["leg"]["trials"] == ["ann/2.c3d", "ann/3.c3d"]
    study = labkit.load_study(tmp_path / "study.toml")
    assert [limb.settings.get("measures", {}).get("knee_width_mm") for limb in study.values()] == [None, 99]
    assert study["ann-L"].analyse("gait").values["speed_m_s"].value > 0.5
