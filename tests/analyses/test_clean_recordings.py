"""The checks against physics on real recordings: silent as they are, and not with a fault put in."""

import pytest

import labkit
from lab_studies import STUDIES, lab_study
from plate_faults import CHECKS, Faults, checks_of
from real_walks import SIDES, clinic_entry
from support import subject_of

pytestmark = pytest.mark.slow
AT_FAULT = {
    # Both feet step wholly on plates that read under 35 N throughout.
    ("sprint", "walk"): ["plate_dead"],
    # With the toes still in the air, the centre of pressure is under the midfoot. It ends at the tip of the shoe.
    ("walk-and-turn", "walk"): ["plate_position"],
    # One strike is stored after the contact began, and one foot off under the other foot's name.
    ("sprint", "sprint"): ["events"],
}


def of_the_checks(movement):
    """Without those of the standing pose, which share the mass's code."""
    own = [each for each in movement.warnings if each.code != "implausible" or "mass" in each.message]
    return [each.code for each in own if each.code in CHECKS]


@pytest.mark.parametrize("lab", [lab for lab in STUDIES if lab not in ("cycling", "star-arcs-unnamed", "video-squats")])
def test_other_laboratories_get_only_the_warnings_that_their_data_deserve(shared, tmp_path, lab):
    for visit in lab_study(shared, lab, tmp_path).visits.values():
        for name in visit.movements:
            assert of_the_checks(visit.movement(name)) == AT_FAULT.get((lab, name), []), name


@pytest.mark.parametrize("side", SIDES)
def test_one_leg_alone_is_not_blamed_for_the_other_foots_steps(shared, tmp_path, side):
    entry = clinic_entry(shared, "clinic-c", side, "walk_two_plates.c3d")
    assert not checks_of(subject_of(tmp_path, entry).analyse("gait"))


@pytest.mark.parametrize(
    ("lab", "name", "forward", "up", "kind", "size", "code"),
    [
        ("child-cerebral-palsy", "walk", 0, 2, "delay", -50, "force_delay"),
        ("sprint", "sprint", 1, 2, "fore_aft_reversed", None, "force_direction"),
        ("sprint", "sprint", 1, 2, "delay", 40, "force_delay"),
        ("stairs-pig", "down", 0, 2, "turned", 180, "plate_position"),
        ("sidestep", "cut", 1, 2, "moment_unit", 0.001, "moment_unit"),
    ],
)
def test_a_fault_in_another_activity(shared, tmp_path, lab, name, forward, up, kind, size, code):
    (file,) = STUDIES[lab][0]["movements"][name]["trials"]
    axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    trial = labkit.read_trial(shared / "recordings/labs" / lab / file)
    labkit.write_c3d(getattr(Faults(axes[forward], axes[up]), kind)(trial, size), tmp_path / file)
    (visit,) = lab_study(shared, lab, tmp_path).visits.values()
    assert of_the_checks(visit.movement(name)) == [code, *AT_FAULT.get((lab, name), [])]


def test_the_standing_trial_shows_a_mass_that_a_walk_alone_would_let_pass(shared, tmp_path):
    study = lab_study(
        shared, "knee-implant", tmp_path, lambda entry: entry | {"measures": {"mass_kg": 82}, "leg": {"trials": []}}
    )
    (warning,) = checks_of(study.visits["P"].movement("walk"))
    assert warning.mends[0].changes == {("measures", "mass_kg"): 67}  # the source states 66.7 kg
