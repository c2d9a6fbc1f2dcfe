import numpy as np
import pytest

from labkit.physics.body import inhuman_lengths, inhuman_ranges, inhuman_speed, loose_markers, marker_residuals
from labkit.simulate import SimulatedPerson, SimulatedWalk


@pytest.mark.parametrize("stature_mm", [950, 1400, 1750, 2150])
def test_people_of_any_size_are_human_but_not_in_another_unit(stature_mm):
    lengths = {"pelvis": 0.14, "thigh": 0.245, "shank": 0.246, "foot": 0.12}
    assert not inhuman_lengths({name: share * stature_mm for name, share in lengths.items()})
    for factor in (0.1, 10):
        assert len(inhuman_lengths({name: factor * share * stature_mm for name, share in lengths.items()})) == 4


def test_a_knee_halfway_down_the_shank_is_out_of_proportion():
    (clause,) = inhuman_lengths({"thigh": 600, "shank": 220})
    assert clause.startswith("the thigh measures 2.73 of the shank")


def test_only_the_marker_that_is_on_another_segment_is_loose():
    person = SimulatedPerson.drawn(1, skin=1.0)
    standing, walk = person.standing(), SimulatedWalk(person).record(2, rate=30, force_rate=30, noise_mm=0.5)

    def loose(names, segment):
        paths = np.stack([walk.markers[name] for name in names], axis=1)
        paths[:10, 0] = np.nan
        return loose_markers(names, marker_residuals([standing.markers[name][0] for name in names], paths), segment)

    segments = person.segments("right")
    assert not [clause for segment, names in segments.items() for clause in loose(names, segment)]
    assert [clause.split()[0] for clause in loose([*segments["thigh"], "LTHI"], "thigh")] == ["LTHI"]


def test_a_knee_that_bends_forward_is_found_but_one_bad_frame_is_not():
    knee = 30 - 30 * np.cos(np.linspace(0, 4 * np.pi, 200))
    assert not inhuman_ranges({"knee_flexion_deg": [*knee, 170, np.nan], "time_s": 1000 * knee}, "walking")
    assert "reaches -60°" in inhuman_ranges({"knee_flexion_deg": -knee}, "walking")[0]
    assert not inhuman_ranges({"knee_flexion_deg": [np.nan]})


def test_speed_is_judged_by_the_length_of_the_legs():
    assert not inhuman_speed(2.4, "walking", 900)
    assert inhuman_speed(2.4, "walking", 450)
    assert inhuman_speed(0.3, "running")
    assert not inhuman_speed(np.nan, "running")
