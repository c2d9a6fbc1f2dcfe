"""Which marker is which, in marker sets that the rules were not written for."""

import numpy as np
import pytest

import labkit
from labkit import Trial
from labkit.proposal import propose_study
from labkit.simulate import SimulatedWalk
from marker_sets import SETS, Wearer
from other_laboratory import look_at


def changed(trial, **paths):
    """With some markers replaced, or left out where their path is None."""
    return Trial(trial.rate, {name: path for name, path in (dict(trial.markers) | paths).items() if path is not None})


@pytest.mark.parametrize(("size", "numbered"), [(1.0, False), (0.56, True)], ids=["adult", "child, no names"])
@pytest.mark.parametrize("marker_set", SETS)
def test_further_laboratories_marker_sets(marker_set, size, numbered):
    wearer = Wearer(marker_set, size, seed=3)
    trials = {"1": wearer.standing(), "2": wearer.walking(treadmill=numbered)}
    contents, wrong = wearer.proposed(trials, numbered=numbered)
    assert not wrong
    assert [(use.role, use.treadmill) for use in contents.uses] == [("standing", False), ("walking", numbered)]
    assert contents.markerless == (marker_set == "Pose2Sim")
    asks_for_asis = any("no marker for right_asis" in doubt.text for doubt in contents.doubts)
    assert asks_for_asis == (marker_set == "Running Injury Clinic")


@pytest.mark.parametrize(("marker_set", "numbered"), [("HBM", True), ("Qualisys sports", True), ("Pose2Sim", False)])
def test_a_walk_alone_gives_the_markers(marker_set, numbered):
    wearer = Wearer(marker_set, seed=4)
    contents, wrong = wearer.proposed({"walk": wearer.walking()}, numbered=numbered)
    assert not wrong
    assert contents.standing is None
    assert [doubt.key for doubt in contents.doubts].count("static") == 1


@pytest.mark.parametrize(
    "renaming",
    [
        {"RHEAD": "RFM1", "LHEAD": "LFM1"},  # the head as a metatarsal
        {"RATI": "RHand", "LLM": "LFinger"},
        {"RHEE": "RTOE", "RTOE": "RHEE"},
        {"RASIS": "LASIS", "LASIS": "RASIS"},
        {"RMT5": "LMT5", "LMT5": "RMT5"},
        {"RASIS": "RPSIS", "RPSIS": "RASIS", "LASIS": "LPSIS", "LPSIS": "LASIS"},
    ],
    ids=lambda renaming: "+".join(renaming),
)
def test_a_place_overrules_a_name_that_misleads(renaming):
    wearer = Wearer("HBM")
    wearer.markers = {renaming.get(name, name): marker for name, marker in wearer.markers.items()}
    assert not wearer.proposed({"1": wearer.standing(), "2": wearer.walking()})[1]


def test_a_marker_that_is_mostly_missing_gives_way_to_a_good_one():
    wearer = Wearer("HBM2")
    standing, walk = wearer.standing(), wearer.walking()
    assert "RMT5" in look_at({"1": standing, "2": walk}).body.legs[0].segments["foot"]
    gappy = np.where(np.arange(walk.frames)[:, None] % 30 < 20, np.nan, walk.markers["RMT5"])
    assert look_at({"1": standing, "2": changed(walk, RMT5=gappy)}).body.legs[0].segments["foot"] == ["RHEE", "RMT2"]


def test_trials_without_a_segment_do_not_take_it_from_the_visit():
    wearer = Wearer("HBM2")
    barefoot = changed(wearer.walking(), RHEE=None, RMT2=None, RMT5=None)
    contents, wrong = wearer.proposed({"1": wearer.standing(), "2": wearer.walking(), "3": barefoot, "4": barefoot})
    assert not wrong
    assert [(use.role, len(use.sides)) for use in contents.uses[1:]] == [("walking", 2)] * 3


def test_a_marker_that_was_put_back_elsewhere_is_left_out():
    wearer = Wearer("Running Injury Clinic")
    standing = wearer.standing()
    side, place, position = wearer.markers["R_shank_1"]
    wearer.markers["R_shank_1"] = side, place, position + np.array([0, 0, 45])
    contents = look_at({"1": standing, "2": wearer.walking()})
    assert contents.body.legs[0].segments["shank"] == ["R_shank_2", "R_shank_3", "R_shank_4"]
    assert [doubt.text.split()[0] for doubt in contents.doubts if "strays" in doubt.text] == ["R_shank_1"]


def test_an_exchange_of_two_labels_is_mended_in_its_frames():
    wearer = Wearer("HBM2")
    walk = wearer.walking()
    late = np.arange(walk.frames)[:, None] >= 40
    heel, fifth = walk.markers["LHEE"], walk.markers["LMT5"]
    walk = changed(walk, LHEE=np.where(late, fifth, heel), LMT5=np.where(late, heel, fifth))
    contents, wrong = wearer.proposed({"1": wearer.standing(), "2": walk})
    ((exchange,),) = contents.mend["2"].values()
    assert not wrong
    assert (set(exchange["markers"]), exchange["frames"]) == ({"LHEE", "LMT5"}, "41-100")


def test_a_body_that_is_not_human_is_reported():
    wearer = Wearer("HBM2", size=10)
    contents = look_at({"1": wearer.standing()})
    assert "the thigh is 4" in contents.doubts[0].text
    assert "unit" in contents.doubts[0].text


def test_a_cloud_of_points_that_is_no_leg_gives_none():
    random = np.random.default_rng(1)
    rod = {f"Marker_{at}": random.normal([20 * (at % 2), 25 * (at % 3), 90 * at], 0.2, (20, 3)) for at in range(9)}
    assert not look_at({"1": Trial(30, rod)}).body.legs


def test_key_points_can_be_analysed_as_proposed(tmp_path):
    wearer = Wearer("Pose2Sim")
    labkit.write_c3d(wearer.standing(), tmp_path / "1.c3d")
    labkit.write_c3d(wearer.walking(), tmp_path / "2.c3d")
    (visit,) = labkit.load_study(propose_study(tmp_path).write()).visits.values()
    peak = visit.movement(next(iter(visit.movements)))["left"].to_dict()["values"]["peak_knee_flexion_deg"]["value"]
    assert peak == pytest.approx(SimulatedWalk().angles(np.linspace(0, 2, 200))["left"][:, 3].max(), abs=4)
