"""Simulated visits whose strides differ at random, to test comparisons on."""

from dataclasses import dataclass, replace

import numpy as np

import labkit
from labkit.comparison.names import GAIT_PROFILE
from labkit.simulate import SimulatedPerson, SimulatedWalk, whole_leg_movements
from support import write_study


@dataclass(frozen=True)
class UnsteadyWalk(SimulatedWalk):
    """Each angle wanders about its usual curve with an SD of `variability` degrees, and never repeats."""

    seed: int = 0
    more_knee_flexion: float = 0.0

    def angles(self, time_s):
        angles = SimulatedWalk(self.person, self.stride_time_s).angles(time_s)
        for number, side in enumerate(angles):
            random = np.random.default_rng([self.seed, number])
            hertz, phases = random.uniform(0, 2, (7, 60)), random.uniform(0, 2 * np.pi, (7, 60))
            waves = np.sin(2 * np.pi * np.multiply.outer(np.asarray(time_s), hertz) + phases)
            angles[side] = angles[side] + self.variability * waves.sum(axis=-1) / np.sqrt(30)
            angles[side][:, 3] += self.more_knee_flexion
        return angles


def visit_entry(folder, name, person, movements, *, sides=("right",), strides=5, calibrated=False, **keys):
    """Record one placement of the markers. `movements` gives each walk's added knee flexion by its name."""
    (folder / name).mkdir(parents=True)
    seeds = iter(np.random.default_rng([person.seed, *name.encode()]).integers(2**31, size=99).tolist())
    trials = {"standing": person.standing(10, noise_mm=0.3, seed=next(seeds))}
    for movement, flexion in movements.items():
        walk = UnsteadyWalk(person, variability=1.5, seed=next(seeds), more_knee_flexion=flexion)
        trials[movement] = walk.record(strides, rate=50, force_rate=50, noise_mm=0.3, seed=next(seeds))
        trials[movement] = trials[movement].replace(plates=[])  # the wandering feet slip, and would fail their checks
    limbs = {side: {"segments": person.segments(side), "landmarks": person.landmarks(side)} for side in sides}
    for side in sides if calibrated else ():
        own = {f"{side}_{key}": {side: angles} for key, angles in whole_leg_movements(15).items()}
        trials |= {key: person.record(each, rate=15, noise_mm=0.3, seed=next(seeds)) for key, each in own.items()}
        limbs[side]["leg"] = {"trials": [f"{name}/{key}.c3d" for key in own]}
    for key, trial in trials.items():
        labkit.write_c3d(trial, folder / name / f"{key}.c3d")
    entry = {"id": name, "static": f"{name}/standing.c3d", "measures": person.measures, **keys}
    entry["movements"] = {key: {"activity": "walking", "trials": [f"{name}/{key}.c3d"]} for key in movements}
    return entry | ({"side": "both", **limbs} if len(sides) == 2 else {"side": sides[0], **limbs[sides[0]]})


def two_visits(folder, seed, *, misplaced_mm=5.0, skin=0.0, marker_set="clusters", **options):
    """One person's walks: 'a', 'b' and 'bent' at one visit, and 'later' after the markers were placed again."""
    person = SimulatedPerson.drawn(seed, misplaced_mm=misplaced_mm, skin=skin, marker_set=marker_set)
    again = replace(person, seed=seed + 10_000)
    entries = [
        visit_entry(folder, "pre", person, {"a": 0, "b": 0, "bent": 5}, **options),
        visit_entry(folder, "post", again, {"later": 0}, **options),
    ]
    named = [entry | {"person": f"P{seed}", "visit": entry["id"]} for entry in entries]
    visits = labkit.load_study(write_study(folder, *named)).visits.values()
    return {name: visit.movement(name) for visit in visits for name in visit.movements}


def zero_is_held(comparison, names=GAIT_PROFILE):
    """(limbs, curves, 101)"""
    return np.array([[~limb.curves[name].exceeds for name in names] for limb in comparison.values()])


def half_width(comparison, name="knee_flexion_deg"):
    return float(np.mean([limb.curves[name].high - limb.curves[name].mean for limb in comparison.values()]))
