"""The corrections of plates and events under `mend`, against faults that are put into the channels of real plates."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

import labkit
from labkit import LabkitError
from labkit.inputs.corrections import mend
from labkit.recordings import read_forces
from labkit.recordings.plates import wired_plate
from labkit.settings.corrections import Mending


@pytest.fixture(scope="module")
def walk(shared):
    return labkit.read_trial(shared / "recordings/gait/clinic-a/walk.c3d")


def rewired(walk, gains=1.0, offsets=0.0, order=(0, 1, 2, 3)):
    """The walk with its third plate alone, worked out again from changed channels."""
    plate = walk.plates[2]
    signals = np.column_stack([list(walk.analog.values())[channel] for channel in plate.wiring.channels])
    assert abs(plate.wiring.origin[2]) > 10  # or the sensor's depth would not be tested
    return walk.replace(
        plates=[wired_plate(plate.wiring, plate.corners[list(order)], signals * gains + offsets, plate.time_s)]
    )


def mended(trial, key="walk.c3d", **table):
    return mend(trial, "walk.c3d", {key: Mending(**table)}).trial


def assert_same_load(plate, true, newtons=1e-6):
    assert np.abs(plate.force - true.force).max() < newtons
    assert np.abs(plate.moment_about(true.point) - true.moment).max() < 500 * newtons
    assert np.allclose(plate.normal, true.normal, atol=1e-3)


@pytest.mark.parametrize(
    ("fault", "correction"),
    [
        ({"gains": [1, 1, 1, 1e-3, 1e-3, 1e-3]}, {"scale_moment": 1000}),
        ({"gains": 1e-3}, {"scale": 1000}),
        ({"gains": -1}, {"reverse": ["fx", "fy", "fz", "mx", "my", "mz"]}),
        ({"gains": [-1, -1, 1, 1, 1, 1]}, {"reverse": ["fx", "FY"]}),
        ({"order": (2, 3, 0, 1)}, {"corners": [3, 4, 1, 2]}),
        ({"order": (1, 2, 3, 0)}, {"corners": [4, 1, 2, 3]}),
        ({"order": (3, 2, 1, 0)}, {"corners": [4, 3, 2, 1]}),
    ],
)
def test_a_fault_of_the_channels_is_undone(walk, fault, correction):
    assert_same_load(mended(rewired(walk, **fault), plates=correction).plates[0], rewired(walk).plates[0])


def test_an_offset_that_drifts_is_taken_off(walk):
    drift = np.outer(np.linspace(1, 1.5, len(walk.plates[2].time_s)), [20, -30, -80, 9000, -4000, 500])
    true = mended(rewired(walk), plates={"zero": True}).plates[0]
    assert_same_load(mended(rewired(walk, offsets=drift), plates={"zero": True}).plates[0], true, newtons=5)


def test_a_person_who_stands_on_a_plate_is_no_offset(shared):
    standing = labkit.read_trial(shared / "recordings/labs/knee-implant/s1_staticfor.c3d")
    total = sum(plate.force[:, 2].mean() for plate in mended(standing, "*", plates={"zero": True}).plates)
    assert total / 9.81 == pytest.approx(66.7, abs=1)


@pytest.mark.parametrize("is_measured", [False, True])
def test_a_force_files_offset_whether_or_not_its_points_hold_it(shared, walk, is_measured):
    true = read_forces(shared / "recordings/gait/overground-opensim/walk_grf.mot")[0]
    offset = np.outer(np.random.default_rng(0).normal(80, 0.3, len(true.time_s)), true.normal)
    faulty = replace(true, force=true.force + offset)
    if is_measured:
        middle = np.random.default_rng(1).normal([-300, 0, 200], [1, 0, 1], true.point.shape)
        faulty = replace(faulty, moment=true.moment + np.cross(middle - true.point, offset))
        faulty = replace(faulty, point=faulty.centre_of_pressure, moment=faulty.free_moment)
    assert_same_load(mended(walk.replace(plates=[faulty]), plates={"zero": True}).plates[0], true, newtons=2)


def test_only_the_numbered_plates_move_and_are_then_trimmed(walk):
    entries = [{"numbers": 3, "rotate_deg": [0, 0, 90], "delay_s": 0.06}, {"numbers": [3], "shift_mm": [10, 0, 0]}]
    trial = mended(walk, plates=entries, shift_events_s=0.1, start_s=3.3)
    x, y, z = walk.plates[2].centre_of_pressure[np.searchsorted(walk.plates[2].time_s, 3.3595)]
    assert np.allclose(trial.plates[2].centre_of_pressure[0], [10 - y, x, z], atol=3)
    assert np.array_equal(trial.plates[1].force, walk.trim(3.3).plates[1].force)
    assert trial.events[0].time_s == pytest.approx(3.37, abs=0.01)


def test_a_plate_that_is_not_there(walk):
    assert len(mended(walk, "*.c3d", plates={"numbers": 9, "scale": 2}).plates) == len(walk.plates)
    with pytest.raises(LabkitError, match="there is no plate 9"):
        mended(walk, plates={"numbers": 9, "scale": 2})


@pytest.mark.parametrize(
    ("entry", "told"),
    [
        ({"reverse": "x"}, "no component"),
        ({"corners": [1, 3, 2, 4]}, "round the plate"),
        ({"numbers": 0}, "equal to 1"),
    ],
)
def test_entries_that_mean_nothing_are_refused(entry, told):
    with pytest.raises(ValidationError, match=told):
        Mending(plates=entry)
