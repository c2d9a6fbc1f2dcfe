"""Groups and references on plain curves, against SciPy's t tests and in simulation."""

import numpy as np
import pytest
from scipy import stats

import labkit
from labkit.comparison import Group, compare_operands
from labkit.comparison.means import Means
from labkit.comparison.names import GAIT_PROFILE

KNEE = "knee_flexion_deg"
WAVES = np.array([wave(np.linspace(0, 2 * np.pi * k, 101)) for k in range(3) for wave in (np.cos, np.sin)])


def limb(person, curves, side="left", **values):
    curves = curves if isinstance(curves, dict) else {KNEE: np.broadcast_to(curves, 101)}
    return Means.of(person, side, values, curves)


def group(levels, name="group"):
    return Group(name, "walking", [limb(person, level) for person, level in levels.items()])


def band(comparison):
    knee = comparison["left"].curves[KNEE]
    return knee.low[0], knee.high[0]


def test_groups_are_compared_as_by_welchs_t_test_and_the_same_people_as_by_the_paired_one():
    first, second = [3.0, 9.0, 4.0, 12.0], [1.0, 8.5, 1.5, 9.0]
    one = group(dict(zip("ABCD", first, strict=True)))
    others = compare_operands(one, group(dict(zip("EFG", second[:3], strict=True))))
    assert band(others) == pytest.approx(stats.ttest_ind(first, second[:3], equal_var=False).confidence_interval())
    same = compare_operands(one, group(dict(zip("DCBA", second[::-1], strict=True))))
    assert band(same) == pytest.approx(stats.ttest_rel(first, second).confidence_interval())
    assert (others.kind, same.kind) == ("groups", "paired groups")


def test_n_counts_people_and_not_limbs_or_visits():
    once, other = group({"A": 2.0, "B": 5.0, "C": 11.0}), group({"D": 1.0, "E": 2.0})
    limbs = [limb("A", 0.0), limb("A", 2.0), limb("A", 3.0, "right"), limb("B", 5.0), limb("C", 11.0, "right")]
    many = compare_operands(Group("many", "walking", limbs), other)
    knee = many.both.curves[KNEE]
    assert (knee.low[0], knee.high[0]) == pytest.approx(band(compare_operands(once, other)))
    assert many.first == "many (N = 3)"


def drawn(random, sd):
    return {name: sd * random.normal(size=len(WAVES)) @ WAVES / np.sqrt(3) for name in GAIT_PROFILE}


def visit(random, people, change=0.0):
    """Each person's own curves, with an error of measurement of 2°."""
    limbs = []
    for person, own in people.items():
        error = drawn(random, 2.0)
        limbs.append(limb(person, {name: own[name] + error[name] + change * (name == KNEE) for name in own}))
    return Group("visit", "walking", limbs)


@pytest.mark.parametrize("shared_people", [0, 3, 6])
def test_unchanged_groups_hold_zero_and_are_seldom_said_to_differ(shared_people):
    random, held, named, scores = np.random.default_rng(shared_people), [], [], []
    for _ in range(40):
        people = [(f"P{number}", drawn(random, 5.0)) for number in range(12)]
        first, second = dict(people[:6]), dict(people[6 - shared_people :][:6])
        result = compare_operands(visit(random, first, change=0), visit(random, second))
        held += [~curve.exceeds for curve in result["left"].curves.values()]
        named.append(result.summary.startswith("The difference clearly"))
        scores.append(result["left"].values["gait_profile_score_deg"].low == 0)
    assert 0.93 < np.mean(held) < 0.99
    assert np.mean(named) <= 0.2
    assert np.mean(scores) >= 0.95


def test_a_change_of_five_degrees_is_found_in_the_same_people_and_the_score_holds_it():
    random, held = np.random.default_rng(1), []
    for _ in range(20):
        people = {f"P{number}": drawn(random, 5.0) for number in range(12)}
        result = compare_operands(visit(random, people, change=5.0), visit(random, people))
        assert "clearly exceeds the uncertainty in knee flexion (left up to" in result.summary
        score, knee = (result["left"].values[name] for name in ("gait_profile_score_deg", "knee_flexion_rms_deg"))
        held += [score.low < 5 / 3 < score.high, knee.low < 5 < knee.high]
        assert knee.high - knee.low < 4
    assert np.mean(held) >= 0.9


def test_a_reference_has_the_sd_of_single_limbs_and_reads_back_whole(tmp_path):
    speed = {"A": 1.0, "B": 1.2, "C": 1.4}
    levels = {("A", "left"): 1.0, ("A", "right"): 5.0, ("B", "left"): 7.0, ("C", "right"): 11.0}
    limbs = [limb(person, level, side, speed_m_s={"value": speed[person]}) for (person, side), level in levels.items()]
    made = Group("controls", "running", limbs).as_reference()
    for reference in (made, labkit.read_reference(made.save(tmp_path / "controls.csv"))):
        knee = reference.curves[KNEE]
        assert (knee.mean[50], knee.sd[50], knee.people) == pytest.approx((7, np.sqrt(16 + 4 / 3), 3))
        assert vars(reference.values["speed_m_s"]) == pytest.approx({"mean": 1.2, "sd": 0.2, "people": 3})
        assert reference.activity == "running"
    with pytest.raises(labkit.LabkitError, match=r"ends in \.csv"):
        made.save(tmp_path / "controls.gcd")


def test_a_group_is_compared_with_a_reference_that_has_lost_its_people():
    reference = group({"A": 100.0, "B": 1.0, "C": 3.0}, "controls").as_reference()
    result = compare_operands(group({"A": 10.0, "D": 12.0}), reference)
    assert (result["left"].curves[KNEE].mean[0], result.second) == (9, "controls without A (N = 2)")
    assert "Gait Profile Score needs nine curves" in result.notes[0]


def test_what_a_failed_check_affects_stays_out_of_a_group():
    def walker(person, moment, **mark):
        curves = {KNEE: np.full(101, moment), "knee_extension_nm_kg": np.full(101, moment)}
        return limb(person, curves, peak_knee_extension_moment_nm_kg={"value": moment, **mark})

    first = [walker("A", 1.0), walker("B", 2.0), walker("C", 9.0, failed_checks=["force_scale"])]
    result = compare_operands(Group("a", "walking", first), Group("b", "walking", [walker("D", 0.0), walker("E", 1.0)]))
    left = result["left"]
    assert (left.curves[KNEE].mean[0], left.curves["knee_extension_nm_kg"].mean[0]) == (3.5, 1)
    assert left.values["peak_knee_extension_moment_nm_kg"].value == 1
    assert any("failed check affects are left out, for C" in note for note in result.notes)
