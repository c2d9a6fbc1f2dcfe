"""Events, plates, cycles and inverse dynamics, on arrays."""

from dataclasses import replace

import numpy as np
import pytest

from labkit import LabkitError
from labkit.fits import Wrench, de_leva, foot_load, footfalls, newton_euler, normalise_cycles, split_ankle_moment
from labkit.movement.cycles import outlying_cycles
from labkit.poses import transform_points
from labkit.simulate import Lab, SimulatedPerson, SimulatedRun, SimulatedWalk
from real_walks import CLEAN_STANCES, real_walk


def foot_of(trial, side="right", up="z"):
    s = side[0].upper()
    return footfalls(trial.markers[f"{s}HEE"], trial.markers[f"{s}TOE"], trial.rate, up, trial.start_s)


def outcomes(trial, plates, mass_kg=70):
    load = foot_load(plates, foot_of(trial), trial.time_s, "z", mass_kg=mass_kg)
    for step in load.steps:
        within = (trial.time_s > step.stance.start_s) & (trial.time_s < step.stance.end_s)
        assert (np.isfinite(load.ground.force[within]) == (step.outcome == "measured")).all()
        assert bool(step.reason) != (step.outcome == "measured")
    return [step.outcome for step in load.steps if step.outcome != "no_plate"]


def scaled(plate, share):
    share = np.broadcast_to(share, plate.time_s.shape)[:, None]
    return replace(plate, force=plate.force * share, moment=plate.moment * share)


@pytest.fixture(scope="module")
def overground():
    return SimulatedWalk().record(strides=3, noise_mm=0.3)


def test_real_events_from_markers_are_near_the_plates(shared):
    errors = []
    for (name, side), (_, strike_s, off_s) in CLEAN_STANCES.items():
        trial, heel, toe, up = real_walk(shared, name, side)
        foot = footfalls(heel, toe, trial.rate, up, trial.start_s)
        errors.append([np.abs(foot.strikes_s - strike_s).min(), np.abs(foot.offs_s - off_s).min()])
        for kind, found in (("foot_strike", foot.strikes_s), ("foot_off", foot.offs_s)):
            if stored := sorted(e.time_s for e in trial.events if (e.kind, e.side) == (kind, side)):
                marked = [e.time_s for e in trial.events]
                assert found[(found > min(marked) - 0.1) & (found < max(marked) + 0.1)] == pytest.approx(
                    stored, abs=0.1
                )
    assert (np.mean(errors, axis=0) < 0.025).all()


@pytest.mark.parametrize(("treadmill", "stride_time_s", "rate"), [(False, 1.1, 100), (True, 0.9, 240), (True, 1.8, 50)])
@pytest.mark.parametrize("side", ["right", "left"])
def test_events_in_any_direction_and_on_a_treadmill(treadmill, stride_time_s, rate, side):
    person = SimulatedPerson.drawn(3, lab=Lab("-x", 140, (300, -900, 2000)))
    walk = SimulatedWalk(person, stride_time_s, treadmill, variability=0.04)
    trial = walk.record(strides=12, rate=rate, noise_mm=0.5)
    foot, truth = foot_of(trial, side, "-x"), walk.events(side, trial.time_s[-1])
    for kind, found in (("foot_strike", foot.strikes_s), ("foot_off", foot.offs_s)):
        assert found == pytest.approx(truth[kind], abs=0.06)
        assert np.abs(found - truth[kind]).mean() < 0.025
    belt_m_s = np.linalg.norm(foot.ground_velocity.mean(axis=0)) / 1000
    assert belt_m_s == pytest.approx(walk.speed_m_s * treadmill, rel=0.04)


def test_standing_still_has_no_events_and_a_gap_invents_none(overground):
    still = foot_of(SimulatedPerson().standing(300, noise_mm=1.0))
    assert (len(still.strikes_s), len(still.offs_s)) == (0, 0)
    heel = np.array(overground.markers["RHEE"])
    heel[115:150] = heel[238:243] = np.nan
    found = footfalls(heel, overground.markers["RTOE"], 100, "z")
    assert found.strikes_s == pytest.approx([0.2, 2.4, 3.5], abs=0.03)
    assert found.offs_s == pytest.approx([0.88, 1.98, 3.08], abs=0.03)
    assert footfalls(heel * np.nan, heel, 100, "z").stances == []
    with pytest.raises(LabkitError, match="one shape"):
        footfalls(heel, heel[1:], 100, "z")


@pytest.mark.parametrize(("name", "side"), CLEAN_STANCES)
def test_real_feet_are_found_on_their_plates(shared, name, side):
    trial, heel, toe, up = real_walk(shared, name, side)
    steps = foot_load(trial.plates, footfalls(heel, toe, trial.rate, up, trial.start_s), trial.time_s, up).steps
    [step] = [s for s in steps if s.outcome == "measured" and s.stance.has_strike and s.stance.has_off]
    plates, *times = CLEAN_STANCES[name, side]
    assert step.plates == plates
    assert [step.stance.start_s, step.stance.end_s] == pytest.approx(times, abs=0.012)
    refused = {("clinic-b/walk", "left"): [(0,)], ("clinic-c/walk", "right"): [(2,)]}.get((name, side), [])
    assert [s.plates for s in steps if s.outcome in ("partly_off", "shared")] == refused


def test_two_plates_add_up_and_an_offset_is_taken_off(overground):
    plate, foot, time_s = overground.plates[0], foot_of(overground), overground.time_s
    whole = foot_load([plate], foot, time_s, "z").ground
    behind = np.clip((1.8 - plate.time_s) / 0.3, 0, 1)
    drifted = replace(plate, force=plate.force + np.array([4, -6, 35]), moment=plate.moment + 3000)
    for plates, newtons in (([scaled(plate, behind), scaled(plate, 1 - behind)], 20), ([drifted], 1e-6)):
        found = foot_load(plates, foot, time_s, "z").ground
        assert found.force == pytest.approx(whole.force, abs=newtons, nan_ok=True)
    assert np.nanmax(whole.force[:, 2]) == pytest.approx(plate.force[:, 2].max(), rel=0.01)


def test_a_step_that_is_not_whole_and_alone_on_the_plates_is_not_measured(overground):
    right, left = overground.plates
    assert outcomes(overground, [right, left]) == ["measured"]
    both = replace(right, force=right.force + left.force, moment=right.moment + left.moment_about(right.point))
    assert outcomes(overground, [replace(both, corners=None)]) == ["shared"]
    assert outcomes(overground, [scaled(right, right.time_s < 1.8)]) == ["partly_off"]
    assert outcomes(overground, [scaled(right, right.time_s > 1.45)]) == ["partly_off"]
    assert outcomes(overground, [replace(right, corners=right.corners + np.array([200, 0, 0]))]) == ["partly_off"]
    assert outcomes(overground, [scaled(replace(right, corners=None), 0.55)]) == ["partly_off"]
    lost = np.where(np.abs(right.time_s - 1.6) < 0.01, np.nan, 1)
    assert outcomes(overground, [scaled(right, lost)]) == ["partly_off"]


def test_a_step_across_both_belts_costs_that_step():
    trial = SimulatedWalk(treadmill=True).record(strides=4)
    right, left = trial.plates
    across = 0.3 * (np.abs(right.time_s - 2.74) < 0.4)
    stray = scaled(right, across)
    left = replace(left, force=left.force + stray.force, moment=left.moment + stray.moment_about(left.point))
    found = outcomes(trial, [replace(each, corners=None) for each in (scaled(right, 1 - across), left)])
    assert found == ["measured", "measured", "shared", "measured", "measured"]


@pytest.mark.parametrize("side", ["right", "left"])
def test_moments_match_virtual_work_on_point_masses(side):
    person = SimulatedPerson.drawn(5, lab=Lab("y", 70, (500, 0, -800)))
    walk, up = SimulatedWalk(person, treadmill=True, variability=0.05), np.array([0.0, 1, 0])
    trial = walk.record(strides=2, rate=200)
    plate = trial.plates[side == "left"]
    ground = Wrench(plate.force[::5], plate.moment_about([0, 0, 0])[::5] / 1000)
    poses, points, axes = walk.poses(side, trial.time_s), person.points(side), person.axes(side)
    heel, toe = (person.standing(1).markers[person.landmarks(side)[role]][0] for role in ("heel", "toe"))
    hip, knee, ankle = points["hip_centre"], points["knee_centre"], points["ankle_centre"]
    ends = {"foot": (heel, heel + 1.3 * (toe - heel)), "shank": (knee, ankle), "thigh": (hip, knee)}
    inertias = [de_leva(name, person.mass_kg, *each, axes["knee"][1]) for name, each in ends.items()]
    at_ankle, at_knee, at_hip = newton_euler([poses[name] for name in ends], inertias, ground, 200, up)

    def line(segment, point, direction):
        return transform_points(poses[segment], point), poses[segment][:, :3, :3] @ direction

    def about(load, point, direction):
        return np.sum(load.about(point) * direction, axis=1)

    talocrural, subtalar = line("shank", *axes["talocrural"]), line("foot", *axes["subtalar"])
    split = split_ankle_moment(at_ankle, talocrural, subtalar)
    found = {
        "hip_extension_nm": -about(at_hip, *line("pelvis", hip, person.lab.direction(np.array([1.0, 0, 0])))),
        "knee_extension_nm": about(at_knee, *line("thigh", *axes["knee"])),
        "talocrural_nm": -split.talocrural,
        "subtalar_nm": split.subtalar * (-1 if side == "right" else 1),
    }
    truth = walk.moments(side, trial.time_s)
    for name, moment in found.items():
        assert np.ptp(truth[name]) > 10
        assert moment[1:-1] == pytest.approx(truth[name][1:-1], abs=0.6), name
    # What the muscles supply is the whole moment less the remainder, and it has both axes' moments.
    muscles = (at_ankle.about(talocrural[0]) - split.remainder)[1:-1]
    for (_, direction), moment in ((talocrural, split.talocrural), (subtalar, split.subtalar)):
        assert np.sum(muscles * direction[1:-1], axis=1) == pytest.approx(moment[1:-1])
    assert np.sum(muscles * np.cross(talocrural[1], subtalar[1])[1:-1], axis=1) == pytest.approx(0, abs=1e-9)


def test_the_simulated_feet_carry_the_weight_and_do_not_slip():
    walk = SimulatedWalk(SimulatedPerson(mass_kg=60), treadmill=True)
    trial = walk.record(strides=3)
    assert sum(plate.force[200:2400, 2] for plate in trial.plates).mean() == pytest.approx(60 * 9.80665, rel=1e-3)
    toe = trial.markers["RTOE"]
    assert (toe[35] - toe[65]) / 300 == pytest.approx([0, walk.speed_m_s, 0], abs=0.05)


def test_cycles_keep_gaps_and_an_odd_shape_stands_out():
    time_s = np.arange(700) / 100
    angle = 30 * np.sin(2 * np.pi * time_s) + np.random.default_rng(0).normal(0, 1, 700)
    angle[320:350] += 15
    angle[550] = np.nan
    cycles = normalise_cycles(time_s, angle[:, None], [(start, start + 1) for start in range(6)])
    assert cycles[:, 25, 0] == pytest.approx([30, 30, 30, 45, 30, 30], abs=3)
    assert np.isnan(cycles).any(axis=(1, 2)).tolist() == [False] * 5 + [True]
    assert outlying_cycles(cycles[:5]).tolist() == [False, False, False, True, False]
    assert not outlying_cycles(cycles[1:4]).any()


def test_a_run_may_end_at_any_moment_without_a_step_being_refused():
    run = SimulatedRun(treadmill=True).record(strides=4)
    for end_s in np.arange(2.4, 3.12, 0.02):
        trial = run.trim(0, end_s)
        steps = foot_load(trial.plates, foot_of(trial), trial.time_s, "z", mass_kg=70).steps
        assert {step.outcome for step in steps if step.stance.start_s < end_s - 0.05} == {"measured"}, end_s
