"""Conditions, visits and sides of simulated people."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import labkit
from labkit.comparison._uncertainty import Uncertain, error_of_cycles
from labkit.simulate import SimulatedPerson
from simulated_visits import half_width, two_visits, visit_entry, zero_is_held
from support import write_study

KNEE = "knee_flexion_deg"


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    return two_visits(tmp_path_factory.mktemp("visits"), 1, sides=("right", "left"), strides=4)


def test_within_a_visit_the_joints_cancel_and_the_band_is_welchs(walks):
    result = labkit.compare(walks["b"], walks["a"])
    cycles = [walks[name]["right"].cycles.query("percent == 30")[KNEE] for name in "ba"]
    knee = result["right"].curves[KNEE]
    welch = stats.ttest_ind(*cycles, equal_var=False).confidence_interval()
    assert (knee.low[30], knee.high[30]) == pytest.approx(welch, abs=0.2)
    own_band = walks["a"]["right"].curves[KNEE]
    assert own_band.high[30] - own_band.mean[30] > 2 * (knee.high[30] - knee.mean[30])

    lengths = [walks[name]["right"].strides.query("left_out == ''").stride_length_mm for name in "ba"]
    length = result["right"].values["stride_length_mm"]
    assert (length.low, length.high) == pytest.approx(stats.ttest_ind(*lengths, equal_var=False).confidence_interval())


def test_the_kind_of_comparison_follows_from_what_is_shared(walks):
    walk, stranger = walks["a"], replace(walks["later"], person="Q")
    others = {"conditions": pickle.loads(pickle.dumps(walks["b"])), "visits": walks["later"], "people": stranger}
    results = {kind: labkit.compare(other, walk) for kind, other in others.items()}
    assert [result.kind for result in results.values()] == list(others)
    conditions, visits, people = (half_width(result, "hip_rotation_deg") for result in results.values())
    assert 2 * conditions < visits < people
    assert results["visits"].title == "Post, later minus pre, a"


def test_five_degrees_of_knee_flexion_are_found_and_named(walks):
    result = labkit.compare(walks["bent"], walks["a"])
    assert "knee flexion (" in result.summary.partition("). ")[0]
    for limb in result.values():
        assert limb.curves[KNEE].mean.mean() == pytest.approx(5, abs=2)  # three SDs of what four strides wander
        assert limb.values["knee_flexion_rms_deg"].low < 5 < limb.values["knee_flexion_rms_deg"].high
        assert 0 < limb.values["peak_knee_flexion_deg"].low < 5 < limb.values["peak_knee_flexion_deg"].high


def test_between_the_sides_the_error_of_pelvic_tilt_cancels_and_that_of_obliquity_doubles(walks):
    left, right = walks["a"]["left"], walks["a"]["right"]
    result = labkit.compare(left, right)
    own = {name: np.mean(left.curves[name].high - left.curves[name].mean) for name in left.curves}
    misplaced = np.degrees(5 * np.sqrt(2) / SimulatedPerson.drawn(1).pelvis_width)
    assert (result.kind, list(result)) == ("sides", ["left"])
    assert half_width(result, "pelvic_tilt_deg") < 0.3 * own["pelvic_tilt_deg"]
    assert half_width(result, "pelvic_obliquity_deg") == pytest.approx(2 * 1.96 * misplaced, rel=0.15)


def test_two_entries_on_one_standing_trial_are_conditions_though_each_has_its_own_fit(tmp_path):
    person = SimulatedPerson.drawn(3, marker_set="conventional")
    entry = visit_entry(tmp_path, "P", person, {"a": 0, "b": 0}, strides=3)
    entries = [entry | {"id": name, "movements": {"walk": table}} for name, table in entry["movements"].items()]
    first, second = (
        visit.movement("walk") for visit in labkit.load_study(write_study(tmp_path, *entries)).visits.values()
    )
    result = labkit.compare(first, second)
    assert (result.kind, result.title) == ("conditions", "A minus b")
    assert half_width(result, "pelvic_tilt_deg") < 1
    assert zero_is_held(result).mean() > 0.85


def test_a_single_cycle_gets_the_stated_allowance(tmp_path):
    entry = visit_entry(tmp_path, "P", SimulatedPerson.drawn(2), {"a": 0, "b": 0}, strides=1)
    visit = labkit.load_study(write_study(tmp_path, entry)).visits["P"]
    result = labkit.compare(visit.movement("a"), visit.movement("b"))
    assert half_width(result) == pytest.approx(1.96 * 2 * np.sqrt(2), abs=0.1)
    assert "one cycle" in result.notes[0]


def test_cycles_that_drift_do_not_narrow_the_band():
    random, held = np.random.default_rng(0), []
    for _ in range(100):
        drift = np.repeat(random.normal(size=(2, 5, 101)), 8, axis=1)
        cycles = drift + random.normal(size=drift.shape)
        first, second = (Uncertain(each.mean(axis=0), [error_of_cycles(each, 2.0)]) for each in cycles)
        held.append(np.abs((first - second).mean) < (first - second).half_width())
    assert 0.94 < np.mean(held) < 0.97


@pytest.mark.parametrize(("count", "sd"), [(2, 1.5), (2, 4.0), (3, 1.5), (3, 4.0)])
def test_few_cycles_give_a_smooth_band_that_holds_zero(count, sd):
    random, held, swings = np.random.default_rng(count), [], []
    waves = np.array([wave(np.linspace(0, 2 * np.pi * k, 101)) for k in range(3) for wave in (np.cos, np.sin)])
    for _ in range(300):
        cycles = sd * random.normal(size=(2, count, len(waves))) @ waves / np.sqrt(3)
        first, second = (Uncertain(each.mean(axis=0), [error_of_cycles(each, 2.0)]) for each in cycles)
        half = (first - second).half_width()
        held.append(np.abs((first - second).mean) < half)
        swings.append(half.max() / half.min())
    assert 0.93 < np.mean(held) < 0.995
    assert max(swings) < 2.5


def test_a_difference_that_a_failed_check_affects_is_marked_and_not_named(walks):
    limb = walks["bent"]["right"]
    doubted = replace(limb, values={name: each.with_failed_check("events") for name, each in limb.values.items()})
    result = labkit.compare(doubted, walks["a"]["right"])
    assert result["right"].curves[KNEE].in_doubt
    assert result["right"].values["gait_profile_score_deg"].failed_checks == ("events",)
    assert "knee" not in result.summary
    assert [caution.code for caution in result.warnings] == ["events"]


def test_what_cannot_be_compared_says_why(walks):
    walk, other = walks["a"], replace(walks["b"], person="Q")
    cases = {
        "must be a movement, a list of movements or a reference": "norms.gcd",
        "two or more people, and this has P1": [walk, walks["later"]],
        "two or more people, and this has nobody": [],
        "different activities cannot be pooled": [walk, replace(other, activity="running")],
        "cycles are not of the same kind": replace(other, activity="squat"),
        "two or more people, and .* has those of 1": [walk, other],
    }
    for cause, second in cases.items():
        with pytest.raises(labkit.LabkitError, match=cause):
            labkit.compare(walk, second)
    running = labkit.compare(walk, replace(other, activity="running"))
    assert [caution.code for caution in running.warnings] == ["different_activities"]
    assert "gait_profile_score_deg" not in running["left"].values


@pytest.mark.slow
def test_when_nothing_has_changed_the_bands_hold_zero(tmp_path):
    people = [two_visits(tmp_path / str(seed), seed) for seed in range(100, 112)]
    conditions = [labkit.compare(own["b"], own["a"]) for own in people]
    visits = [labkit.compare(own["later"], own["a"]) for own in people]
    orders = [np.random.default_rng(seed).permutation(12) for seed in range(10)]
    groups = [labkit.compare(*([people[at]["a"] for at in half] for half in np.split(order, 2))) for order in orders]
    for results in (conditions, visits, groups):
        assert 0.90 < np.mean([zero_is_held(result) for result in results]) < 0.99
    assert np.mean(list(map(half_width, conditions))) < 0.8 * np.mean(list(map(half_width, visits)))
    for before in ("a", "later"):
        changed = labkit.compare([own["bent"] for own in people], [own[before] for own in people])
        assert changed.summary.startswith("The difference clearly exceeds the uncertainty in")
        assert not zero_is_held(changed, [KNEE]).any()
