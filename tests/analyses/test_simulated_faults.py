"""Faults of random sizes in simulated walks and runs, and unusual gaits that are no faults."""

from dataclasses import replace

import numpy as np
import pytest

import labkit
from labkit.simulate import SimulatedRun, SimulatedSquat, SimulatedWalk
from plate_faults import PERSON, SIMULATED, Laboratory, checks_of, each_plate, moved_by, simulated
from support import write_study

# The code of each kind's warning, and the range of its sizes.
KINDS = {
    "offset": ("plate_not_zeroed", 10, 200),
    "drift": ("plate_not_zeroed", -90, 90),
    "fore_aft_drift": ("plate_not_zeroed", -90, 90),
    "clipped": ("force_clipped", 1, 30),
    "slope": ("force_direction", -10, 10),
    "delay": ("force_delay", -120, 120),
    "events": ("events", -120, 120),
    "gain": ("implausible", -50, 70),
    "shift": ("plate_position", -200, 200),
}
# The sizes that lie within the spread of clean recordings, as docs/checks.md lists them.
UNSEEN = {
    "walking": {"delay": 30, "events": 30, "gain": 30, "shift": 90},
    "running": {"delay": 30, "events": 30, "gain": 30, "shift": 110, "slope": 3},
}


@pytest.fixture(scope="module", params=[("walking", "right"), ("running", "left")], ids=str)
def lab(request, tmp_path_factory):
    activity, side = request.param
    lab = Laboratory(tmp_path_factory.mktemp(activity), side, activity)
    lab.activity, lab.trial = activity, simulated(activity)
    lab.clean = lab.analysed(lab.trial)
    assert not lab.clean.warnings
    return lab


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_moment_that_moves_by_three_tenths_is_warned_of(lab, kind):
    code, least, most = KINDS[kind]
    random = np.random.default_rng(list(KINDS).index(kind))
    for size in least + (most - least) * (np.arange(4) + random.random(4)) / 4:
        result = lab.analysed(getattr(SIMULATED, kind)(lab.trial, size))
        warned = [warning.code for warning in checks_of(result)]
        assert warned in ([], [code]), size
        if not moved_by(result, lab.clean) <= 0.3 and abs(size) >= UNSEEN[lab.activity].get(kind, 0):
            assert warned, size


@pytest.mark.parametrize(
    ("kind", "size"),
    [("pointing_down", None), ("fore_aft_reversed", None), ("moment_unit", 1000), ("turned", 90), ("turned", 180)],
)
def test_a_fault_of_one_size_is_corrected_exactly(lab, kind, size):
    result = lab.analysed(getattr(SIMULATED, kind)(lab.trial, size))
    assert len(checks_of(result)) == 1
    mended = lab.mended(result)
    assert not mended.warnings
    assert moved_by(mended, lab.clean) < 0.01


def test_two_causes_give_two_warnings_and_the_second_corrects_both(lab):
    result = lab.analysed(SIMULATED.offset(SIMULATED.fore_aft_reversed(lab.trial), 90))
    assert [warning.code for warning in checks_of(result)] == ["plate_not_zeroed", "force_direction"]
    assert moved_by(lab.mended(result), lab.clean) < 0.01


def test_one_warning_serves_all_trials_and_both_legs_and_spares_the_angles(tmp_path):
    entry = Laboratory(tmp_path, "right", "walking").entry
    for name in "ab":
        labkit.write_c3d(SIMULATED.fore_aft_reversed(simulated("walking")), tmp_path / f"{name}.c3d")
    labkit.write_c3d(simulated("walking"), tmp_path / "c.c3d")
    sides = {
        side: {"segments": PERSON.segments(side), "landmarks": PERSON.landmarks(side)} for side in ("right", "left")
    }
    entry |= {"side": "both", **sides, "movements": {"it": {"activity": "walking", "trials": ["?.c3d"]}}}
    walk = labkit.load_study(write_study(tmp_path, entry)).visits["P"].movement("it")
    (warning,) = walk.warnings
    assert set(warning.mends[0].changes) == {("mend", "a.c3d", "plates"), ("mend", "b.c3d", "plates")}
    for limb in walk.values():
        marked = {name for name, value in limb.values.items() if value.failed_checks}
        assert marked == {name for name in limb.values if name.endswith(("_nm_kg", "_w_kg", "_bw"))} != set()


def on_a_handrail(trial):
    """A fifth of the weight is on the rail, which also pulls the person forward by 4% of the force."""

    def relieved(plate):
        force = 0.8 * (plate.force - 0.04 * np.outer(plate.force[:, 2], SIMULATED.forward))
        lever = np.nan_to_num(plate.centre_of_pressure - plate.point)
        return {"force": force, "moment": np.cross(lever, force)}

    return each_plate(trial, relieved)


def with_a_crutch(trial):
    """The right foot takes half of its load, and a crutch on a third plate some of the rest, at the same times."""
    right, left = trial.plates
    aside = 500 * SIMULATED.sideways
    crutch = replace(
        right,
        force=0.3 * right.force,
        moment=0 * right.moment,
        point=right.point + aside,
        corners=right.corners + aside,
    )
    return trial.replace(plates=[replace(right, force=right.force / 2, moment=right.moment / 2), left, crutch])


@pytest.mark.parametrize(
    ("activity", "moving", "change"),
    [
        ("walking", SimulatedWalk(PERSON, stride_time_s=2.4, treadmill=True), on_a_handrail),
        ("walking", SimulatedWalk(PERSON, stride_time_s=1.9), with_a_crutch),
        ("running", SimulatedRun(PERSON, forefoot=True), None),
        ("squat", SimulatedSquat(PERSON), None),
    ],
    ids=["handrail", "crutch", "forefoot", "squat"],
)
def test_patients_and_athletes_get_no_warning(tmp_path, activity, moving, change):
    trial = moving.record(2, noise_mm=0.3)
    result = Laboratory(tmp_path, "right", activity).analysed(change(trial) if change else trial)
    assert result.values["cycles_with_forces"].value >= 1
    assert not checks_of(result)
