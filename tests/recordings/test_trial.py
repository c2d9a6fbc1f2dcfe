import numpy as np
import pytest

from labkit import LabkitError, Trial


def trial_of(*names):
    return Trial(100, {name: np.full((5, 3), float(index)) for index, name in enumerate(names)})


@pytest.mark.parametrize(
    ("stored", "asked", "index"),
    [
        (("S01:LASI", "S01:RASI"), "RASI", 1),
        (("LASI", "RASI"), "S01:RASI", 1),
        (("S01:LASI", "S01:RASI"), "rasi", 1),
        (("A:RASI", "B:RASI"), "b:rasi", 1),
        (("toe", "TOE"), "TOE", 1),
    ],
)
def test_prefix_and_case_need_not_be_typed(stored, asked, index):
    assert trial_of(*stored).markers[asked][0, 0] == index


def test_an_ambiguous_name_lists_the_candidates():
    with pytest.raises(LabkitError, match="A:RASI, B:RASI"):
        trial_of("A:RASI", "B:RASI").markers["RASI"]


def test_another_persons_marker_is_not_taken():
    assert "S02:RASI" not in trial_of("S01:RASI").markers


def test_an_unknown_name_offers_the_nearest():
    markers = trial_of("S01:RHEE", "S01:RTOE").markers
    with pytest.raises(LabkitError, match=r"^there is no marker 'RHEEL'\. Did you mean 'RHEE'\?"):
        markers["RHEEL"]
    assert markers.get("RHEEL") is None


def test_a_partly_missing_sample_is_a_gap():
    trial = Trial(100, {"A": [[1, 2, 3], [1, np.inf, 3], [np.nan, 2, 3]]})
    assert np.isnan(trial.markers["A"][1:]).all()
    assert trial.gaps() == {"A": 2}


def test_trimming_keeps_the_clock_and_both_ends():
    trial = Trial(150, {"A": np.arange(900.0).reshape(300, 3)}, start_s=1).trim(1.007, 1.5)
    assert trial.frames == 75
    assert trial.time_s[[0, -1]] == pytest.approx([1 + 1 / 150, 1.5])
    assert trial.markers["A"][0, 0] == 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Trial(0, {"A": np.ones((2, 3))}), "rate must be a positive"),
        (lambda: Trial(100), "no markers and no bodies"),
        (lambda: Trial(100, {"A": np.ones((3, 2))}), r"'A' must have shape \(frames, 3\)"),
        (lambda: Trial(100, {"A": np.ones((2, 3)), "B": np.ones((3, 3))}), "same number of frames"),
        (lambda: trial_of("A").trim(2, 3), "runs from 0 to 0.04 s"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(LabkitError, match=message):
        make()
